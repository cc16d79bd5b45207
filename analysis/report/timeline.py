"""The heart rate and the rhythms over a whole recording, laid out for SVG in a size that does not grow with it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...golden.formats import Floats
from .comparison import Reference
from .pages import COLOURS
from .summary import Flags, Track, runs

WIDTH = 1000
_RATE_BINS = 400
#: A link reaches this share of the width past its event, so that a finger can hit one of a second.
_REACH = 0.03
_TICKS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14_400, 21_600, 43_200, 86_400)


class Target(NamedTuple):
    """What a click on the lane `kind` between `start` and `stop` leads to."""

    kind: str
    start: float
    stop: float
    anchor: str
    title: str


class Lane(NamedTuple):
    name: str
    colour: str
    ours: str
    reference: str
    #: Left edge and width in percent, and the target.
    links: list[tuple[float, float, Target]]


@dataclass(frozen=True)
class Timeline:
    track: Track
    reference: Reference | None
    targets: list[Target]

    @property
    def ticks(self) -> list[tuple[float, int]]:
        """Percent of the width, and seconds."""
        length = len(self.track)
        step = next((each for each in _TICKS_S if length / each <= 4.5), 86_400 * (length // 345_600 + 1))
        return [(round(100 * t / length, 2), t) for t in range(0, round(0.9 * length), step)]

    @property
    def top_bpm(self) -> int:
        return 50 * int(np.nanmax(self.track.bpm, initial=100) // 50 + 1)

    @property
    def rate(self) -> tuple[str, str]:
        """The outline of each bin's lowest and highest rate, and the line of its mean."""
        bpm = self.track.bpm
        edges = np.unique(np.linspace(0, len(bpm), _RATE_BINS + 1).astype(int))
        counts = np.add.reduceat(np.isfinite(bpm), edges[:-1])
        mean = np.add.reduceat(np.nan_to_num(bpm), edges[:-1]) / np.maximum(counts, 1)
        low, high = (each.reduceat(bpm, edges[:-1]) for each in (np.fmin, np.fmax))
        x = edges * WIDTH / len(bpm)

        def points(values: Floats, start: int, stop: int) -> list[str]:
            xs = [x[start], *(x[start:stop] + x[start + 1 : stop + 1]) / 2, x[stop]]
            ys = self.top_bpm - np.pad(values[start:stop], 1, "edge")
            return [f"{a:.1f} {b:.0f}" for a, b in zip(xs, ys, strict=True)]

        parts = runs(counts > 0)
        band = "".join(f"M{' '.join(points(high, *each) + points(low, *each)[::-1])}z" for each in parts)
        return band, "".join(f"M{' '.join(points(mean, *each))}" for each in parts)

    @property
    def lanes(self) -> list[Lane]:
        track, reference, lanes = self.track, self.reference, []
        sources = [each for each in (track, reference) if each is not None]
        rows = [(name, colour, [each.shows(name) for each in sources]) for name, colour in COLOURS.items()]
        for name, colour in (("V", COLOURS["VT"]), ("S", COLOURS["AF"])):
            times = [track.counted(name), *(each.beat_time[each.beat_class == name] for each in sources[1:])]
            rows.append(
                (f"{name} beats", colour, [np.isin(np.arange(len(track)), t.astype(int)) for t in times])
            )
        for name, colour, flags in rows:
            if any(each.any() for each in flags):
                ours, theirs, *_ = [*map(_bars, flags), ""]
                lanes.append(Lane(name, colour, ours, theirs, self._links(name)))
        return lanes

    def _links(self, kind: str) -> list[tuple[float, float, Target]]:
        """No link covers another: each ends halfway to the next."""
        length, links = len(self.track), []
        targets = sorted((each for each in self.targets if each.kind == kind), key=lambda each: each.start)
        halfway = [0, *((a.stop + b.start) / 2 for a, b in zip(targets, targets[1:], strict=False)), length]
        for n, target in enumerate(targets):
            left = max(target.start - _REACH * length, halfway[n])
            right = min(target.stop + _REACH * length, halfway[n + 1])
            links.append((round(100 * left / length, 3), round(100 * (right - left) / length, 3), target))
        return links


def _bars(flags: Flags) -> str:
    """A bin is marked if any of its seconds is, so that no brief event vanishes."""
    edges = np.unique(np.linspace(0, len(flags), WIDTH + 1).astype(int))
    x = edges * WIDTH / len(flags)
    marked = np.logical_or.reduceat(flags, edges[:-1])
    return "".join(f"M{x[start]:.1f} 0H{x[stop]:.1f}v1H{x[start]:.1f}z" for start, stop in runs(marked))
