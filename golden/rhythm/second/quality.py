"""How far a lead's beats can be trusted beside those of other leads: how they stand out from what is around them."""

from ...kernel import ONE, kernel, mul
from ...storage import Signals

#: A `rules.CONTRAST` of this has no quality, and one that is a quarter higher has all.
LEAST_CONTRAST = ONE * 65 // 100
#: A lead of the first quality is clear. The waves of VF do not reach the second.
CLEAR, ORDINARY = ONE * 7 // 10, ONE * 4 // 10
#: The poorest lead counts as one of this quality.
POOREST = ONE // 16


class Quality(Signals):
    #: From 0 to `ONE`.
    level: int


@kernel
def take_beat(s: Quality, contrast: int) -> None:
    """It falls faster than it recovers."""
    change = max(0, min(4 * (contrast - LEAST_CONTRAST), ONE)) - s.level
    s.level += change >> 1 if change < 0 else change >> 2


@kernel
def lose(s: Quality) -> None:
    s.level = 0


@kernel
def weight(level: int) -> int:
    """Of a lead's log odds."""
    return mul(max(level, POOREST), max(level, POOREST))
