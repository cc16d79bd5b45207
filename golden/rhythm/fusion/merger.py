"""Joins the beats that the leads give within a short time into one, or drops them."""

from ...kernel import ONE, kernel, mul
from ...storage import State
from ..fuzzy.inference import LOG_ODDS
from ..lead.state import Beat
from ..second.quality import CLEAR, weight

#: In ticks: how long a beat waits for the other leads, 112 ms. Within 192 ms of its first sighting another is the
#: same one, so a beat that is not believed waits that long for support.
WAIT, SAME = 14, 24
#: A lead whose quality is this far below that of a beating lead is not believed against it.
OUTCLASSED = ONE * 8 // 100
#: A ventricular beat can look quite normal from one side, so no lead may be surer than this that it is.
SUREST_NORMAL = -7 * LOG_ODDS


class Merger(State):
    #: Leads that have shown the open beat, and the ticks since the first did.
    votes: int
    waited: int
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
        s.waited, s.peak_age, s.age = s.waited + 1, s.peak_age + 2, s.age + 2


@kernel
def take_vote(s: Merger, beat: Beat, quality: int, alone: bool) -> None:
    """A lead that is `alone` is its own judge of what is a new beat."""
    if s.votes == 0:
        if s.guard and not alone:
            return
        s.waited, s.quality, s.ventricular, s.supraventricular = 0, -1, 0, 0
    share = ONE if alone else weight(quality)
    s.votes += 1
    s.ventricular += mul(max(beat.ventricular_odds, SUREST_NORMAL), share)
    s.supraventricular += mul(beat.supraventricular_odds, share)
    if quality > s.quality:
        s.quality, s.peak_age, s.age = quality, beat.peak_age, beat.age
    elif quality == s.quality:
        s.peak_age, s.age = max(s.peak_age, beat.peak_age), max(s.age, beat.age)


@kernel
def is_due(s: Merger, leads: int) -> bool:
    """With so many `leads` there."""
    return s.votes > 0 and (s.waited >= WAIT or s.votes >= leads)


@kernel
def decide(s: Merger, best: int) -> bool:
    """Says whether the open beat is one, and so closes it. `best` is the highest quality among the beating leads."""
    believed = s.votes > 1 or s.quality >= CLEAR or s.quality >= best - OUTCLASSED
    if believed:
        s.guard = SAME - s.waited
    if believed or s.waited == SAME:
        s.votes = 0
    return believed
