"""The review page of `ecgate analyze --report`: what it shows of a recording, and in which order."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...golden.formats import Floats
from ...golden.results import TOO_FAST, Rhythm
from ...records.reference import BEAT_CLASSES, Marks
from ..events import Event
from ..findings import RANGE_BPM, Analysis, clock
from . import comparison, strips
from .comparison import NO_BEAT, Reference
from .pages import duration
from .strips import Strip
from .summary import Summary, Track
from .timeline import Target, Timeline

#: These bound the page's size, whatever the recording's length.
MAX_EVENTS = 120
DIFFERENCE_STRIPS = 10
DIFFERENCES_LISTED = 200
EXAMPLES_PER_CLASS = 3
_STRIP_S = 10
#: A strip starts this long before a finding, which comes late, and this long before an event.
_BEFORE_S, _LEAD_IN_S = 8, 5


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
    """`chunks` are the analysed leads at 250 Hz. `has_beats` is false for the design that gives only shock advice."""

    def __init__(
        self, analysis: Analysis, chunks: Iterable[Floats], has_beats: bool, marks: Marks | None = None
    ) -> None:
        self.analysis, self.has_beats = analysis, has_beats
        self.track = track = Track.of(analysis)
        self.summary = Summary.of(track, analysis.told)
        self.too_fast_s, self.range_bpm = int(analysis.flag(TOO_FAST).sum()), RANGE_BPM
        shock = track.rhythm == Rhythm.VF
        #: For how long a shock is advised, and when first.
        self.advice = (int(shock.sum()), int(shock.argmax()) + 1) if shock.any() else None
        self.reference = reference = marks and Reference.of(marks, len(track))
        self._targets: list[Target] = []
        self._strips: list[Strip] = []
        self._leads = analysis.leads if len(analysis.leads) > 1 else ("",)
        counts, room = [count for count, *_ in self.summary.events.values()], MAX_EVENTS // len(self._leads)
        each = max(n for n in range(room + 1) if sum(min(count, n) for count in counts) <= room)
        self.events = {kind: self._events(kind, each) for kind in self.summary.events}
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
        starts = range(0, length * (length > 2 * 3600), step)
        return [Summary.of(self.track, self.analysis.told, t, t + step) for t in starts]

    def _strip(self, caption: str, t: float, before: int = _STRIP_S // 2, seconds: int = _STRIP_S) -> Strip:
        self._strips.append(strips.around(caption, t, before, seconds, len(self.track), self._leads))
        return self._strips[-1]

    def _events(self, kind: str, most: int) -> list[Entry]:
        """The fastest, the slowest, the longest runs, or else the longest."""
        track, entries = self.track, []
        badness = {"tachycardia": track.bpm, "bradycardia": -track.bpm, "VF": track.score}.get(kind)
        badness = None if badness is None else np.nan_to_num(badness, nan=-np.inf)

        def rank(event: Event) -> tuple[float, float]:
            worst = 0 if badness is None or kind == "VF" else badness[int(event.start) : int(event.end)].max()
            return event.beats or worst, event.end - event.start

        own = [event for event in self.analysis.told if event.kind == kind and event.end > event.start]
        for event in sorted(own, key=rank, reverse=True)[:most]:
            start, stop = int(event.start), int(event.end)
            shown = [self._strip("Onset", start, _LEAD_IN_S, 2 * _STRIP_S)]
            later = shown[0].start + shown[0].seconds + _BEFORE_S
            if later < stop and badness is None:
                shown.append(self._strip("Later", (later + stop) / 2, _BEFORE_S))
            elif later < stop and badness is not None:
                shown.append(
                    self._strip("Later, at its worst", later + int(badness[later:stop].argmax()), _BEFORE_S)
                )
            details = [duration(stop - start), "until the end" if event.ongoing else f"until {clock(stop)}"]
            alarm = f"{event.priority} priority, raised at {clock(event.raised)}"
            details.append("no alarm" if event.priority == "off" else alarm)
            per_minute = track.compressions[start:stop]
            if event.run:
                details.append(event.run)
            elif kind == "compressions":
                if (per_minute > 0).any():
                    details.append(f"{np.median(per_minute[per_minute > 0]):.0f} a minute")
            elif kind != "VF" and not np.isnan(rates := track.bpm[start:stop]).all():
                low, high = np.nanmin(rates), np.nanmax(rates)
                details.append(f"{low:.0f} to {high:.0f} bpm" if low < high else f"{low:.0f} bpm")
            if kind == "VF":
                details.append(f"shock score up to {track.score[start:stop].max():.2f}")
            anchor = f"{kind.replace(' ', '-')}-{start}"
            entries.append(Entry(anchor, kind, f"{kind} at {clock(start)}", ", ".join(details), shown))
            self._targets.append(Target(kind, start, stop, entries[-1].anchor, entries[-1].title))
        return entries

    def _examples(self) -> list[Entry]:
        """What a reader wants to see even where there is no event."""
        track = self.track
        entries = [Entry("start", "other", "Start of the recording", "", [self._strip("", 0)])]
        if self.summary.bpm and len(track) > 2 * _STRIP_S:
            for name, t in (("Lowest", np.nanargmin(track.bpm)), ("Highest", np.nanargmax(track.bpm))):
                title, strip = f"{name} rate at {clock(float(t))}", self._strip("", float(t), _BEFORE_S)
                entries.append(Entry(name.lower(), "other", title, f"{track.bpm[t]:.0f} bpm", [strip]))
        if last := self.analysis.pending:
            title, strip = f"{last['rhythm']} at the end", self._strip("", len(track))
            details = f"{duration(last['end'] - last['start'])}, too brief for an event"
            entries.append(Entry("end", last["rhythm"], title, details, [strip]))
        ectopy = self.analysis.ectopy
        if pause := ectopy.pause:
            title, strip = f"Longest pause at {clock(pause.start)}", self._strip("", pause.start, 3)
            entries.append(Entry("longest-pause", "other", title, f"{pause.seconds:.2f} s", [strip]))
        for name in "VS":
            for what, found in (("run", ectopy.runs[name]), ("couplet", ectopy.couplets[name])):
                for run in found[:1]:
                    title = f"{'Longest' if what == 'run' else 'First'} {name} {what} at {clock(run.start)}"
                    details, strip = f"{run.beats} beats at {run.bpm} bpm", self._strip("", run.start, 3)
                    entries.append(Entry(f"{name}-{what}", "other", title, details, [strip]))
            seconds = np.minimum(track.counted(name).astype(int), len(track) - 1)
            # The busiest stretches, apart from those that have strips as events.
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
