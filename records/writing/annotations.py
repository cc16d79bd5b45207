"""The MIT annotation format, encoded so that a file can grow one annotation at a time."""

import math
import struct
from collections.abc import Iterable
from typing import NamedTuple

from ...common.errors import InputError

BEAT_CODES = {
    "N": 1,
    "L": 2,
    "R": 3,
    "a": 4,
    "V": 5,
    "F": 6,
    "J": 7,
    "A": 8,
    "S": 9,
    "E": 10,
    "/": 12,
    "Q": 13,
}
NOISE, NOTE, RHYTHM, VF_START, VF_END, SKIP, SUBTYPE, AUX = 14, 22, 28, 32, 33, 59, 61, 63
SYMBOLS = {code: label for label, code in BEAT_CODES.items()} | {
    NOISE: "~",
    NOTE: '"',
    RHYTHM: "+",
    VF_START: "[",
    VF_END: "]",
}
END = b"\0\0"
# Rhythm names as ecgate writes them, and as PhysioNet's databases do.
RHYTHM_NAMES = {
    "sinus": "N",
    "af": "AFIB",
    "asystole": "ASYS",
    "unreadable": "NOISE",
    "no signal": "NOISE",
    "bigeminy": "B",
    "trigeminy": "T",
}


class Annotation(NamedTuple):
    sample: int
    code: int
    text: str = ""
    subtype: int = 0


def beat(t: float, label: str, fs: float) -> Annotation:
    if label not in BEAT_CODES:
        raise InputError(f"{label!r} is not a beat label; use one of {' '.join(BEAT_CODES)}")
    return Annotation(sample_at(t, fs), BEAT_CODES[label])


def rhythm(t: float, name: str, fs: float) -> Annotation:
    text = name if name.startswith("(") else "(" + RHYTHM_NAMES.get(name.lower(), name.upper())
    return Annotation(sample_at(t, fs), RHYTHM, text)


def sample_at(t: float, fs: float) -> int:
    if not (math.isfinite(t) and t >= 0):
        raise InputError(f"an annotation at {t} s lies outside the recording; give seconds from its start")
    return round(float(t) * fs)


def encode(annotations: Iterable[Annotation], previous: int = 0) -> bytes:
    """The words for `annotations`, to follow an annotation at sample `previous`."""
    output = bytearray()
    for sample, code, text, subtype in annotations:
        interval, previous = sample - previous, sample
        while not 0 <= interval < 1024:
            skip = max(min(interval, 2**31 - 1), -(2**31))
            output += struct.pack("<HhH", SKIP << 10, skip >> 16, skip & 0xFFFF)
            interval -= skip
        output += struct.pack("<H", code << 10 | interval)
        if subtype:
            output += struct.pack("<H", SUBTYPE << 10 | subtype & 0x3FF)
        if aux := text.encode("ascii", "replace")[:255]:
            output += struct.pack("<H", AUX << 10 | len(aux)) + aux + b"\0" * (len(aux) % 2)
    return bytes(output)


def encode_file(annotations: Iterable[Annotation], fs: float) -> bytes:
    """A whole file in time order, which states its own rate."""
    resolution = encode([Annotation(0, NOTE, f"## time resolution: {fs:.12g}")])
    end_of_definitions = encode([Annotation(-1, 0)])[:-2] + struct.pack("<H", 1)
    return resolution + end_of_definitions + encode(sorted(annotations, key=lambda each: each.sample)) + END
