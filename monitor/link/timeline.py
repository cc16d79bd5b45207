"""Puts a board's frames on one clock that only moves forward, and says where something is missing."""

from dataclasses import dataclass, replace

from ...golden import notes, results
from ...golden.device.acquisition import LEAD_HZ, twelve_leads
from ...golden.device.protocol import FRAME_SAMPLES, WRAP, Frame, Note, Result, Samples
from ...golden.formats import Floats
from ...golden.notes import Event, EventLog, Priority
from ...golden.results import Results, Rhythm
from .pace import Pace

#: The board's clock may run this far ahead of the host's, in buffers, before it counts as another run's.
_SLACK_S = 60
#: More than a second has.
_MOST_NOTES = 64


@dataclass(frozen=True, eq=False)
class Block:
    """Twelve leads in mV, a row for each sample from number `start` on."""

    start: int
    leads: Floats


@dataclass(frozen=True)
class Gap:
    start: int
    length: int


@dataclass(frozen=True)
class Beat:
    sample: int
    label: str


@dataclass(frozen=True)
class Second:
    """The board's decision on the second that ends before `sample`."""

    sample: int
    rhythm: str
    shock: bool
    alarms: tuple[str, ...]
    heart_rate_bpm: int | None
    #: Frequency in Hz and radius.
    poles: tuple[tuple[float, float], ...]
    compressions: bool = False
    compressions_per_minute: int | None = None
    too_fast: bool = False
    #: The highest priority of the board's events, also of any whose note was lost.
    priority: str = Priority.off.name


@dataclass(frozen=True)
class Events:
    """The events that last, and those that have just `ended`. Their times are sample numbers over `LEAD_HZ`."""

    active: tuple[Event, ...]
    ended: tuple[Event, ...]


Item = Block | Gap | Beat | Second | Events

_ALARMS = {
    "af": results.AF,
    "bradycardia": results.BRADYCARDIA,
    "tachycardia": results.TACHYCARDIA,
    "pause": results.PAUSE,
}


class Timeline:
    """Samples are numbered from the first that arrives.

    Within a run of the board a gap is exact. Across a restart only the host's clock can measure it. The core
    takes its samples to come at the nominal rate, so rates and frequencies are corrected by `pace`.
    """

    def __init__(self, pace: Pace | None = None) -> None:
        self._pace = pace or Pace()
        #: The number of the next sample, and how many of those before it never came.
        self.end = self.missing = 0
        self._run: int | None = None
        self._origin = self._second = 0
        self._heard = 0.0
        self._log = EventLog()
        #: The notes since the last result, and the frames that the link had lost by then.
        self._notes: list[Note] = []
        self._lost: int | None = None

    def take(self, frame: Frame, now: float) -> list[Item]:
        if isinstance(frame, Samples):
            return self._samples(frame, now)
        if isinstance(frame, Result) and frame.run == self._run:
            return self._result(frame)
        if isinstance(frame, Note) and frame.run == self._run:
            self._notes = [*self._notes[-_MOST_NOTES:], frame]
        return []

    def _unwrapped(self, second: int) -> int:
        return self._second + (second - self._second + WRAP // 2) % WRAP - WRAP // 2

    def _samples(self, frame: Samples, now: float) -> list[Item]:
        self._second = self._unwrapped(frame.second)
        position, away_s = self._second * LEAD_HZ + frame.offset, now - self._heard
        gap = self._origin + position - self.end
        items: list[Item] = []
        if frame.run != self._run or not 0 <= gap <= (away_s * 1.1 + _SLACK_S) * LEAD_HZ:
            gap = 0 if self._run is None else max(round(away_s * self._pace.hz), FRAME_SAMPLES)
            self._run, self._origin, self._notes = frame.run, self.end + gap - position, []
            items += self._events(self.end / LEAD_HZ, gone=set(self._log.active))
        items += [Gap(self.end, gap)] if gap else []
        items.append(Block(self.end + gap, twelve_leads(frame.codes)))
        self.end, self.missing, self._heard = self.end + gap + len(frame.codes), self.missing + gap, now
        return items

    def _result(self, frame: Result) -> list[Item]:
        start, found = self._origin + self._unwrapped(frame.second) * LEAD_HZ, Results.decode(frame.words)
        own = [note.words for note in self._notes if note.second == frame.second]
        whole, self._notes, self._lost = frame.lost == self._lost, [], frame.lost
        if abs(start - self.end) > _SLACK_S * LEAD_HZ:
            return []  # its samples have not shown yet where it belongs
        if len(found.beat_time):
            return [Beat(start + round(found.beat_time[0] * LEAD_HZ), str(found.beat_class[0]))]
        speed, t = self._pace.hz / LEAD_HZ, start / LEAD_HZ + 1
        told = {head & notes.TOPIC_MASK: value for head, value in own}
        second = Second(
            start + LEAD_HZ,
            Rhythm(found.rhythm[0]).name,
            bool(found.shock[0]),
            tuple(name for name, bit in _ALARMS.items() if found.flag(bit)[0]),
            round(int(found.heart_rate[0]) * speed) or None,
            tuple(zip((found.pole_hz[0] * speed).tolist(), found.pole_radius[0].tolist(), strict=True)),
            bool(found.flag(results.COMPRESSIONS)[0]),
            round(told.get(notes.COMPRESSION_RATE, 0) * speed) or None,
            bool(found.flag(results.TOO_FAST)[0]),
            Priority(found.alarm[0]).name,
        )
        for words in own:
            self._log.take(t, *words)
        # Where the note of an event's end was lost, the first second that comes whole without the event ends it.
        noted = {head & notes.KIND_MASK for head, _ in own if head & notes.TOPIC_MASK == notes.ACTIVE}
        return [*self._events(t, gone=self._log.active.keys() - noted if whole else set()), second]

    def _events(self, t: float, gone: set[notes.Kind]) -> list[Item]:
        """Ends those that are `gone` at `t`. Gives nothing while there are no events."""
        log = self._log
        for kind in gone:
            log.close(kind, t, t)
        ended = tuple(event for event in log.events if event.end is not None)
        log.events = list(log.active.values())
        return [Events(tuple(map(replace, log.events)), ended)] if ended or log.events else []
