"""What a Holter report counts from the beats: couplets, runs and the longest pause."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..golden.formats import Floats

#: Beats further apart than this are not in a row.
_IN_A_ROW_S = 3


class Run(NamedTuple):
    start: float
    beats: int
    bpm: int


class Pause(NamedTuple):
    start: float
    seconds: float


@dataclass(frozen=True)
class Ectopy:
    #: For the classes V and S: two in a row, and three or more, the longest first.
    couplets: dict[str, list[Run]]
    runs: dict[str, list[Run]]
    #: The longest time without a beat, all of which could be read.
    pause: Pause | None

    @classmethod
    def of(cls, times: Floats, classes: NDArray[np.str_], blind: NDArray[np.bool_]) -> Self:
        """`blind` says for each second whether beats could not be followed."""
        seen = np.r_[0, np.cumsum(blind)]
        seconds = np.minimum(times.astype(int), len(blind))
        followed = seen[np.minimum(seconds[1:] + 1, len(blind))] == seen[seconds[:-1]]
        found = {name: _runs(times, classes == name, followed) for name in "VS"}
        return cls(
            {name: [run for run in runs if run.beats == 2] for name, runs in found.items()},
            {
                name: sorted((run for run in runs if run.beats > 2), key=lambda run: (-run.beats, -run.bpm))
                for name, runs in found.items()
            },
            _longest_pause(times, blind),
        )


def _runs(times: Floats, own: NDArray[np.bool_], followed: NDArray[np.bool_]) -> list[Run]:
    linked = own[:-1] & own[1:] & followed & (np.diff(times) < _IN_A_ROW_S)
    edges = np.flatnonzero(np.diff(linked, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [
        Run(float(times[a]), b - a + 1, round(60 * (b - a) / max(times[b] - times[a], 0.1))) for a, b in edges
    ]


def _longest_pause(times: Floats, blind: NDArray[np.bool_]) -> Pause | None:
    """A silence that runs into the recording's end or a blind stretch counts as far as it was seen."""
    if len(times) < 2:
        return None
    points = np.unique(np.r_[0, times, np.flatnonzero(np.diff(blind)) + 1, len(blind)])
    readable = ~np.append(blind, True)[np.minimum(points[:-1].astype(int), len(blind))]
    lengths, is_beat = np.diff(points), np.isin(points, times)
    # Beats are taken up a moment after a start, so a short gap at an edge says nothing.
    lengths *= readable & ((is_beat[:-1] & is_beat[1:]) | (lengths >= _IN_A_ROW_S))
    longest = int(lengths.argmax())
    return Pause(float(points[longest]), float(lengths[longest])) if lengths[longest] else None
