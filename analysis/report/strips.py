"""Strips of ECG on the usual grid, laid out for SVG. A unit is 0.1 mm, which at 25 mm/s is one sample."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats, Integers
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
    #: One for each lead.
    traces: list[str]
    #: Ours, then the reference's where there is one.
    bands: list[list[Band]]
    beats: list[list[tuple[int, str]]]
    scores: list[float]
    compressions: list[Band]


@dataclass(eq=False)
class Strip:
    caption: str
    start: int
    seconds: int
    #: The leads' names; a single lead's is empty.
    leads: tuple[str, ...] = ("",)
    #: A column for each.
    millivolts: Floats = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.millivolts = np.full((self.seconds * INPUT_HZ, len(self.leads)), np.nan)

    @cached_property
    def _ranges(self) -> Floats:
        """Of each lead, without the extremes, so that one spike does not shrink all else."""
        valid = (lead[np.isfinite(lead)] for lead in self.millivolts.T)
        return np.array([np.quantile(each, (0.002, 0.998)) if len(each) else (0, 0) for each in valid])

    @property
    def gains(self) -> list[float]:
        return [
            next((gain for gain in _GAINS if (high - low) * gain * 10 <= 0.9 * HEIGHT), _GAINS[-1])
            for low, high in self._ranges
        ]

    def panels(self, track: Track, reference: Reference | None) -> Iterator[Panel]:
        y = np.clip(HEIGHT / 2 - (self.millivolts - self._ranges.mean(1)) * self.gains * 10, 0, HEIGHT)
        for start in range(self.start, min(self.start + self.seconds, len(track)), PANEL_S):
            part, first = slice(start, start + PANEL_S), (start - self.start) * INPUT_HZ
            names = [Rhythm(code).name for code in track.rhythm[part]]
            bands = [_bands(names, track.bpm[part])]
            if reference:
                bands.append(_bands(reference.rhythm[part].tolist(), None))
            yield Panel(
                start,
                [_trace(lead) for lead in y[first : first + PANEL_S * INPUT_HZ + 1].T],
                bands,
                [_beats(each, start) for each in (track, reference) if each is not None],
                track.score[part].tolist(),
                _compressions(track.compressions[part]),
            )


def around(caption: str, t: float, before: int, seconds: int, length: int, leads: tuple[str, ...]) -> Strip:
    """The strip that starts `before` seconds ahead of `t`, as far as a recording of `length` seconds allows."""
    return Strip(caption, max(min(int(t) - before, length - seconds), 0), seconds, leads)


def fill(strips: list[Strip], chunks: Iterable[Floats]) -> None:
    """Takes the strips' samples from one pass over the leads at 250 Hz."""
    position, last = 0, max((strip.start + strip.seconds for strip in strips), default=0) * INPUT_HZ
    for chunk in chunks:
        for strip in strips:
            offset = strip.start * INPUT_HZ - position
            first, stop = max(offset, 0), min(offset + len(strip.millivolts), len(chunk))
            if first < stop:
                strip.millivolts[first - offset : stop - offset] = chunk[first:stop].reshape(stop - first, -1)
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


def _compressions(per_minute: Integers) -> list[Band]:
    bands = []
    for start, stop in runs(per_minute >= 0):
        rate = f", {per_minute[stop - 1]}/min" if per_minute[stop - 1] and stop - start > 1 else ""
        bands.append(Band(start * INPUT_HZ, (stop - start) * INPUT_HZ, "compressions", "compressions" + rate))
    return bands


def _beats(source: Track | Reference, start: int) -> list[tuple[int, str]]:
    inside = (source.beat_time >= start) & (source.beat_time < start + PANEL_S)
    x = np.clip(np.rint((source.beat_time[inside] - start) * INPUT_HZ), 14, PANEL_S * INPUT_HZ - 14)
    return list(zip(x.astype(int).tolist(), source.beat_class[inside].tolist(), strict=True))
