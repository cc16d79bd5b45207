"""HL7 annotated ECG (aECG)."""

import re
from datetime import UTC, datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ....common.errors import InputError
from ...signals.channel import MILLIVOLTS, Source, is_lead, lead_name, voltage
from ...signals.pieces import Piece, join
from ...tables.table import seconds_per
from ..packing import parsing

_WHAT = "HL7 aECG"


def read_aecg(path: Path, root: Element) -> Source:
    with parsing(path, _WHAT):
        # A derived series lies deeper, and holds a median beat.
        series = [
            each for each in root.iterfind("{*}component/{*}series") if _code(each) != "REPRESENTATIVE_BEAT"
        ]
        recordings = [
            [piece for each in one.iterfind("{*}component/{*}sequenceSet") for piece in _pieces(path, each)]
            for one in series
        ]
    channels, notes = join(path, recordings)
    if not channels:
        raise InputError(f"{path}: this aECG holds no rhythm waveform; export it with its samples")
    return Source(_WHAT, channels, [path], notes)


def _code(element: Element) -> str:
    code = element.find("{*}code")
    return "" if code is None else code.get("code", "").strip().upper()


def _quantity(sequence: Element, name: str) -> tuple[str, str]:
    element = sequence.find(f"{{*}}value/{{*}}{name}")
    return ("", "") if element is None else (element.get("value", "").strip(), element.get("unit", ""))


def _pieces(path: Path, sequence_set: Element) -> list[Piece]:
    sequences = sequence_set.findall("{*}component/{*}sequence")
    time = next((each for each in sequences if _code(each).startswith("TIME_")), None)
    fs, start_s = (None, 0.0) if time is None else _timing(time)
    pieces = []
    for sequence in sequences:
        digits, code = sequence.findtext("{*}value/{*}digits"), _code(sequence)
        if sequence is time or not (digits or "").strip():
            continue
        (scale, unit), (origin, origin_unit) = _quantity(sequence, "scale"), _quantity(sequence, "origin")
        offset = float(origin or 0)
        if (own := voltage(origin_unit)) and (wanted := voltage(unit)):
            offset *= MILLIVOLTS[own] / MILLIVOLTS[wanted]
        lead = code.removeprefix("MDC_ECG_LEAD_")
        name = lead_name(lead) if lead != code or is_lead(code) else code
        try:
            stored = np.fromiter((float(each[0]) for each in re.finditer(r"\S+", digits or "")), float)
        except ValueError:
            raise InputError(f"{path}: {name} has text among its digits; export it again") from None
        unit = unit if scale else "counts"
        pieces.append(Piece(name or "signal", fs, unit or None, stored, float(scale or 1), offset, start_s))
    return pieces


def _timing(time: Element) -> tuple[float | None, float]:
    """The rate, and the time of the first sample in seconds."""
    (step, unit), (head, head_unit) = _quantity(time, "increment"), _quantity(time, "head")
    size = seconds_per(unit or "s")
    fs = round(1 / (float(step) * size), 6) if step and size and float(step) else None
    if _code(time) == "TIME_RELATIVE":
        return fs, float(head or 0) * (seconds_per(head_unit) or 1)
    stamp = re.match(r"(\d{14})(\.\d+)?", head)
    if not stamp:
        return fs, 0.0
    whole = datetime.strptime(stamp[1], "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    return fs, whole.timestamp() + float(stamp[2] or 0)
