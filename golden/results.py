"""What a core reports, as packets of 16-bit words and as arrays.

A second is `SECOND_WORDS` words: status, score, frequency and radius of two poles, heart rate in bpm.
A beat is `BEAT_WORDS` words: status, and the R peak's position in 250 Hz samples from the start of the
second that is being taken in, which is negative for a peak in an earlier second.
`golden.notes` has a third kind of packet, which is sent only on request.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .config import INPUT_HZ
from .formats import HZ, RADIUS, SCORE, Floats, Integers
from .notes import COMPRESSION_RATE, NOTE, TOPIC_MASK, Event, events_of

SECOND_WORDS, BEAT_WORDS = 7, 2

# The status word of a second.
RHYTHM_MASK = 0xF
SHOCK, CONVERGED, AF, BRADYCARDIA, TACHYCARDIA, PAUSE, COMPRESSIONS, TOO_FAST = (
    1 << bit for bit in range(4, 12)
)
#: Two bits from here on hold the highest `notes.Priority` of the active events.
ALARM_SHIFT = 12
# The status word of a beat.
BEAT, VENTRICULAR, SUPRAVENTRICULAR = 1 << 14, 1, 2


class Rhythm(IntEnum):
    """The codes are public. The VF core alone gives only the first four."""

    other = 0
    VF = 1
    asystole = 2
    unreadable = 3
    VT = 4
    pause = 5
    AF = 6
    tachycardia = 7
    bradycardia = 8
    sinus = 9


@dataclass(frozen=True)
class Results:
    """One row per segment in the first five arrays, and one per beat in the next three."""

    status: Integers
    score: Floats
    pole_hz: Floats
    pole_radius: Floats
    heart_rate: Integers
    #: Seconds on the recording's clock.
    beat_time: Floats
    beat_ventricular: NDArray[np.bool_]
    #: A supraventricular ectopic beat.
    beat_supraventricular: NDArray[np.bool_]
    #: A row for each note: the number of its second from 0, and its two words.
    notes: Integers = field(default_factory=lambda: np.zeros((0, 3), np.int64))

    def flag(self, bit: int) -> NDArray[np.bool_]:
        return self.status & bit != 0

    @property
    def shock(self) -> NDArray[np.bool_]:
        return self.flag(SHOCK)

    @property
    def rhythm(self) -> Integers:
        return self.status & RHYTHM_MASK

    @property
    def alarm(self) -> Integers:
        """The highest priority of each second's events."""
        return self.status >> ALARM_SHIFT & 3

    @property
    def events(self) -> list[Event]:
        return events_of(self.notes)

    @property
    def compression_rate(self) -> Integers:
        """Per minute, for each second of a whole recording; 0 where there is none."""
        rates, own = np.zeros_like(self.status), self.notes[self.notes[:, 1] & TOPIC_MASK == COMPRESSION_RATE]
        rates[own[:, 0]] = own[:, 2]
        return rates

    @property
    def beat_class(self) -> NDArray[np.str_]:
        return np.select([self.beat_ventricular, self.beat_supraventricular], ["V", "S"], "N")

    @classmethod
    def decode(cls, words: Integers | Sequence[int], seconds_before: int = 0) -> Self:
        """Unpacks whole packets of signed words."""
        words = np.asarray(words, np.int64)
        seconds, beats, notes, at, listed = [], [], [], 0, words.tolist()
        while at < len(listed):
            if listed[at] & NOTE == NOTE:
                notes.append((seconds_before + len(seconds), *listed[at : at + BEAT_WORDS]))
                at += BEAT_WORDS
            elif listed[at] & BEAT:
                beats.append((at, seconds_before + len(seconds)))
                at += BEAT_WORDS
            else:
                seconds.append(at)
                at += SECOND_WORDS
        rows = words[np.array(seconds, int)[:, None] + np.arange(SECOND_WORDS)]
        beat_at, beat_second = np.array(beats, int).reshape(-1, 2).T
        return cls(
            status=rows[:, 0],
            score=SCORE.real(rows[:, 1]),
            pole_hz=HZ.real(rows[:, [2, 4]]),
            pole_radius=RADIUS.real(rows[:, [3, 5]]),
            heart_rate=rows[:, 6],
            beat_time=(beat_second * INPUT_HZ + words[beat_at + 1]) / INPUT_HZ,
            beat_ventricular=words[beat_at] & VENTRICULAR != 0,
            beat_supraventricular=words[beat_at] & SUPRAVENTRICULAR != 0,
            notes=np.array(notes, np.int64).reshape(-1, 3),
        )

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        parts = parts or [cls.decode([])]
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))
