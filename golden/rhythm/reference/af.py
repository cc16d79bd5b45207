"""The `rr` AF method: intervals between normal beats whose patterns do not repeat."""

from collections import deque
from itertools import pairwise

from ..fuzzy.rules import AF_RULES
from ..settings import RhythmSettings
from .fuzzy import AfMeans, Likeness, RuleSet

#: A pair of intervals is compared with this many earlier pairs.
PAIRS = 8
#: So many intervals pass before the first is measured; and the first that is judged has this number.
UNMEASURED, FIRST_JUDGED = 4, 8
#: The means are over this many intervals, and that of the period over fewer.
MEMORY, PERIOD_MEMORY = 20, 8
#: Each difference counts in full from this share of the pair's mean on.
NOVEL, LONGER, LURCH = 0.15, 0.05, 0.30
SLOWEST_S = 1.2
#: The evidence stops at these log odds.
CONVICTION = 4.0
#: Fewer intervals than these say nothing for sinus rhythm, and for AF.
FOR_SINUS, FOR_AF = 3, 5
#: Each that is missing of so many takes this from the log odds of AF.
AMPLE, PER_MISSING = 14, 5 / 32
#: None speak in a drought of this many beats that end none. It counts up to the second number, and an interval
#: takes two away.
STARVED, LONGEST_DROUGHT = 5, 8


class Irregularity:
    def __init__(self, settings: RhythmSettings) -> None:
        self._rules = RuleSet(AF_RULES, settings.af_weights)
        self._intervals: deque[float] = deque(maxlen=PAIRS + 1)
        self._count = self._drought = 0
        self.means = AfMeans()
        #: The log odds of AF.
        self.evidence = 0.0

    def forget(self) -> None:
        self._intervals.clear()
        self._count, self._drought, self.evidence = 0, 0, 0.0

    def has(self, intervals: int) -> bool:
        return self._count >= intervals and self._drought < STARVED

    @property
    def handicap(self) -> float:
        return max(AMPLE - self._count, 0) * PER_MISSING

    def miss(self) -> None:
        """Takes a beat that ends no interval between normal ones."""
        self._drought = min(self._drought + 1, LONGEST_DROUGHT)

    def take(self, interval_s: float, likeness: Likeness) -> None:
        """Takes the interval between two normal beats, and the second one's likeness."""
        self._count, self._drought = self._count + 1, max(self._drought - 2, 0)
        if self._count > UNMEASURED:
            last, before_last = self._intervals[0], self._intervals[1]
            mean = (interval_s + last) / 2
            distances = (abs(interval_s - a) + abs(last - b) for a, b in pairwise(self._intervals))
            newest = AfMeans(
                novelty=min(min(interval_s, *distances) / (NOVEL * mean), 1.0),
                lengthening=min(max(interval_s - last, 0.0) / (LONGER * mean), 1.0),
                lurch=min(abs(interval_s - before_last) / (LURCH * mean), 1.0),
                atrial=likeness.p_wave,
                orderly=likeness.familiar,
                period=min(interval_s, SLOWEST_S),
            )
            self.means = AfMeans._make(
                old
                + (new - old) / min(self._count - UNMEASURED, PERIOD_MEMORY if name == "period" else MEMORY)
                for name, old, new in zip(AfMeans._fields, self.means, newest, strict=True)
            )
        self._intervals.appendleft(interval_s)
        if self._count >= FIRST_JUDGED:
            self.evidence = max(-CONVICTION, min(self.evidence + self._rules(self.means), CONVICTION))
