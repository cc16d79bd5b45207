"""WFDB records, block by block.

wfdb-python parses and decodes. Its public `rdrecord` cannot read part of a record that has no length or is in
format 8, and its `rdheader` drops the micro sign of µV, so the layer beneath them is called.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import MILLIVOLTS, Channel, Source, voltage
from ..text.encoding import decode

FLAC = ("508", "516", "524")
_MOST_RECORD_FIELDS = 8  # name, signals, rate, length, time and date, and room for a loosely written date


@dataclass
class _Header:
    path: Path
    fs: float
    frames: int
    signals: dict[str, list[Any]]  # wfdb-python's fields, one entry per signal
    segments: list[tuple[str, int]]
    uncalibrated: list[bool]
    states_rate: bool

    @property
    def names(self) -> list[str]:
        return [(name or f"signal {i}").strip() for i, name in enumerate(self.signals.get("sig_name", []))]

    def per_frame(self, index: int) -> int:
        return self.signals["samps_per_frame"][index] or 1

    def files(self) -> list[Path]:
        names = dict.fromkeys(self.signals.get("file_name", []))
        return [self.path, *(self.path.parent / name for name in names if name != "~")]


Piece = tuple[_Header | None, int, int]  # a segment (None for a gap), the signal's index in it, its frames


def open_wfdb(path: Path) -> Source:
    """Opens the record whose header file is `path`."""
    header = _read_header(path)
    segments: list[tuple[_Header | None, int]] = []
    for name, frames in header.segments:
        segment = None if name == "~" else _read_header(path.with_name(f"{name}.hea"))
        if segment and segment.segments:
            raise InputError(f"{path}: segment {name} has segments of its own, which WFDB forbids")
        segments.append((segment, frames))
    for segment, frames in segments:
        if segment and frames:
            _measure(segment, frames)
    if not segments:
        segments = [(header, _measure(header, header.frames))]
    present = [segment for segment, _ in segments if segment]
    if not present or not present[0].names:
        raise InputError(f"{path}: the record has no signals; choose one that has")
    layout, by_name = present[0], segments[0][1] == 0
    channels = []
    for index, name in enumerate(layout.names):
        pieces: list[Piece] = []
        for segment, frames in segments:
            names = segment.names if segment and frames else []
            if name in names if by_name else index < len(names):
                pieces.append((segment, names.index(name) if by_name else index, frames))
            else:
                pieces.append((None, 0, frames))
        channels.append(_channel(header, layout, index, pieces))
    files = dict.fromkeys(file for each in [header, *present] for file in each.files())
    notes = (
        [] if header.states_rate else ["the header gives no rate; took WFDB's 250 Hz, which --fs overrides"]
    )
    return Source("WFDB", channels, list(files), notes)


def _channel(header: _Header, layout: _Header, index: int, pieces: list[Piece]) -> Channel:
    name, per_frame = layout.names[index], layout.per_frame(index)
    stored = [(segment, i) for segment, i, _ in pieces if segment] or [(layout, index)]
    if any(segment.per_frame(i) != per_frame or segment.fs != header.fs for segment, i in stored):
        raise InputError(f"{header.path}: the rate of {name} changes between segments; read them one by one")
    unit = stored[0][0].signals["units"][stored[0][1]]
    uncalibrated = any(segment.uncalibrated[i] for segment, i in stored)
    return Channel(
        name,
        header.fs * per_frame,
        sum(frames for _, _, frames in pieces) * per_frame,
        unit,
        values=partial(_blocks, pieces, per_frame, unit),
        counts=partial(_blocks, pieces, per_frame, None),
        notes=("the header gives no gain; took WFDB's 200 counts per mV, which --gain overrides",)
        * uncalibrated,
    )


def _read_header(path: Path) -> _Header:
    from wfdb.io import _header

    if limits.check_file(path) > limits.MAX_HEADER_BYTES:
        raise InputError(f"{path}: too large for a WFDB header; check that it is one")
    text = re.sub("[µμ]", "u", decode(path, path.read_bytes()))
    lines = [line for line in map(str.strip, text.splitlines()) if line.strip("\x1a\0") and line[0] != "#"]
    try:
        fields = lines[0].partition("#")[0].split()
        if len(fields) > _MOST_RECORD_FIELDS:
            raise ValueError("its first line runs into the next")
        if len(fields) > 2:  # wfdb-python would read 360,5 as 360 and -360 as 250
            float(re.split(r"[/(]", fields[2])[0].replace("-", "?").replace("e", "?").replace("n", "?"))
        if len(fields) > 3 and not fields[3].isdigit():
            raise ValueError(f"{fields[3]!r} is no length")
        fields[0] = re.sub(r"(?i)\.(mat|dat|hea)$", "", fields[0])  # as in the Challenge of 2020
        record = _header._parse_record_line(" ".join(fields[:4]))
        limits.check_channels(path, record["n_sig"])
        expected = record["n_seg"] or record["n_sig"]
        body = lines[1 : 1 + expected]
        if len(body) < expected:
            raise ValueError(f"it announces {expected} lines and has {len(body)}")
        signals, segments, uncalibrated = {}, [], []
        if record["n_seg"]:
            listed = _header._read_segment_lines(body)
            segments = list(zip(listed["seg_name"], listed["seg_len"], strict=True))
        elif body:
            signals = _header._parse_signal_lines(body)
            uncalibrated = [float(re.split(r"[/(]", [*line.split(), "0"][2])[0]) == 0 for line in body]
    except InputError:
        raise
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(f"{path}: not a valid WFDB header ({error}); correct it or copy it again") from None
    return _Header(
        path, record["fs"], record["sig_len"] or 0, signals, segments, uncalibrated, len(fields) > 2
    )


def _measure(header: _Header, frames: int) -> int:
    """Checks that the signal files hold `frames` frames; where that is 0, counts them."""
    from wfdb.io._signal import BYTES_PER_SAMPLE

    signals, found = header.signals, []
    for file in header.files()[1:]:
        members = [i for i, name in enumerate(signals["file_name"]) if name == file.name]
        fmt, offset = signals["fmt"][members[0]], signals["byte_offset"][members[0]] or 0
        if fmt not in BYTES_PER_SAMPLE:
            raise InputError(f"{header.path}: {fmt} is not a WFDB signal format; correct the header")
        if any(signals["fmt"][i] != fmt for i in members):
            raise InputError(f"{header.path}: gives {file.name} more than one format; correct the header")
        if not file.exists():
            raise InputError(
                f"{header.path}: its signal file {file.name} is missing; put it in the same folder"
            )
        size = limits.check_file(file)
        if fmt in FLAC:
            held = (_flac_length(file) - offset) // header.per_frame(members[0])
        else:
            held = int((size - offset) / BYTES_PER_SAMPLE[fmt] + 1e-3) // sum(map(header.per_frame, members))
        if held < frames:
            raise InputError(
                f"{file}: truncated, it holds {max(held, 0)} of the {frames} samples that "
                f"{header.path.name} announces; copy it again or correct the header"
            )
        found.append(max(held, 0))
    header.frames = frames or min(found, default=0)
    return header.frames


def _flac_length(file: Path) -> int:
    import soundfile

    try:
        return soundfile.info(file).frames
    except RuntimeError:
        raise InputError(f"{file}: not the FLAC file that its header announces; copy it again") from None


def _blocks(pieces: list[Piece], per_frame: int, unit: str | None) -> Iterator[np.ndarray]:
    """Values in `unit`, or counts from the baseline where that is None."""
    for segment, index, frames in pieces:
        missing = frames
        if segment and segment.signals["file_name"][index] != "~":
            skew = missing = min(segment.signals["skew"][index] or 0, frames)
            gain = 1.0
            if unit is not None:
                gain, own = segment.signals["adc_gain"][index], voltage(segment.signals["units"][index])
                if own and (wanted := voltage(unit)):
                    gain *= MILLIVOLTS[wanted] / MILLIVOLTS[own]
            for block in _counts(segment, index, frames):
                yield block[skew * per_frame :] / gain
                skew = max(skew - len(block) // per_frame, 0)
        for start in range(0, missing * per_frame, limits.BLOCK):
            yield np.full(min(limits.BLOCK, missing * per_frame - start), np.nan)


def _counts(header: _Header, index: int, frames: int) -> Iterator[np.ndarray]:
    from wfdb.io._signal import INVALID_SAMPLE_VALUE, _rd_segment

    signals, count = header.signals, len(header.names)
    initial, folder = list(signals["init_value"]), os.path.abspath(header.path.parent)
    stride = max(limits.BLOCK // sum(map(header.per_frame, range(count))), 1)
    for start in range(0, frames, stride):
        stop = min(start + stride, frames)
        try:
            (digital,) = _rd_segment(
                signals["file_name"], folder, None, signals["fmt"], count, frames,
                signals["byte_offset"], signals["samps_per_frame"], signals["skew"], initial,
                start, stop, [index], ignore_skew=True,
            )  # fmt: skip
        except (ValueError, RuntimeError, IndexError) as error:
            file = header.path.with_name(signals["file_name"][index])
            raise InputError(f"{file}: truncated or damaged ({error}); copy it again") from None
        assert digital is not None
        initial[index] = int(digital[-1])  # format 8 stores differences
        block = digital.astype(np.float64) - (signals["baseline"][index] or 0)
        if (invalid := INVALID_SAMPLE_VALUE[signals["fmt"][index]]) is not None:
            block[digital == invalid] = np.nan
        yield block
