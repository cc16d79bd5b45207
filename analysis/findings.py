"""Results in the form that users get: seconds, beats, episodes and events on the recording's clock."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..golden import results as bits
from ..golden.config import ANALYSIS_HZ, Config
from ..golden.formats import Integers
from ..golden.notes import LAGS_S
from ..golden.results import Results, Rhythm
from ..records.writing import conventions
from ..records.writing.annotations import Annotation
from .ectopy import Ectopy
from .events import KINDS, URGENT, Event

_ALARMS = {"bradycardia": bits.BRADYCARDIA, "tachycardia": bits.TACHYCARDIA, "pause": bits.PAUSE}
_UNREMARKABLE = (Rhythm.other, Rhythm.sinus)
#: The highest heart rate that the core follows.
RANGE_BPM = 300
_LAGS_S = {kind.label: lag for kind, (_, lag) in LAGS_S.items()}
#: A summary lists this many events of a kind, and counts the others.
_LISTED = 10
#: The seconds of `other` just before advice, up to this many, are the onset of VF.
_ONSET_S = 5


@dataclass(frozen=True)
class Analysis:
    """A recording's rhythm. `seconds`, `beats`, `episodes` and `events` are those of `ecgate analyze --json`."""

    record: str
    engine: str
    model: str
    duration_s: float
    results: Results
    config: Config
    #: The names of the leads that were analysed.
    leads: tuple[str, ...] = ()
    #: The vf design has no alarm block, so its urgent episodes are its events.
    has_alarms: bool = True

    @cached_property
    def _rows(self) -> Integers:
        """For each whole second, the last segment that had ended by then; -1 where none had."""
        ends = np.arange(1, int(self.duration_s + 1e-9) + 1) * ANALYSIS_HZ
        return np.minimum(ends // self.config.segment, len(self.results.status)) - 1

    @cached_property
    def rhythm(self) -> Integers:
        """The `Rhythm` code of each whole second."""
        return np.append(self.results.rhythm, Rhythm.unreadable)[self._rows]

    def flag(self, bit: int) -> NDArray[np.bool_]:
        """A bit of the status, for each whole second."""
        return np.append(self.results.flag(bit), False)[self._rows]

    def _seconds(self) -> Iterator[dict[str, Any]]:
        results, per_minute = self.results, self.results.compression_rate
        for t, (row, rhythm) in enumerate(zip(self._rows.tolist(), self.rhythm.tolist(), strict=True), 1):
            status = int(results.status[row]) if row >= 0 else 0
            poles = zip(results.pole_hz[row], results.pole_radius[row], strict=True) if row >= 0 else ()
            yield {
                "t": float(t),
                "shock": bool(status & bits.SHOCK),
                "score": round(float(results.score[row]), 4) if row >= 0 else 0.0,
                "poles": [
                    {"hz": round(float(hz), 4), "radius": round(float(radius), 5)} for hz, radius in poles
                ],
                "converged": bool(status & bits.CONVERGED),
                "af": bool(status & bits.AF),
                "rhythm": Rhythm(rhythm).name,
                "heart_rate_bpm": (int(results.heart_rate[row]) or None) if row >= 0 else None,
                "alarms": [name for name, bit in _ALARMS.items() if status & bit],
                "compressions": bool(status & bits.COMPRESSIONS),
                "compressions_per_minute": (int(per_minute[row]) or None) if row >= 0 else None,
                "too_fast": bool(status & bits.TOO_FAST),
            }

    def _beats(self) -> Iterator[dict[str, Any]]:
        for t, kind in zip(self.results.beat_time, self.results.beat_class.tolist(), strict=True):
            yield {"t": round(float(t), 3), "label": "V" if kind == "V" else "N", "class": kind}

    @property
    def seconds(self) -> list[dict[str, Any]]:
        return list(self._seconds())

    @property
    def beats(self) -> list[dict[str, Any]]:
        return list(self._beats())

    @cached_property
    def _fibrillating(self) -> NDArray[np.bool_]:
        """For each whole second, whether it is of VF or its onset."""
        in_vf = self.rhythm == Rhythm.VF
        for _ in range(_ONSET_S):
            in_vf[:-1] |= in_vf[1:] & (self.rhythm[:-1] == Rhythm.other)
        return in_vf | self.during("VF")

    @cached_property
    def beat_counts(self) -> NDArray[np.bool_]:
        """For each beat, whether it counts. What is marked in VF, or in its onset, is no beat."""
        seconds = np.minimum(self.results.beat_time.astype(int), len(self.rhythm))
        return ~np.append(self._fibrillating, self._fibrillating[-1:].any())[seconds]

    @cached_property
    def counted_beats(self) -> Counter[str]:
        """How many beats of each class there are."""
        return Counter(self.results.beat_class[self.beat_counts].tolist())

    @property
    def spans(self) -> list[dict[str, Any]]:
        """Every run of seconds with one rhythm, from the start of its first second to the end of its last."""
        starts = np.flatnonzero(np.diff(self.rhythm, prepend=-1))
        return [
            {"rhythm": Rhythm(self.rhythm[start]).name, "start": float(start), "end": float(end)}
            for start, end in zip(starts, [*starts[1:], len(self.rhythm)], strict=False)
        ]

    @property
    def episodes(self) -> list[dict[str, Any]]:
        """The spans of any rhythm but sinus and other."""
        return [span for span in self.spans if Rhythm[span["rhythm"]] not in _UNREMARKABLE]

    @cached_property
    def _events(self) -> list[Event]:
        length = len(self.rhythm)
        if self.has_alarms:
            return [Event.of(event, length) for event in self.results.events]
        return [event for episode in self.episodes if (event := Event.standing_for(episode, length))]

    @property
    def events(self) -> list[dict[str, Any]]:
        return [event.as_json() for event in self._events]

    @cached_property
    def _unannounced(self) -> list[dict[str, Any]]:
        """The episodes that no event of their own kind meets, nor one that implies them."""
        # An event's end is set back by the lag of its finding.
        late = [replace(each, end=each.end + _LAGS_S[each.kind]) for each in self._events]
        flags = {kind: self._covered(late, kind) for kind in KINDS}
        implied = {"VF": flags["VF"], "asystole": flags["asystole"] | flags["VF"]}
        implied["VT"] = flags["VT"] | flags["VF"]
        implied["unreadable"] = flags["no signal"] | flags["compressions"] | flags["VF"]
        implied |= {kind: flags[kind] | implied["asystole"] for kind in KINDS if kind not in implied}
        return [
            each
            for each in self.episodes
            if not implied[each["rhythm"]][int(each["start"]) : int(each["end"])].any()
        ]

    @cached_property
    def told(self) -> list[Event]:
        """What the summary, the report and the annotations go by, in order of their starts.

        These are the events, and any urgent episode that has raised none, as when its alarm is switched off.
        """
        urgent = (each for each in self._unannounced if each["rhythm"] in URGENT)
        silent = filter(None, (Event.standing_for(each, len(self.rhythm)) for each in urgent))
        return sorted(
            [*self._events, *(replace(each, priority="off") for each in silent)], key=lambda e: e.start
        )

    @cached_property
    def brief(self) -> dict[str, tuple[int, int]]:
        """For each other rhythm that has episodes outside events: how many, and their seconds in all."""
        found: dict[str, tuple[int, int]] = {}
        for rhythm, start, end in map(dict.values, self._unannounced):
            count, seconds = found.get(rhythm, (0, 0))
            found |= {} if rhythm in URGENT else {rhythm: (count + 1, seconds + int(end - start))}
        return found

    @property
    def pending(self) -> dict[str, Any] | None:
        """The episode in which the recording ends, if that has come too late for an event."""
        last = self._unannounced[-1] if self._unannounced else None
        return last if last and last["end"] == len(self.rhythm) and last["rhythm"] not in URGENT else None

    def _covered(self, events: list[Event], kind: str) -> NDArray[np.bool_]:
        flags = np.zeros(len(self.rhythm), bool)
        for event in events:
            flags[int(event.start) : int(event.end)] |= event.kind == kind
        return flags

    def during(self, kind: str) -> NDArray[np.bool_]:
        """For each whole second, whether an event of this kind lasts."""
        return self._covered(self.told, kind)

    @cached_property
    def unreadable(self) -> NDArray[np.bool_]:
        """The seconds of that rhythm, and those of `no signal`."""
        return (self.rhythm == Rhythm.unreadable) | self.during("no signal")

    @cached_property
    def ectopy(self) -> Ectopy:
        blind = self.unreadable | self._fibrillating | self.flag(bits.COMPRESSIONS)
        return Ectopy.of(
            self.results.beat_time[self.beat_counts], self.results.beat_class[self.beat_counts], blind
        )

    def annotations(self, fs: float) -> list[Annotation]:
        """For a WFDB record at `fs` Hz."""
        return conventions.annotate(
            zip(self.results.beat_time.tolist(), self.results.beat_class.tolist(), strict=True),
            [(event.kind, event.start, event.end) for event in self.told],
            [Rhythm(code).name for code in self.rhythm.tolist()],
            fs,
        )

    def json_parts(self) -> Iterator[str]:
        """One line of JSON in pieces, so that a long recording's is never in memory at once."""
        head = {"record": self.record, "engine": self.engine, "model": self.model, "leads": list(self.leads)}
        yield json.dumps(head | {"duration_s": round(self.duration_s, 3)})[:-1]
        for key, items in (
            ("seconds", self._seconds()),
            ("beats", self._beats()),
            ("episodes", self.episodes),
            ("events", self.events),
        ):
            yield f', "{key}": ['
            yield from (", " * bool(n) + json.dumps(item) for n, item in enumerate(items))
            yield "]"
        yield "}"

    def as_json(self) -> dict[str, Any]:
        return json.loads("".join(self.json_parts()))

    def summary(self) -> str:
        """A few lines for a person to read."""
        results, shock = self.results, self.rhythm == Rhythm.VF
        rates, beats = results.heart_rate[results.heart_rate > 0], self.counted_beats
        leads = f", leads {', '.join(self.leads)}" * (len(self.leads) > 1)
        lines = [f"{self.record}: {clock(self.duration_s)}{leads}, model {self.model}, {self.engine} engine"]
        if len(rates):
            lines.append(
                f"  {beats.total()} beats, {beats['V']} ventricular, {beats['S']} supraventricular ectopic; "
                f"median rate {np.median(rates):.0f} bpm"
            )
        advised = f"shock advised for {shock.sum()} s, first at {clock(np.argmax(shock) + 1.0)}"
        lines.append(f"  {advised if shock.any() else 'no shock advised'}")
        if too_fast := int(self.flag(bits.TOO_FAST).sum()):
            lines.append(
                f"  the rate is beyond the range of {RANGE_BPM} bpm for {too_fast} s, which are unreadable"
            )
        readable = ~self.unreadable
        if (af := self.during("AF") & readable).any():
            lines.append(f"  AF in {100 * af.sum() / readable.sum():.3g} % of the readable time")
        return "\n".join([*lines, *(f"  {line}" for line in self._event_lines())])

    def _event_lines(self) -> Iterator[str]:
        counts: Counter[str] = Counter()
        for event in self.told:
            counts[event.kind] += 1
            if counts[event.kind] <= _LISTED or event.kind in ("VF", "asystole"):
                notes = [event.run, "to the end" * event.ongoing, "no alarm" * (event.priority == "off")]
                span = f"{clock(event.start):>8} to {clock(event.end):>8}"
                line = f"{span}  {event.kind:<12}{event.end - event.start:6.0f} s"
                yield f"{line}  {', '.join(filter(None, notes))}".rstrip()
        more = [
            f"{n - _LISTED} {kind}"
            for kind, n in counts.items()
            if n > _LISTED and kind not in ("VF", "asystole")
        ]
        if more:
            yield f"further events, which --json lists: {', '.join(more)}"
        if self.brief:
            listed = (f"{count} {rhythm} ({seconds} s)" for rhythm, (count, seconds) in self.brief.items())
            yield f"episodes that raised no event: {', '.join(listed)}"
        if last := self.pending:
            yield f"the last {last['end'] - last['start']:.0f} s are {last['rhythm']}"


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"
