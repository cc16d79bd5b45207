"""Events as a person is told of them, and the findings that raised none."""

from dataclasses import dataclass
from typing import Any, Self

from ..golden import notes
from ..golden.notes import LAGS_S, Kind
from ..golden.rhythm.alarms.settings import AlarmSettings

#: The kinds, the worst first.
KINDS = tuple(kind.label for kind in Kind)
URGENT = ("VF", "asystole", "VT", "pause")
_USUAL = AlarmSettings()


@dataclass(frozen=True)
class Event:
    """Times are seconds on the recording's clock. One that is `ongoing` has the last whole second as its end."""

    kind: str
    priority: str
    start: float
    raised: float
    end: float
    ongoing: bool = False
    #: Of VT: its longest run.
    beats: int | None = None
    rate_bpm: int | None = None

    @classmethod
    def of(cls, event: notes.Event, seconds: int) -> Self:
        end = float(seconds) if event.end is None else event.end
        times = float(event.start), event.raised, float(end)
        return cls(
            event.kind.label, event.priority.name, *times, event.end is None, event.beats, event.rate_bpm
        )

    @classmethod
    def standing_for(cls, episode: dict[str, Any], seconds: int) -> Self | None:
        """For an episode that no alarm block has judged; None unless it is urgent, or long and unreadable."""
        rhythm, start, end = episode.values()
        if rhythm not in (*URGENT, "unreadable"):
            return None
        kind = Kind.no_signal if rhythm == "unreadable" else Kind[rhythm]
        alarm = getattr(_USUAL, kind.name.lower())
        if (raised := start + 1 + alarm.hold_off_s) > end:
            return None
        return cls(kind.label, alarm.priority, max(start - LAGS_S[kind][0], 0.0), raised, end, end >= seconds)

    @property
    def run(self) -> str:
        """Of VT, in words; else empty."""
        rate = f" at {self.rate_bpm} bpm" * bool(self.rate_bpm)
        return f"longest run {self.beats} beats{rate}" * bool(self.beats)

    def as_json(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if self.kind == "VT" or key not in _OF_VT}


_OF_VT = ("beats", "rate_bpm")
