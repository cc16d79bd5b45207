"""The alarm block: an event is raised when its finding has lasted, and ends when that has stayed away."""

from dataclasses import dataclass

from .... import notes
from ....model import Model
from ....notes import Kind, Priority
from ....results import Rhythm
from ...alarms.settings import Alarm
from ..alarms import VT_BEATS
from ..findings import Findings
from .ectopy import Ectopy

_OF_BEATS = {Kind.pause, Kind.AF, Kind.tachycardia, Kind.bradycardia, Kind.bigeminy, Kind.trigeminy}
#: What each of these events implies, and so ends or keeps from being raised.
COVERS = {
    Kind.VF: {Kind.VT, Kind.no_signal, *_OF_BEATS},
    Kind.asystole: _OF_BEATS,
    Kind.compressions: {Kind.no_signal},
}
#: An extreme rate needs no more seconds than these. A second without a finding takes `SETBACK_S` away.
EXTREME_S, SETBACK_S = 2, 2
#: The largest value of a note.
MOST = 32767

#: The two words of a note.
Note = tuple[int, int]


@dataclass
class _Event:
    alarm: Alarm
    active: bool = False
    #: The seconds that speak for raising it, those without its finding since, and those since that began.
    found_s: int = 0
    missed_s: int = 0
    age_s: int = 0

    def follow(self, found: bool, extreme: bool, barred: bool) -> Note | None:
        """Gives the topic and the value of its note."""
        self.age_s += 1
        if self.active:
            self.missed_s = 0 if found else self.missed_s + 1
            if barred or self.missed_s > self.alarm.release_s:
                self.active, self.found_s, self.age_s = False, 0, 0
                return notes.ENDED, self.missed_s
        else:
            needed_s = self.alarm.hold_off_s + 1
            self.found_s = min(self.found_s + 1, needed_s) if found else max(self.found_s - SETBACK_S, 0)
            if barred or not self.found_s:
                self.age_s = 0
            elif found and self.found_s >= (min(needed_s, EXTREME_S) if extreme else needed_s):
                self.active, self.missed_s = True, 0
        return (notes.ACTIVE, self.age_s) if self.active else None


class AlarmBlock:
    """Call it for each second. It gives that second's notes."""

    def __init__(self, model: Model) -> None:
        self._limits, self._settings = model.rhythm, model.alarms
        self._events = {kind: _Event(getattr(model.alarms, kind.name.lower())) for kind in Kind}

    @property
    def priority(self) -> int:
        """The highest of the active events."""
        return max(
            (Priority[each.alarm.priority] for each in self._events.values() if each.active), default=0
        )

    def __call__(self, second: Findings, ectopy: Ectopy) -> list[Note]:
        found, told, covered = self._found(second, ectopy), [], set[Kind]()
        extreme = {
            Kind.tachycardia: second.rate_bpm >= self._settings.extreme_tachycardia_bpm,
            Kind.bradycardia: second.rate_bpm <= self._settings.extreme_bradycardia_bpm,
        }
        for kind, event in self._events.items():
            barred = kind in covered or event.alarm.priority == "off"
            if note := event.follow(found.get(kind, False), extreme.get(kind, False), barred):
                told.append(
                    (note[0] | kind | Priority[event.alarm.priority] << notes.PRIORITY_SHIFT, note[1])
                )
            if event.active:
                covered |= COVERS.get(kind, set())
        # A lead's word for VT stands for the beat that the joined ones lack.
        if self._events[Kind.VT].active and (run := ectopy.longest).beats >= VT_BEATS - 1:
            told += [(notes.RUN_BEATS, max(run.beats, VT_BEATS)), (notes.RUN_RATE, run.rate_bpm)]
        if second.compressions:
            told.append((notes.COMPRESSION_RATE, second.per_minute))
        return [(notes.NOTE | head, min(value, MOST)) for head, value in told]

    def _found(self, second: Findings, ectopy: Ectopy) -> dict[Kind, bool]:
        """What keeps an event going is less than what raises it."""
        rhythm, bpm, vt = second.rhythm, second.rate_bpm, second.rhythm == Rhythm.VT
        found = {
            Kind.VF: rhythm == Rhythm.VF,
            Kind.asystole: rhythm == Rhythm.asystole,
            Kind.pause: second.pause,
            Kind.compressions: second.compressions,
        }
        if not (bpm or vt):
            return found | {Kind.no_signal: not (second.stopped or rhythm == Rhythm.VF)}
        events, slack = self._events, self._settings.hysteresis_bpm
        return found | {
            Kind.VT: vt,
            Kind.AF: second.af and (events[Kind.AF].active or second.af_odds > self._settings.af_margin),
            Kind.tachycardia: bpm > self._limits.tachycardia_bpm - slack
            if events[Kind.tachycardia].active
            else second.tachycardia and not vt,
            Kind.bradycardia: bpm < self._limits.bradycardia_bpm + slack
            if events[Kind.bradycardia].active
            else second.bradycardia and not second.pause,
            Kind.bigeminy: ectopy.repeats("NV"),
            Kind.trigeminy: ectopy.repeats("NNV"),
        }
