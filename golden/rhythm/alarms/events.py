"""The alarm block: an event is raised when its finding has lasted, and ends when that has stayed away."""

from ...kernel import Port, kernel, put
from ...notes import ACTIVE, COMPRESSION_RATE, ENDED, KINDS, NOTE, PRIORITY_SHIFT, RUN_BEATS, RUN_RATE, Kind
from ...results import Rhythm
from ...storage import State, Table, array
from ..second.conclusion import Findings
from ..second.rate import VT_BEATS, RateTable
from . import ectopy
from .ectopy import Ectopy

VF, ASYSTOLE, VT, PAUSE, AF, TACHYCARDIA, BRADYCARDIA, BIGEMINY, TRIGEMINY, COMPRESSIONS, NO_SIGNAL = (
    1 << kind for kind in Kind
)
_OF_BEATS = PAUSE | AF | TACHYCARDIA | BRADYCARDIA | BIGEMINY | TRIGEMINY
#: What an event of VF, of asystole and of compressions implies, and so ends or keeps from being raised.
_BY_VF, _BY_ASYSTOLE, _BY_COMPRESSIONS = VT | _OF_BEATS | NO_SIGNAL, _OF_BEATS, NO_SIGNAL
#: An extreme rate is raised in the second after its first beyond the limit, since one alone is often a stray beat.
EXTREME_S = 2
_OLDEST = 32767


class AlarmTable(Table):
    """`settings.AlarmSettings` says what each is."""

    send_notes: int
    hold_off: list[int] = array(KINDS)
    release: list[int] = array(KINDS)
    priority: list[int] = array(KINDS)
    hysteresis_bpm: int
    extreme_bradycardia_bpm: int
    extreme_tachycardia_bpm: int
    af_margin: int


class AlarmLimits(AlarmTable, RateTable):
    """What the block reads of a table."""


class Events(State):
    #: A bit for each kind.
    active: int
    #: For each kind: the seconds that speak for raising or ending it, and those since its finding began.
    against: list[int] = array(KINDS)
    age: list[int] = array(KINDS)
    #: The highest of the active events, or 0.
    priority: int


@kernel
def _findings(s: Events, t: AlarmLimits, second: Findings, patterns: Ectopy) -> int:
    """A bit for each kind. What keeps an event going is less than what raises it."""
    rhythm, bpm = second.rhythm, second.heart_rate
    found = (PAUSE if second.pause else 0) | (COMPRESSIONS if second.compressions else 0)
    if rhythm == Rhythm.VF:
        return found | VF
    if rhythm == Rhythm.asystole:
        return found | ASYSTOLE
    if bpm == 0 and rhythm != Rhythm.VT:
        return found if rhythm == Rhythm.pause else found | NO_SIGNAL
    if second.af and (s.active & AF or second.af_odds > t.af_margin):
        found |= AF
    if s.active & TACHYCARDIA:
        found |= TACHYCARDIA if bpm > t.tachycardia_bpm - t.hysteresis_bpm else 0
    elif second.tachycardia and rhythm != Rhythm.VT:
        found |= TACHYCARDIA
    if s.active & BRADYCARDIA:
        found |= BRADYCARDIA if bpm < t.bradycardia_bpm + t.hysteresis_bpm else 0
    elif second.bradycardia and not second.pause:
        found |= BRADYCARDIA
    found |= (BIGEMINY if patterns.bigeminy else 0) | (TRIGEMINY if patterns.trigeminy else 0)
    return found | (VT if rhythm == Rhythm.VT else 0)


@kernel
def _note(t: AlarmLimits, o: Port, topic: int, value: int) -> None:
    if t.send_notes:
        put(o, NOTE | topic)
        put(o, value)


@kernel
def _is_covered(s: Events, bit: int) -> bool:
    by_arrest = (_BY_VF if s.active & VF else 0) | (_BY_ASYSTOLE if s.active & ASYSTOLE else 0)
    return (by_arrest | (_BY_COMPRESSIONS if s.active & COMPRESSIONS else 0)) & bit != 0


@kernel
def close_second(s: Events, t: AlarmLimits, second: Findings, patterns: Ectopy, o: Port) -> None:
    """Sends a note for each event that is active or has just ended."""
    found, bpm, bit = _findings(s, t, second, patterns), second.heart_rate, 1
    extreme = (TACHYCARDIA if bpm >= t.extreme_tachycardia_bpm else 0) | (
        BRADYCARDIA if bpm <= t.extreme_bradycardia_bpm else 0
    )
    s.priority = 0
    for kind in range(KINDS):
        against, age, priority = s.against[kind], min(s.age[kind] + 1, _OLDEST), t.priority[kind] & 3
        barred = priority == 0 or _is_covered(s, bit)
        topic, value = 0, 0
        if s.active & bit:
            against = 0 if found & bit else against + 1
            if against > t.release[kind] or barred:
                s.active, topic, value, against, age = s.active - bit, ENDED, against, 0, 0
        else:
            needed = t.hold_off[kind] + 1
            against = min(against + 1, needed) if found & bit else max(against - 2, 0)
            if against == 0 or barred:
                age = 0
            elif against == needed or (found & extreme & bit and against >= EXTREME_S):
                s.active, against = s.active + bit, 0
        if s.active & bit:
            s.priority, topic, value = max(s.priority, priority), ACTIVE, age
        if topic:
            _note(t, o, topic | kind | priority << PRIORITY_SHIFT, value)
        s.against[kind], s.age[kind], bit = against, age, 2 * bit
    # One lead's VT can complete a run of the joined beats that is a beat short.
    if s.active & VT and patterns.longest >= VT_BEATS - 1:
        _note(t, o, RUN_BEATS, max(patterns.longest, VT_BEATS))
        _note(t, o, RUN_RATE, ectopy.run_bpm(patterns))
    if second.compressions:
        _note(t, o, COMPRESSION_RATE, second.compressions_per_minute)
