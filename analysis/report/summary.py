"""An analysis as arrays by the second, and the figures that head its report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...golden.config import ANALYSIS_HZ
from ...golden.formats import Floats, Integers
from ...golden.results import COMPRESSIONS, Rhythm
from ..events import KINDS, Event
from ..findings import Analysis

Flags = NDArray[np.bool_]


def runs(flags: Flags) -> list[list[int]]:
    """Start and stop of every run of set flags."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()


@dataclass(frozen=True)
class Track:
    """Entry n is what was decided at the end of the second that starts at n."""

    rhythm: Integers
    bpm: Floats  # NaN where there is none
    score: Floats
    #: The seconds of each kind of event, and those that are unreadable.
    events: dict[str, Flags]
    unreadable: Flags
    #: Per minute in a second of compressions, or 0 if their rate is unknown; else -1.
    compressions: Integers
    beat_time: Floats
    beat_class: NDArray[np.str_]
    #: Strips show every beat that the core has marked; figures and the timeline only these.
    beat_counts: Flags

    @classmethod
    def of(cls, analysis: Analysis) -> Self:
        results, rhythm = analysis.results, analysis.rhythm
        ended = np.arange(1, len(rhythm) + 1) * ANALYSIS_HZ // analysis.config.segment
        rows = np.minimum(ended, len(results.status))
        bpm = np.r_[0, results.heart_rate][rows]
        return cls(
            rhythm,
            np.where((bpm > 0) & ~np.isin(rhythm, (Rhythm.VF, Rhythm.unreadable)), bpm, np.nan),
            np.r_[0, results.score][rows],
            {kind: analysis.during(kind) for kind in KINDS},
            analysis.unreadable,
            np.where(analysis.flag(COMPRESSIONS), np.r_[0, results.compression_rate][rows], -1),
            results.beat_time,
            results.beat_class,
            analysis.beat_counts,
        )

    def __len__(self) -> int:
        return len(self.rhythm)

    @property
    def af(self) -> Flags:
        return self.events["AF"] & ~self.unreadable

    def shows(self, name: str) -> Flags:
        """The seconds of a kind of event, or else those of a rhythm that are in no event."""
        if name in self.events:
            return self.events[name]
        if name == "unreadable":
            return self.unreadable
        return (self.rhythm == Rhythm[name]) & ~np.any(list(self.events.values()), axis=0)

    def counted(self, name: str) -> Floats:
        """The times of a class's beats."""
        return self.beat_time[self.beat_counts & (self.beat_class == name)]

    def mostly(self, start: int, stop: int) -> str:
        return Rhythm(np.bincount(self.rhythm[start:stop]).argmax()).name


@dataclass(frozen=True)
class Summary:
    """Of the seconds from `start` on."""

    start: int
    seconds: int
    #: Lowest, mean and highest; None where no rate was found.
    bpm: tuple[int, int, int] | None
    #: The share of the readable seconds; None where there are none.
    af: float | None
    unreadable: float
    #: For each kind of event that occurs, the worst first: how many, their seconds in all, and the longest.
    events: dict[str, tuple[int, int, int]]

    @classmethod
    def of(cls, track: Track, events: Sequence[Event], start: int = 0, stop: int | None = None) -> Self:
        part = slice(start, stop)
        rates, readable = track.bpm[part][~np.isnan(track.bpm[part])], ~track.shows("unreadable")[part]
        lengths: dict[str, list[int]] = {kind: [] for kind in KINDS}
        for event in events:
            if (seconds := int(min(event.end, start + len(readable)) - max(event.start, start))) > 0:
                lengths[event.kind].append(seconds)
        return cls(
            start,
            len(readable),
            (round(rates.min()), round(rates.mean()), round(rates.max())) if len(rates) else None,
            float(track.af[part].sum() / readable.sum()) if readable.any() else None,
            float(np.mean(~readable)),
            {kind: (len(each), sum(each), max(each)) for kind, each in lengths.items() if each},
        )
