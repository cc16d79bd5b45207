"""How far a lead's beats can be trusted beside those of other leads."""

from typing import NamedTuple, Self

from ..alarms import RateMeter
from ..beats.qrs import LATENCY_S
from ..signals import samples

#: A beat of the first `Timing.contrast` has no quality, and one of the second has all.
LEAST_CONTRAST, FULL_CONTRAST = 0.65, 0.9
#: A lead's quality follows that of its beats at these rates.
FALLING, RISING = 1 / 2, 1 / 4
#: The poorest lead counts as one of this quality.
POOREST = 1 / 16
#: A lead is on time for this long after a beat, or for one and a half of the interval before.
LATELY_S = 1.4


def followed(quality: float, contrast: float) -> float:
    """After a beat."""
    own = max(0.0, min((contrast - LEAST_CONTRAST) / (FULL_CONTRAST - LEAST_CONTRAST), 1.0))
    return quality + (own - quality) * (FALLING if own < quality else RISING)


def weight(quality: float) -> float:
    return max(quality, POOREST) ** 2


class Credibility(NamedTuple):
    quality: float
    #: The instant from which it is no longer on time.
    late: int

    @classmethod
    def of(cls, quality: float, meter: RateMeter) -> Self:
        patience = max(samples(meter.intervals_s[0]) * 3 // 2, samples(LATELY_S))
        return cls(quality, meter.last + samples(LATENCY_S) + patience)
