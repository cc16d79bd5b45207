"""DICOM waveforms, through pydicom. Nothing but the waveform sequence is parsed."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import Source
from ..signals.pieces import Piece, join
from .packing import parsing

# By their number in the code tables of SCP-ECG (5.6.3-9-N) and of IEEE 11073 (2:N).
_LEADS = {1: "I", 2: "II", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF"} | {n + 2: f"V{n}" for n in range(1, 7)}
#: Values of a channel's status: those that make it unreadable, and those that draw a warning.
_OFF, _SUSPECT = {"DISCONNECTED", "INVALID"}, {"QUESTIONABLE", "TEST DATA", "UNCALIBRATED"}
#: A signal may rest on one value for less than this, so a shorter run at an end is no padding.
_SHORTEST_PADDING_S = 0.02
#: A padding value that no other sample comes within this many counts of cannot be a sample anywhere.
_APART = 100


def open_dicom(path: Path) -> Source:
    import pydicom
    from pydicom.filereader import read_file_meta_info
    from pydicom.misc import is_dicom
    from pydicom.uid import DeflatedExplicitVRLittleEndian

    limits.check_loaded(path, path.stat().st_size)
    with parsing(path, "a DICOM file"):
        # pydicom would unpack it whole before its size could be checked.
        if (
            is_dicom(path)
            and read_file_meta_info(path).get("TransferSyntaxUID") == DeflatedExplicitVRLittleEndian
        ):
            raise InputError(f"{path}: deflated DICOM, which ecgate does not read; export it uncompressed")
        dataset = pydicom.dcmread(path, force=True, specific_tags=["WaveformSequence"])
        groups = list(dataset.get("WaveformSequence") or [])
        if not groups:
            raise InputError(
                f"{path}: holds no DICOM waveform, so it is an image, a PDF or cut short; export the ECG as a waveform"
            )
        # Derived groups are median beats, as a rule.
        taken = [each for each in groups if each.get("WaveformOriginality") != "DERIVED"]
        taken = taken or [max(groups, key=lambda each: each.NumberOfWaveformSamples / each.SamplingFrequency)]
        order = ">" if dataset.original_encoding[1] is False else "<"
        pieces = [piece for group in taken for piece in _pieces(path, group, order)]
    channels, notes = join(path, [pieces])
    return Source("DICOM", channels, [path], notes)


def _pieces(path: Path, group: Any, order: str) -> list[Piece]:
    count, length = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    limits.check_channels(path, count)
    if group.WaveformSampleInterpretation in ("MB", "AB"):
        return []  # companded audio
    signed = group.WaveformSampleInterpretation.startswith("S")
    dtype = np.dtype(f"{order}{'i' if signed else 'u'}{group.WaveformBitsAllocated // 8}")
    stored = np.frombuffer(group.WaveformData, dtype, count * length).reshape(length, count)
    padding, fs = group.get("WaveformPaddingValue"), float(group.SamplingFrequency)
    pieces = []
    for index, channel in zip(range(count), group.ChannelDefinitionSequence, strict=True):
        units, sensitivity = channel.get("ChannelSensitivityUnitsSequence"), channel.get("ChannelSensitivity")
        name, status = _name(channel) or f"signal {index}", set(np.ravel(channel.get("ChannelStatus") or []))
        pieces.append(
            Piece(
                name,
                fs,
                str(units[0].CodeValue) if units and sensitivity else "counts",
                stored[:, index],
                float(sensitivity or 1) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1),
                float(channel.get("ChannelBaseline") or 0),
                float(group.get("MultiplexGroupTimeOffset") or 0) / 1000,
                _padded(stored[:, index], np.frombuffer(padding, dtype, 1)[0], fs) if padding else None,
                bool(status & _OFF),
                tuple(f"the file marks lead {name} as {each.lower()}" for each in sorted(status & _SUSPECT)),
            )
        )
    return pieces


def _padded(stored: np.ndarray, padding: int, fs: float) -> np.ndarray:
    """Which samples are padding. A value that the signal passes through, such as 0, is so only in a run at an end."""
    equal = stored == padding
    if not (~equal & (stored >= int(padding) - _APART) & (stored <= int(padding) + _APART)).any():
        return equal
    first, last = (np.logical_and.accumulate(each) for each in (equal, equal[::-1]))
    shortest = _SHORTEST_PADDING_S * fs
    return first & (first.sum() >= shortest) | last[::-1] & (last.sum() >= shortest)


def _name(channel: Any) -> str:
    source = (channel.get("ChannelSourceSequence") or [{}])[0]
    code = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d+)", str(source.get("CodeValue", "")))
    if code and int(code[1]) in _LEADS:
        return _LEADS[int(code[1])]
    name = re.sub(r"\s*\(.*\)", "", str(source.get("CodeMeaning") or channel.get("ChannelLabel") or ""))
    return f"ECG {name.removeprefix('Lead ')}" if code else name
