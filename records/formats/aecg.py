"""HL7 annotated ECG (aECG), the one kind of XML that is read. Only its waveforms are looked at."""

import codecs
import re
from datetime import UTC, datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import MILLIVOLTS, Source, is_lead, voltage
from ..signals.pieces import Piece, join
from ..tables.table import seconds_per
from ..text.encoding import detect
from .packing import parsing

_WHAT = "HL7 aECG"
_OTHER_XML = {
    "restingecg": "GE MUSE XML",
    "restingecgdata": "Philips Sierra XML",
    "cardiologyxml": "GE CardioSoft XML",
    "healthdata": "the XML of Apple Health, whose ECGs are the CSV files beside it",
    "workbook": "an Excel 2003 XML workbook",
    "html": "an HTML page",
}


def open_xml(path: Path) -> Source:
    root = _parse(path)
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


def _parse(path: Path) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    with path.open("rb") as file:
        head = file.read(1 << 16)
    opening = re.sub(r"(?s)<!--.*?-->", "", head.decode(encoding := detect(head), errors="replace"))
    tag = re.search(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)", opening)
    if tag and tag[1] != "AnnotatedECG":
        name = _OTHER_XML.get(tag[1].lower(), f"XML with the root <{tag[1][:40]}>")
        raise InputError(f"{path}: {name}, which ecgate does not read; export HL7 aECG, DICOM, EDF or CSV")
    limits.check_loaded(path, path.stat().st_size, limits.MAX_PARSED_BYTES)
    with parsing(path, "well-formed XML"):
        # All that is read is ASCII, so the code page does not matter, and a wrong declaration does no harm.
        text = codecs.decode(path.read_bytes(), encoding, "replace").strip("\0\x1a \t\r\n")
        try:
            return ElementTree.fromstring(text)
        except DefusedXmlException:
            raise InputError(
                f"{path}: declares XML entities, which are never expanded; remove them"
            ) from None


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
        name = re.sub(r"^AV(?=[RLF])", "aV", code.removeprefix("MDC_ECG_LEAD_"))
        name = name if is_lead(name) or name == code else f"ECG {name}"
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
