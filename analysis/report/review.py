"""The review page of `ecgate analyze --report`: what it shows of a recording, and in which order."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...golden.formats import Floats
from ...records.reference import BEAT_CLASSES, Marks
from ..findings import Analysis, clock
from . import comparison, strips
from .comparison import NO_BEAT, Reference
from .pages import duration
from .strips import Strip
from .summary import Summary, Track, runs
from .timeline import Target, Timeline

#: These bound the page's size, whatever the recording's length.
MAX_EPISODES = 120
DIFFERENCE_STRIPS = 10
DIFFERENCES_LISTED = 200
EXAMPLES_PER_CLASS = 3
_STRIP_S = 10
#: An episode's strip starts this early, since the core decides after the event.
_BEFORE_S = 8


class Entry(NamedTuple):
    anchor: str
    kind: str
    title: str
    details: str
    strips: list[Strip]


@dataclass(frozen=True)
class BeatComparison:
    counts: Counter[tuple[str, str]]
    #: The reference's classes that occur.
    rows: list[str]
    total: int
    listed: list[comparison.BeatDifference]
    entries: list[Entry]


class Review:
    """`chunks` is the analysed lead at 250 Hz. `has_beats` is false for the design that gives only shock advice."""

    def __init__(
        self, analysis: Analysis, chunks: Iterable[Floats], has_beats: bool, marks: Marks | None = None
    ) -> None:
        self.analysis, self.has_beats = analysis, has_beats
        self.track = track = Track.of(analysis)
        self.summary = Summary.of(track)
        self.reference = reference = marks and Reference.of(marks, len(track))
        self._targets: list[Target] = []
        self._strips: list[Strip] = []
        counts = [count for count, *_ in self.summary.episodes.values()]
        each = max(
            n for n in range(MAX_EPISODES + 1) if sum(min(count, n) for count in counts) <= MAX_EPISODES
        )
        self.episodes = {kind: self._episodes(kind, each) for kind in self.summary.episodes}
        self.examples = self._examples()
        self.rhythm_differences, self.rhythm_entries, self.beats = None, [], None
        if reference and not reference.shows("").all():
            kinds = [kind for kind in comparison.LAG_S if has_beats or kind in ("VF", "asystole")]
            self.rhythm_differences = comparison.rhythm_differences(track, reference, kinds)
            self.rhythm_entries = [
                self._difference(*each) for each in enumerate(self.rhythm_differences[:DIFFERENCE_STRIPS])
            ]
        if reference and has_beats and len(reference.beat_time):
            self.beats = self._compare_beats(reference)
        self.timeline = Timeline(track, reference, self._targets)
        strips.fill(self._strips, chunks)

    @property
    def parts(self) -> list[Summary]:
        """Hour by hour, or day by day; none for a short recording."""
        length = len(self.track)
        step = 3600 if length <= 72 * 3600 else 86_400
        return [Summary.of(self.track, t, t + step) for t in range(0, length, step)] * (length > 2 * 3600)

    def _strip(self, caption: str, t: float, before: int = _STRIP_S // 2, seconds: int = _STRIP_S) -> Strip:
        self._strips.append(strips.around(caption, t, before, seconds, len(self.track)))
        return self._strips[-1]

    def _episodes(self, kind: str, most: int) -> list[Entry]:
        """The fastest, the slowest, or else the longest."""
        track, entries = self.track, []
        badness = {"tachycardia": track.bpm, "bradycardia": -track.bpm, "VF": track.score}.get(kind)
        badness = None if badness is None else np.nan_to_num(badness, nan=-np.inf)

        def rank(span: list[int]) -> tuple[float, int]:
            return 0 if badness is None or kind == "VF" else badness[slice(*span)].max(), span[1] - span[0]

        for start, stop in sorted(runs(track.shows(kind)), key=rank, reverse=True)[:most]:
            shown = [self._strip("Onset", start, _BEFORE_S, 2 * _STRIP_S)]
            later = shown[0].start + shown[0].seconds + _BEFORE_S
            if later < stop and badness is None:
                shown.append(self._strip("Later", (later + stop) / 2, _BEFORE_S))
            elif later < stop and badness is not None:
                shown.append(
                    self._strip("Later, at its worst", later + int(badness[later:stop].argmax()), _BEFORE_S)
                )
            details = [duration(stop - start), f"until {clock(stop)}"]
            if not np.isnan(rates := track.bpm[start:stop]).all():
                low, high = np.nanmin(rates), np.nanmax(rates)
                details.append(f"{low:.0f} to {high:.0f} bpm" if low < high else f"{low:.0f} bpm")
            if kind == "VF":
                details.append(f"shock score up to {track.score[start:stop].max():.2f}")
            entries.append(
                Entry(f"{kind}-{start}", kind, f"{kind} at {clock(start)}", ", ".join(details), shown)
            )
            self._targets.append(Target(kind, start, stop, entries[-1].anchor, entries[-1].title))
        return entries

    def _examples(self) -> list[Entry]:
        """What a reader wants to see even where there is no episode."""
        track = self.track
        entries = [Entry("start", "other", "Start of the recording", "", [self._strip("", 0)])]
        if self.summary.bpm and len(track) > 2 * _STRIP_S:
            for name, t in (("Lowest", np.nanargmin(track.bpm)), ("Highest", np.nanargmax(track.bpm))):
                title, strip = f"{name} rate at {clock(float(t))}", self._strip("", float(t), _BEFORE_S)
                entries.append(Entry(name.lower(), "other", title, f"{track.bpm[t]:.0f} bpm", [strip]))
        for name in "VS":
            seconds = np.minimum(track.counted(name).astype(int), len(track) - 1)
            # The busiest stretches, apart from those that have strips as episodes.
            seconds = seconds[~track.shows("VT")[seconds]]
            for start, count in _busiest(seconds.tolist(), EXAMPLES_PER_CLASS):
                title, strip = f"{name} beats at {clock(start)}", self._strip("", start, 0)
                entries.append(
                    Entry(f"{name}-beats-{start}", "other", title, f"{count} in {_STRIP_S} s", [strip])
                )
                self._targets.append(
                    Target(f"{name} beats", start, start + _STRIP_S, entries[-1].anchor, title)
                )
        return entries

    def _difference(self, number: int, each: comparison.RhythmDifference) -> Entry:
        ours, theirs = (each.instead, each.kind) if each.missed else (each.kind, each.instead)
        title = f"{each.kind} {'missed' if each.missed else 'not in the reference'} at {clock(each.start)}"
        details = f"{duration(each.stop - each.start)}; reference: {theirs}, ecgate: {ours}"
        strip = self._strip("", each.start, 5 if each.missed else _BEFORE_S, 2 * _STRIP_S)
        return Entry(f"difference-{number}", each.kind, title, details, [strip])

    def _compare_beats(self, reference: Reference) -> BeatComparison:
        counts, differences = comparison.compare_beats(self.track, reference)
        entries = [
            Entry(f"beats-{t}", "other", f"Beats at {clock(t)}", f"{count} differ", [self._strip("", t, 0)])
            for t, count in _busiest([each.t for each in differences], DIFFERENCE_STRIPS)
        ]
        rows = [name for name in (*BEAT_CLASSES, NO_BEAT) if any(pair[0] == name for pair in counts)]
        return BeatComparison(counts, rows, len(differences), differences[:DIFFERENCES_LISTED], entries)


def _busiest(times: list[float], wanted: int) -> list[tuple[int, int]]:
    """The starts of the strips that hold the most of `times`, and how many."""
    return Counter(int(t) // _STRIP_S * _STRIP_S for t in times).most_common(wanted)
