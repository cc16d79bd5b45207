"""An analysis as arrays by the second, and the figures that head its report."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...golden.config import ANALYSIS_HZ
from ...golden.formats import Floats, Integers
from ...golden.results import AF, Rhythm
from ..findings import Analysis
from .pages import COLOURS

Flags = NDArray[np.bool_]
#: The rhythms that make episodes, the worst first.
KINDS = tuple(name for name in COLOURS if name not in ("other", "sinus"))


def runs(flags: Flags) -> list[list[int]]:
    """Start and stop of every run of set flags."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()


@dataclass(frozen=True)
class Track:
    """Entry n is what was decided at the end of the second that starts at n."""

    rhythm: Integers
    bpm: Floats  # NaN where there is none
    score: Floats
    af: Flags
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
            np.r_[False, results.flag(AF)][rows] & (rhythm != Rhythm.unreadable),
            results.beat_time,
            results.beat_class,
            analysis.beat_counts,
        )

    def __len__(self) -> int:
        return len(self.rhythm)

    def shows(self, name: str) -> Flags:
        return self.rhythm == Rhythm[name]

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
    #: For each kind of episode that occurs, the worst first: how many, their seconds in all, and the longest.
    episodes: dict[str, tuple[int, int, int]]

    @classmethod
    def of(cls, track: Track, start: int = 0, stop: int | None = None) -> Self:
        part = slice(start, stop)
        rates, readable = track.bpm[part][~np.isnan(track.bpm[part])], ~track.shows("unreadable")[part]
        lengths = {kind: [b - a for a, b in runs(track.shows(kind)[part])] for kind in KINDS}
        return cls(
            start,
            len(readable),
            (round(rates.min()), round(rates.mean()), round(rates.max())) if len(rates) else None,
            float(track.af[part].sum() / readable.sum()) if readable.any() else None,
            float(np.mean(~readable)),
            {kind: (len(each), sum(each), max(each)) for kind, each in lengths.items() if each},
        )
