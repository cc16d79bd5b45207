"""Results in the form that users get: seconds, beats and episodes on the recording's clock."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..golden import results as bits
from ..golden.config import ANALYSIS_HZ, Config
from ..golden.formats import Integers
from ..golden.results import Results, Rhythm

_ALARMS = {"bradycardia": bits.BRADYCARDIA, "tachycardia": bits.TACHYCARDIA, "pause": bits.PAUSE}
_UNREMARKABLE = (Rhythm.other, Rhythm.sinus)
#: A summary only counts shorter episodes, unless they are urgent.
_BRIEF_S, _URGENT = 10, (Rhythm.VF, Rhythm.VT, Rhythm.asystole, Rhythm.pause)
#: The seconds of `other` just before advice, up to this many, are the onset of VF.
_ONSET_S = 5


@dataclass(frozen=True)
class Analysis:
    """The rhythm of one lead. `seconds`, `beats` and `episodes` are those of `ecgate analyze --json`."""

    record: str
    engine: str
    model: str
    duration_s: float
    results: Results
    config: Config

    @cached_property
    def _rows(self) -> Integers:
        """For each whole second, the last segment that had ended by then; -1 where none had."""
        ends = np.arange(1, int(self.duration_s + 1e-9) + 1) * ANALYSIS_HZ
        return np.minimum(ends // self.config.segment, len(self.results.status)) - 1

    @cached_property
    def rhythm(self) -> Integers:
        """The `Rhythm` code of each whole second."""
        return np.append(self.results.rhythm, Rhythm.unreadable)[self._rows]

    def _seconds(self) -> Iterator[dict[str, Any]]:
        results = self.results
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
    def beat_counts(self) -> NDArray[np.bool_]:
        """For each beat, whether it counts. What is marked in VF, or in its onset, is no beat."""
        seconds = np.minimum(self.results.beat_time.astype(int), len(self.rhythm))
        in_vf = np.append(self.rhythm == Rhythm.VF, False)
        for _ in range(_ONSET_S):
            in_vf[:-1] |= in_vf[1:] & (self.rhythm == Rhythm.other)
        return ~in_vf[seconds]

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

    def json_parts(self) -> Iterator[str]:
        """One line of JSON in pieces, so that a long recording's is never in memory at once."""
        head = {"record": self.record, "engine": self.engine, "model": self.model}
        yield json.dumps(head | {"duration_s": round(self.duration_s, 3)})[:-1]
        for key, items in (
            ("seconds", self._seconds()),
            ("beats", self._beats()),
            ("episodes", self.episodes),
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
        lines = [f"{self.record}: {clock(self.duration_s)}, model {self.model}, {self.engine} engine"]
        if len(rates):
            lines.append(
                f"  {beats.total()} beats, {beats['V']} ventricular, {beats['S']} supraventricular ectopic; "
                f"median rate {np.median(rates):.0f} bpm"
            )
        advised = f"shock advised for {shock.sum()} s, first at {clock(np.argmax(shock) + 1.0)}"
        lines.append(f"  {advised if shock.any() else 'no shock advised'}")
        brief: Counter[str] = Counter()
        for episode in self.episodes:
            rhythm, start, end = episode.values()
            if end - start < _BRIEF_S and Rhythm[rhythm] not in _URGENT:
                brief[rhythm] += 1
            else:
                lines.append(f"  {clock(start):>8} to {clock(end):>8}  {rhythm:<12}{end - start:6.0f} s")
        if brief:
            counts = ", ".join(f"{count} {rhythm}" for rhythm, count in brief.items())
            lines.append(f"  episodes under {_BRIEF_S} s: {counts}")
        return "\n".join(lines)


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"
