"""Strips of ECG on the usual grid, laid out for SVG. A unit is 0.1 mm, which at 25 mm/s is one sample."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats
from ...golden.results import Rhythm
from .comparison import Reference
from .summary import Track, runs

#: A strip is a row of panels, which a narrow screen stacks.
PANEL_S = 5
HEIGHT = 400
_GAINS = (10, 5, 2.5, 1)  # mm per mV


class Band(NamedTuple):
    x: int
    width: int
    rhythm: str
    text: str


class Panel(NamedTuple):
    start: int
    trace: str
    #: Ours, then the reference's where there is one.
    bands: list[list[Band]]
    beats: list[list[tuple[int, str]]]
    scores: list[float]


@dataclass(eq=False)
class Strip:
    caption: str
    start: int
    seconds: int
    millivolts: Floats = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.millivolts = np.full(self.seconds * INPUT_HZ, np.nan)

    @property
    def _range(self) -> tuple[float, float]:
        """Without the extremes, so that one spike does not shrink all else."""
        valid = self.millivolts[np.isfinite(self.millivolts)]
        low, high = np.quantile(valid, (0.002, 0.998)) if len(valid) else (0, 0)
        return float(low), float(high)

    @property
    def gain(self) -> float:
        low, high = self._range
        return next((gain for gain in _GAINS if (high - low) * gain * 10 <= 0.9 * HEIGHT), _GAINS[-1])

    def panels(self, track: Track, reference: Reference | None) -> Iterator[Panel]:
        y = np.clip(HEIGHT / 2 - (self.millivolts - sum(self._range) / 2) * self.gain * 10, 0, HEIGHT)
        for start in range(self.start, min(self.start + self.seconds, len(track)), PANEL_S):
            part, first = slice(start, start + PANEL_S), (start - self.start) * INPUT_HZ
            bands = [_bands([Rhythm(code).name for code in track.rhythm[part]], track.bpm[part])]
            if reference:
                bands.append(_bands(reference.rhythm[part].tolist(), None))
            yield Panel(
                start,
                _trace(y[first : first + PANEL_S * INPUT_HZ + 1]),
                bands,
                [_beats(each, start) for each in (track, reference) if each is not None],
                track.score[part].tolist(),
            )


def around(caption: str, t: float, before: int, seconds: int, length: int) -> Strip:
    """The strip that starts `before` seconds ahead of `t`, as far as a recording of `length` seconds allows."""
    return Strip(caption, max(min(int(t) - before, length - seconds), 0), seconds)


def fill(strips: list[Strip], chunks: Iterable[Floats]) -> None:
    """Takes the strips' samples from one pass over the lead at 250 Hz."""
    position, last = 0, max((strip.start + strip.seconds for strip in strips), default=0) * INPUT_HZ
    for chunk in chunks:
        for strip in strips:
            offset = strip.start * INPUT_HZ - position
            first, stop = max(offset, 0), min(offset + len(strip.millivolts), len(chunk))
            if first < stop:
                strip.millivolts[first - offset : stop - offset] = chunk[first:stop]
        if (position := position + len(chunk)) >= last:
            break


def _trace(y: Floats) -> str:
    parts = []
    for start, stop in runs(np.isfinite(y)):
        points = np.rint(y[start:stop]).astype(int)
        steps = " ".join(f"1 {step}" for step in np.diff(points).tolist()).replace(" -", "-")
        parts.append(f"M{start} {points[0]}l{steps or '1 0'}")
    return "".join(parts)


def _bands(names: list[str], bpm: Floats | None) -> list[Band]:
    """`bpm` is None for the reference."""
    bands, at = [], 0
    for name, group in groupby(names):
        seconds = len(list(group))
        text = name
        if seconds > 2 and bpm is None:
            text = f"reference: {name}"
        elif seconds > 1 and bpm is not None and not np.isnan(rate := bpm[at + seconds - 1]):
            text = f"{name}, {rate:.0f} bpm"
        bands += [Band(at * INPUT_HZ, seconds * INPUT_HZ, name, text)] * bool(name)
        at += seconds
    return bands


def _beats(source: Track | Reference, start: int) -> list[tuple[int, str]]:
    inside = (source.beat_time >= start) & (source.beat_time < start + PANEL_S)
    x = np.clip(np.rint((source.beat_time[inside] - start) * INPUT_HZ), 14, PANEL_S * INPUT_HZ - 14)
    return list(zip(x.astype(int).tolist(), source.beat_class[inside].tolist(), strict=True))
