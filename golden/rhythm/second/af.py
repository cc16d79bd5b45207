"""AF from the RR intervals between supraventricular beats, and from the P waves before them.

Ectopic beats, bigeminy and sinus arrhythmia make intervals irregular too, but their patterns recur. So
the main evidence is how far each pair of successive intervals lies from the nearest earlier pair.
"""

from ...config import INPUT_HZ
from ...kernel import ONE, clamp, divide, kernel, mul, words
from ...network.layout import ACTIVATION
from ...storage import Signals, State, Table, array
from ..fuzzy.inference import LOG_ODDS

#: A pair of intervals is compared with this many earlier pairs.
PAIRS = 8
#: Intervals before the first that is measured, and before the first that is judged.
MEASURED_FROM, JUDGED_FROM = 4, 8
#: The inputs are plain means of this many measurements at first, and forget at that pace from then on.
MEMORY = 20
#: The evidence stops here on either side, so a change of mind takes a few beats but no more.
CONVICTION = 4 * LOG_ODDS
#: Fewer intervals than these say nothing for sinus rhythm, and for AF.
FOR_SINUS, FOR_AF = 3, 5
#: And AF must be the plainer the fewer there are: by 5/32 in log odds for each that is missing of these.
AMPLE, PER_MISSING = 14, ACTIVATION.one * 5 // 32
#: Nor do old ones speak. A beat that ends no interval adds one to the drought and any other takes two, as in trigeminy.
STARVED, LONGEST_DROUGHT = 5, 8
#: What stands for `P_WAVE` and `FAMILIAR` where only beat times are known. No rule holds for either.
UNKNOWN_P_WAVE, UNKNOWN_FAMILIAR = 0, ONE

# Each difference counts in full from this part of the mean interval on, so that one pause cannot dominate.
_NOVEL, _LONGER, _LURCH = ONE * 15 // 100, ONE * 5 // 100, ONE * 30 // 100
#: Intervals count up to this many seconds, and their mean follows them at least at this rate.
_SLOW, _PERIOD_RATE = ONE * 6 // 5, ONE >> 3
_SAMPLE = ONE // INPUT_HZ
#: Samples are scaled up by this, for the parts above to keep their precision.
_FINE = 256


class AfTable(Table):
    #: Not zero to use the `band` method instead.
    af_by_band: int


class Means(Signals):
    """`fuzzy.rules` says what each is."""

    novelty: int
    lengthening: int
    lurch: int
    atrial: int
    orderly: int
    period: int


_MEANS, _PERIOD = Means.size(), Means.address("period")


class Af(State):
    #: The newest first, times `_FINE`.
    intervals: list[int] = array(PAIRS + 2)
    #: The newest interval's part in each mean.
    newest: Means
    interval_count: int
    evidence: int
    drought: int


@kernel
def forget_intervals(s: Af) -> None:
    s.evidence = s.interval_count = s.drought = 0


@kernel
def count_beat(s: Af, ends_interval: bool) -> None:
    s.drought = max(s.drought - 2, 0) if ends_interval else min(s.drought + 1, LONGEST_DROUGHT)


@kernel
def has_intervals(s: Af, least: int) -> bool:
    return s.interval_count >= least and s.drought < STARVED


@kernel
def handicap(s: Af) -> int:
    return max(AMPLE - s.interval_count, 0) * PER_MISSING


@kernel
def take_interval(s: Af, means: Means, samples: int, p_wave: int, familiar: int) -> bool:
    """Takes the time between two supraventricular beats at 250 Hz, and two inputs of the second beat.

    Says whether the `means` are ready to be judged.
    """
    interval, last = samples * _FINE, s.intervals[0]
    nearest = interval
    for age in range(PAIRS, -1, -1):
        s.intervals[age + 1] = s.intervals[age]
        if age < PAIRS and age + 1 < s.interval_count:
            nearest = min(nearest, abs(interval - s.intervals[age]) + abs(last - s.intervals[age + 2]))
    s.intervals[0] = interval
    s.interval_count = min(s.interval_count + 1, MEASURED_FROM + MEMORY)
    if s.interval_count <= MEASURED_FROM:
        return False

    twice, newest = interval + last, s.newest
    newest.novelty = divide(nearest, mul(twice, _NOVEL >> 1))
    newest.lengthening = divide(max(interval - last, 0), mul(twice, _LONGER >> 1))
    newest.lurch = divide(abs(interval - s.intervals[2]), mul(twice, _LURCH >> 1))
    newest.atrial, newest.orderly, newest.period = p_wave, familiar, min(samples * _SAMPLE, _SLOW)
    usual = divide(1, s.interval_count - MEASURED_FROM)
    for n in range(_MEANS):
        rate = max(usual, _PERIOD_RATE) if n == _PERIOD else usual
        words(means)[n] += mul(words(newest)[n] - words(means)[n], rate)
    return s.interval_count >= JUDGED_FROM


@kernel
def add_evidence(s: Af, score: int) -> None:
    """Takes what the rules make of the means."""
    s.evidence = clamp(s.evidence + score, CONVICTION)


@kernel
def fibrillating(s: Af) -> bool:
    return s.evidence > 0
