"""Channels from files that store each lead in one or more pieces, which are held in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .. import limits
from .channel import MILLIVOLTS, Channel, voltage
from .gaps import Gaps, with_gaps

#: Separate recordings in one file follow each other with this much between them, so that no beat spans two.
BETWEEN_S = 2


@dataclass(frozen=True, eq=False)
class Piece:
    """`stored * scale + offset` is in `unit`."""

    name: str
    fs: float | None
    unit: str | None
    stored: np.ndarray
    scale: float = 1.0
    offset: float = 0.0
    start_s: float = 0.0
    missing: np.ndarray | None = None  # for each stored value, whether it stands for no sample
    off: bool = False  # the file marks the lead as disconnected
    notes: tuple[str, ...] = ()


def join(path: Path, recordings: list[list[Piece]]) -> tuple[list[Channel], list[str]]:
    """One channel for each name, with every piece at its time and the recordings one after the other."""
    by_name: dict[str, list[Piece]] = {}
    recordings, start_s = [pieces for pieces in recordings if pieces], 0.0
    for pieces in recordings:
        if not all(
            np.isfinite([each.scale, each.offset, each.start_s, each.fs or 0]).all() for each in pieces
        ):
            raise InputError(f"{path}: a rate, scale or time is not a number; export it again")
        if any(each.fs is not None and each.fs <= 0 for each in pieces):
            raise InputError(f"{path}: a rate is not above 0 Hz; export it again")
        shift = start_s - min(piece.start_s for piece in pieces)
        for piece in pieces:
            piece = replace(piece, start_s=piece.start_s + shift)
            limits.check_duration(path, max(_end_s(piece), limits.MIN_SECONDS))
            names = (piece.name + f" ({n})" * (n > 1) for n in count(1))
            free = next(
                name for name in names if not any(_overlap(piece, old) for old in by_name.get(name, []))
            )
            by_name.setdefault(free, []).append(piece)
            limits.check_channels(path, len(by_name))
            start_s = max(start_s, _end_s(piece) + BETWEEN_S)
    notes = [f"holds {len(recordings)} recordings; took them in turn, with {BETWEEN_S} s unreadable between"]
    channels = [_channel(path, name, pieces) for name, pieces in by_name.items()]
    return channels, notes * (len(recordings) > 1)


def _fs(piece: Piece) -> float:
    return piece.fs or 250.0  # without a rate, only the space between recordings depends on this


def _end_s(piece: Piece) -> float:
    return piece.start_s + len(piece.stored) / _fs(piece)


def _overlap(a: Piece, b: Piece) -> bool:
    return min(_end_s(a), _end_s(b)) - max(a.start_s, b.start_s) > 2 / _fs(a)


def _channel(path: Path, name: str, pieces: list[Piece]) -> Channel:
    pieces = sorted(pieces, key=lambda each: each.start_s)
    first = pieces[0]
    if any(each.fs != first.fs or bool(voltage(each.unit)) != bool(voltage(first.unit)) for each in pieces):
        raise InputError(
            f"{path}: the rate or unit of {name} changes within the file; export its parts apart"
        )
    before = np.cumsum([0] + [len(each.stored) for each in pieces])
    late = np.rint([each.start_s * _fs(each) for each in pieces]).astype(np.int64) - before[:-1]
    gaps = Gaps(before[:-1], np.diff(np.maximum.accumulate(late), prepend=0))
    values, counts = (partial(with_gaps, partial(_blocks, pieces, each), gaps) for each in (True, False))
    scaled = any((each.scale, each.offset) != (1, 0) for each in pieces)
    length = int(before[-1]) + gaps.total
    notes = (*gaps.notes(first.fs), *(note for each in pieces for note in each.notes))
    off = all(each.off for each in pieces)
    return Channel(name, first.fs, length, first.unit, values, counts if scaled else None, notes, off)


def _blocks(pieces: list[Piece], scaled: bool) -> Iterator[np.ndarray]:
    for piece in pieces:
        own, common = voltage(piece.unit), voltage(pieces[0].unit)
        factor = MILLIVOLTS[own] / MILLIVOLTS[common] if own and common else 1.0
        for start in range(0, len(piece.stored), limits.BLOCK):
            block = piece.stored[start : start + limits.BLOCK].astype(np.float64)
            if piece.off:
                block[:] = np.nan
            elif piece.missing is not None:
                block[piece.missing[start : start + limits.BLOCK]] = np.nan
            yield (block * piece.scale + piece.offset) * factor if scaled else block
