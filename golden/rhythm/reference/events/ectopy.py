"""Patterns of ventricular beats: bigeminy, trigeminy, and the length and rate of a run."""

import math
from typing import NamedTuple

from ..alarms import SILENT_S
from ..signals import samples

#: A pattern is so many rounds.
ROUNDS = 3
#: The rate of a longer run is that of its first so many beats.
TIMED_BEATS = 100


class Run(NamedTuple):
    beats: int = 0
    #: The R peaks of its first beat and of the last that is timed.
    first: int = 0
    last: int = 0

    @property
    def rate_bpm(self) -> int:
        return math.floor(samples(60) * (min(self.beats, TIMED_BEATS) - 1) / (self.last - self.first) + 0.5)


class Ectopy:
    def __init__(self) -> None:
        self._forget()
        self._last_peak = 0
        #: Of the runs that reach into this second.
        self.longest = Run()

    def _forget(self) -> None:
        #: The last beats, the newest last. Those before are taken for normal ones.
        self._labels, self._run = "N" * 4 * ROUNDS, Run()

    def repeats(self, round_: str) -> bool:
        """Whether the last beats are rounds like "NNV", and the next ventricular one is not overdue."""
        rounds = self._labels.rstrip("N")
        return rounds.endswith(round_ * ROUNDS) and len(self._labels) - len(rounds) < len(round_)

    def take(self, r_peak: int, ventricular: bool) -> None:
        self._labels, self._last_peak = self._labels[1:] + "NV"[ventricular], r_peak
        beats, first, last = self._run if self._run.beats else Run(0, r_peak)
        self._run = Run(beats + 1, first, r_peak if beats < TIMED_BEATS else last) if ventricular else Run()
        if self._run.beats >= self.longest.beats:
            self.longest = self._run

    def start_second(self, first_instant: int, followed: bool) -> None:
        if not followed or first_instant - self._last_peak >= samples(SILENT_S):
            self._forget()
        self.longest = self._run
