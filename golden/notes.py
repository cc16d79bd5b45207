"""Notes: packets of two words in which the rhythm core tells of its events, if its table says `send_notes`.

The first word has `NOTE`, a topic and, for an event, its priority and kind. The notes of a second come just before
its result. Each active event has one in every second, so a host that joins late or loses one knows them all the same.
"""

from dataclasses import dataclass
from enum import IntEnum

from .formats import Integers

#: Bit 14 says that a packet has two words, and bit 13 that it is no beat.
NOTE = 3 << 13
KIND_MASK, TOPIC_MASK, PRIORITY_SHIFT = 0xF, 0xF0, 8
(
    ACTIVE,  # an event, and the seconds since its finding began
    ENDED,  # an event, and the seconds since its finding was last there
    RUN_BEATS,  # during VT, the longest run of ventricular beats that reaches into this second
    RUN_RATE,  # and its rate in bpm
    COMPRESSION_RATE,  # per minute; 0 if unknown
) = range(0x10, 0x60, 0x10)


class Kind(IntEnum):
    """The codes are public."""

    VF = 0
    asystole = 1
    VT = 2
    pause = 3
    AF = 4
    tachycardia = 5
    bradycardia = 6
    bigeminy = 7
    trigeminy = 8
    compressions = 9
    no_signal = 10

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")


KINDS = len(Kind)


class Priority(IntEnum):
    off = 0
    low = 1
    medium = 2
    high = 3


#: The usual seconds by which a finding starts, and ends, later than what it finds.
LAGS_S = {
    Kind.VF: (2, 1),
    Kind.asystole: (3, 1),
    Kind.VT: (2, 1),
    Kind.pause: (3, 1),
    Kind.AF: (6, 6),
    Kind.tachycardia: (3, 3),
    Kind.bradycardia: (4, 3),
    Kind.bigeminy: (5, 2),
    Kind.trigeminy: (7, 2),
    Kind.compressions: (2, 1),
    Kind.no_signal: (0, 0),
}


@dataclass
class Event:
    """Times are seconds on the recording's clock."""

    kind: Kind
    priority: Priority
    #: When it is thought to have begun, and when the core announced it.
    start: float
    raised: float
    #: When it is thought to have ended, and when the core let go of it. None while it lasts.
    end: float | None = None
    cleared: float | None = None
    #: Of VT: its longest run.
    beats: int | None = None
    rate_bpm: int | None = None


class EventLog:
    """Gathers events from notes, as they come."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.active: dict[Kind, Event] = {}
        self._ends = dict.fromkeys(Kind, 0.0)
        self._longer = False

    def take(self, t: float, head: int, value: int) -> None:
        """A note of the second that ends at `t`. One of a later release is passed over."""
        topic, code = head & TOPIC_MASK, head & KIND_MASK
        if topic == ACTIVE and code < KINDS and (kind := Kind(code)) not in self.active:
            start = max(t - value - LAGS_S[kind][0], self._ends[kind])
            self.active[kind] = Event(kind, Priority(head >> PRIORITY_SHIFT & 3), start, t)
            self.events.append(self.active[kind])
        elif topic == ENDED and code in self.active:
            self.close(Kind(code), t, t - value - LAGS_S[Kind(code)][1] * (value > 0))
        elif topic == RUN_BEATS and (event := self.active.get(Kind.VT)):
            self._longer = value > (event.beats or 0)
            event.beats = max(value, event.beats or 0)
        elif topic == RUN_RATE and self._longer and (event := self.active.get(Kind.VT)):
            event.rate_bpm = value

    def close(self, kind: Kind, cleared: float, end: float) -> None:
        event = self.active.pop(kind)
        event.end = self._ends[kind] = max(end, event.raised)
        event.cleared = cleared


def events_of(notes: Integers) -> list[Event]:
    """From rows of `Results.notes`, in the order in which they were raised."""
    log = EventLog()
    for second, head, value in notes.tolist():
        log.take(second + 1.0, head, value)
    return log.events
