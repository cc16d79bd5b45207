"""Philips (Sierra) XML 1.03 and 1.04. sierraecg undoes its XLI compression."""

import base64
import struct
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ....common.errors import InputError
from ... import limits
from ...signals.channel import TWELVE_LEADS, Source, lead_name
from ...signals.pieces import Piece, join
from ..packing import parsing
from ..refused import refusal

_WHAT = "Philips XML"
#: XLI is unpacked in Python, a byte at a time. This is over 6 minutes of twelve leads at 500 Hz.
MAX_UNPACKED_BYTES = 5 << 20
_XLI_HEADER = struct.Struct("<I2xh")  # the size of a lead's chunk, and its first difference


def read_philips(path: Path, root: Element) -> Source:
    waveforms = root.find(".//{*}parsedwaveforms")
    if waveforms is None or not (text := (waveforms.text or "").strip()):
        raise InputError(f"{path}: this {_WHAT} holds no rhythm waveform; export it with its waveforms")
    # Version 1.03 has the rate and scale only here, and 1.04 also in the waveforms' attributes.
    stated = {
        each.tag.rpartition("}")[2]: (each.text or "").strip()
        for each in root.iterfind(".//{*}signalcharacteristics/*")
    } | waveforms.attrib
    with parsing(path, _WHAT):
        fs = float(stated.get("samplespersecond") or stated["samplingrate"])
        microvolts = float(stated.get("resolution") or stated.get("signalresolution") or 0)
        names = _names(path, stated)
        leads = _samples(path, text, stated, names)
        if len(leads[0]) < int(float(stated.get("durationperchannel") or 0) * fs / 1000):
            raise EOFError
        leads = _without_calibration(leads, fs, microvolts)
    pieces = [
        Piece(name, fs, "uV" if microvolts else "counts", lead, microvolts or 1)
        for name, lead in zip(names, leads, strict=True)
    ]
    channels, notes = join(path, [pieces])
    return Source(_WHAT, channels, [path], notes)


def _names(path: Path, stated: dict[str, str]) -> list[str]:
    labels = stated.get("leadlabels", "").split()
    count = int(stated.get("numberofleads") or len(labels) or stated["numberchannelsallocated"])
    limits.check_channels(path, count)
    if not labels and stated.get("acquisitiontype") in ("STD-12", "10-WIRE"):
        labels = TWELVE_LEADS
    return [lead_name(labels[n] if n < len(labels) else str(n + 1)) for n in range(count)]


def _samples(path: Path, text: str, stated: dict[str, str], names: list[str]) -> np.ndarray:
    """Leads by samples."""
    if stated.get("dataencoding", "").lower() == "plain":
        return np.fromstring(text, sep=" ").reshape(len(names), -1)
    content = base64.b64decode(text)
    method = (stated.get("compression") or stated.get("compressmethod") or "uncompressed").lower()
    if method == "uncompressed" or stated.get("compressflag", "").lower() == "false":
        return np.frombuffer(content, "<i2").reshape(len(names), -1)
    if method != "xli":
        raise refusal(path, f"{_WHAT} with another compression than XLI")
    leads = _unpack(path, content, len(names))
    if names[:6] == TWELVE_LEADS[:6]:
        # The other limb leads are stored as what they lack of their values by I and II.
        one, two, three, right, left, foot = leads[:6]
        three = two - one - three
        leads[2:6] = three, -((one + two) // 2) - right, (one - three) // 2 - left, (two + three) // 2 - foot
    return leads


def _without_calibration(leads: np.ndarray, fs: float, microvolts: float) -> np.ndarray:
    """A PageWriter ends every lead on zeros with a pulse of 1 mV among them, which would count as a beat."""
    steps = np.ravel(np.isin(np.rint(leads * microvolts), (0, 1000)).all(axis=0))
    tail = np.logical_and.accumulate(steps[::-1])[::-1]
    return np.where(tail, 0, leads) if tail.sum() <= fs else leads


def _unpack(path: Path, content: bytes, count: int) -> np.ndarray:
    """Chunk by chunk, since sierraecg's own loop checks neither a chunk's size nor what it unpacks to."""
    from sierraecg.lzw import LzwDecoder
    from sierraecg.xli import xli_decode_deltas

    leads: list[Any] = []
    at = unpacked = 0
    for _ in range(count):
        size, first = _XLI_HEADER.unpack_from(content, at)
        at += _XLI_HEADER.size + size
        if at > len(content):
            raise EOFError
        decoder = LzwDecoder(content[at - size : at], bits=10)
        octets = list(islice(iter(decoder.read, -1), MAX_UNPACKED_BYTES + 1))
        limits.check_loaded(path, unpacked := unpacked + len(octets), MAX_UNPACKED_BYTES)
        leads.append(xli_decode_deltas(octets + [0] * (len(octets) % 2), first))
    return np.array(leads, np.int32)
