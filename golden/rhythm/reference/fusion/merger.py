"""Joins the beats that the leads give within a short time into one, or drops them."""

from ..lead import Beat
from ..signals import samples
from .quality import weight

#: A beat waits for the other leads for the first time. Within the second, another is the same one.
WAIT_S, SAME_S = 0.112, 0.192
#: One lead alone is believed if it is this clear, or less than this far below the best that is on time.
CLEAR, OUTCLASSED = 0.7, 0.08
#: No lead's log odds of a ventricular beat count as less.
SUREST_NORMAL = -7.0


class Merger:
    def __init__(self) -> None:
        #: The open beat as each lead has shown it, with that lead's quality and weight.
        self._votes: list[tuple[Beat, float, float]] = []
        #: When the last beat that was given was first shown.
        self._given = -samples(1)

    def take(self, beat: Beat, quality: float, alone: bool) -> None:
        """A lead that is `alone` is its own judge of what is a new beat."""
        if self._votes or alone or beat.known - self._given >= samples(SAME_S):
            self._votes.append((beat, quality, 1.0 if alone else weight(quality)))

    def is_due(self, now: int, leads: int) -> bool:
        votes = self._votes
        return bool(votes) and (len(votes) >= leads or now - votes[0][0].known >= samples(WAIT_S))

    def decide(self, now: int, best_on_time: float) -> Beat | None:
        """A beat that is not believed waits for support until `SAME_S`."""
        votes, first = self._votes, self._votes[0][0]
        best = max(quality for _, quality, _ in votes)
        if len(votes) == 1 and best < min(CLEAR, best_on_time - OUTCLASSED):
            if now - first.known >= samples(SAME_S):
                self._votes = []
            return None
        self._votes, self._given = [], first.known
        clearest = [beat for beat, quality, _ in votes if quality == best]
        return first._replace(
            r_peak=min(beat.r_peak for beat in clearest),
            centre=min(beat.centre for beat in clearest),
            ventricular=sum(max(beat.ventricular, SUREST_NORMAL) * share for beat, _, share in votes),
            supraventricular=sum(beat.supraventricular * share for beat, _, share in votes),
        )
