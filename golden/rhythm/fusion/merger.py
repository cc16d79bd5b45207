"""Joins the beats that the leads give within a short time into one, or drops them."""

from ...kernel import ONE, kernel, mul
from ...storage import State
from ..lead.state import Beat
from ..second.quality import CLEAR

#: In ticks: how long a beat waits for the other leads, 112 ms, and within how long of its first sighting another
#: is the same one, 192 ms.
WAIT, SAME = 14, 24
#: A lead whose quality is this far below that of a beating lead is not believed against it.
OUTCLASSED = ONE * 15 // 100
#: The weight of the poorest lead.
LEAST_WEIGHT = ONE // 16


class Merger(State):
    #: Leads that have shown the open beat, and the ticks that it still waits.
    votes: int
    waiting: int
    #: Ticks for which a beat is still the last one that was given.
    guard: int
    #: Sums of log odds times weights.
    ventricular: int
    supraventricular: int
    #: Of the best lead that has shown it: its quality, and the ages of `Beat`.
    quality: int
    peak_age: int
    age: int


@kernel
def tick(s: Merger) -> None:
    s.guard = max(s.guard - 1, 0)
    if s.votes:
        s.waiting, s.peak_age, s.age = s.waiting - 1, s.peak_age + 2, s.age + 2


@kernel
def take_vote(s: Merger, beat: Beat, quality: int, alone: bool) -> None:
    """A lead that is `alone` is its own judge of what is a new beat."""
    if s.votes == 0:
        if s.guard and not alone:
            return
        s.waiting, s.quality, s.ventricular, s.supraventricular = WAIT, -1, 0, 0
    weight = ONE if alone else max(quality, LEAST_WEIGHT)
    s.votes += 1
    s.ventricular += mul(beat.ventricular_odds, weight)
    s.supraventricular += mul(beat.supraventricular_odds, weight)
    if quality > s.quality:
        s.quality, s.peak_age, s.age = quality, beat.peak_age, beat.age
    elif quality == s.quality:
        s.peak_age, s.age = max(s.peak_age, beat.peak_age), max(s.age, beat.age)


@kernel
def is_due(s: Merger, leads: int) -> bool:
    """With so many `leads` there."""
    return s.votes > 0 and (s.waiting == 0 or s.votes >= leads)


@kernel
def decide(s: Merger, best: int) -> bool:
    """Closes the open beat, and says whether it is one. `best` is the highest quality among the beating leads."""
    believed = s.votes > 1 or s.quality >= CLEAR or s.quality >= best - OUTCLASSED
    if believed:
        s.guard = SAME - WAIT + s.waiting
    s.votes = 0
    return believed
