"""GE MUSE XML: each lead as little-endian integers in Base64."""

import base64
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ....common.errors import InputError
from ...signals.channel import Source, lead_name
from ...signals.pieces import Piece, join
from ..packing import parsing

_WHAT = "GE MUSE XML"


def read_muse(path: Path, root: Element) -> Source:
    with parsing(path, _WHAT):
        pieces = [
            _piece(waveform, lead)
            for waveform in root.iterfind("{*}Waveform")
            if _text(waveform, "WaveformType").lower() != "median"
            for lead in waveform.iterfind("{*}LeadData")
        ]
    if not pieces:
        raise InputError(f"{path}: this {_WHAT} holds no rhythm waveform; export it with its waveforms")
    channels, notes = join(path, [pieces])
    return Source(_WHAT, channels, [path], notes)


def _text(parent: Element, name: str) -> str:
    return parent.findtext(f"{{*}}{name}", "").strip()


def _number(parent: Element, name: str) -> float:
    """0 where it is absent. MUSE writes the decimal mark of its computer's language."""
    return float(_text(parent, name).replace(",", ".") or 0)


def _piece(waveform: Element, lead: Element) -> Piece:
    content, width = base64.b64decode(_text(lead, "WaveFormData")), int(_number(lead, "LeadSampleSize")) or 2
    stored = np.frombuffer(content, f"<i{width}")
    if len(stored) < _number(lead, "LeadSampleCountTotal"):
        raise EOFError
    name, scale = lead_name(_text(lead, "LeadID")), _number(lead, "LeadAmplitudeUnitsPerBit")
    intact = _number(lead, "LeadDataCRC32") % 2**32 in (0, zlib.crc32(content))
    return Piece(
        name,
        _number(waveform, "SampleBase") * 10 ** _number(waveform, "SampleExponent") or None,
        (_text(lead, "LeadAmplitudeUnits") or None) if scale else "counts",
        stored,
        scale or 1,
        start_s=_number(lead, "LeadTimeOffset") / 1000,
        missing=np.arange(len(stored)) < _number(lead, "LeadOffsetFirstSample") / width,
        off=_text(lead, "LeadOff").upper() == "TRUE",
        notes=() if intact else (f"lead {name} fails its checksum, so it was changed after the export",),
    )
