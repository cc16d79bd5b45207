"""The QRS detector: peaks of the envelope, the complex under each, and its height and timing against recent beats."""

import math
from typing import NamedTuple

import numpy as np

from ....formats import Integers
from ..fuzzy import Timing
from ..signals import SAMPLE_S, TICK_S, History, against, rounded_down, samples, seconds, window
from . import trace

#: A peak is judged this long after it, so beats are known this long after the lead showed them.
LOOKAHEAD_S = 1.184
LATENCY_S = LOOKAHEAD_S + trace.LAG_S
#: A peak is the highest point within this time, and a higher one up to `RIVAL_S` after it is a rival.
ISOLATION_S, RIVAL_S = 0.192, 0.336
#: The envelope peaks this long after the middle of a complex, which reaches this far to either side.
ENVELOPE_LAG_S, REACH_S = 0.064, 0.096
#: Widths are in this unit, and at most 1.
WIDTH_S = 0.128
#: R peaks closer than this are one complex.
CLOSEST_S = 0.160
#: The envelope: nothing lower is a beat; and no P wave reaches the second.
FLOOR_MV, SURE_MV = 0.02, 0.125
#: Only a QRS complex has this cosine with the normal shape, or less than this width.
RECOGNISED, SHARP = 15 / 16, 0.4
#: The oscillator's period. It is tuned in steps of `TUNING_S`, and counts whole ticks.
SHORTEST_PERIOD_S, FIRST_PERIOD_S, LONGEST_PERIOD_S, TUNING_S = 0.248, 0.8, 2.0, 0.0005
#: The period and the expected height follow the beats at this rate.
LOCKING = 1 / 8
#: Without a beat for the first time, the expected height gives way. The time since a beat stops at the second.
OVERDUE_S, LONG_AGO_S = 2.0, 8.0

_COMPLEX = window(-REACH_S, REACH_S)
_SLOPES = window(-REACH_S, REACH_S, TICK_S)
_AROUND = window(-0.512, 0.480, 0.032)
_AHEAD = window(ISOLATION_S, LOOKAHEAD_S, 0.016)


class Complex(NamedTuple):
    #: Instants of the trace: the envelope's peak, the point where the slopes balance, the largest deflection.
    crest: int
    centre: int
    r_peak: int
    #: The envelope at its peak, and the trace from peak to peak.
    height_mv: float
    size_mv: float
    #: Area over size.
    width: float


def peaks(envelope: History, ticks: Integers) -> Integers:
    """The instants of the envelope's peaks that come up for judgement at any of `ticks`."""
    crests = ticks - samples(LOOKAHEAD_S)
    crests = crests[envelope[crests] > FLOOR_MV]
    for distance in window(TICK_S, ISOLATION_S, TICK_S):
        heights = envelope[crests]
        crests = crests[(heights > envelope[crests - distance]) & (heights >= envelope[crests + distance])]
    return crests


def measure(wave: History, crest: int, height_mv: float) -> Complex:
    centre = crest - samples(ENVELOPE_LAG_S)
    for _ in range(2):
        slopes = np.abs(wave[centre + 1 + _SLOPES] - wave[centre - 1 + _SLOPES])
        weights = np.maximum(slopes - height_mv / 16, 0)
        if total := weights.sum():
            centre += round(weights @ _SLOPES / total)
    x = wave[centre + _COMPLEX]
    x = x - (x[0] + x[-1]) / 2
    high, low = float(x.max()), float(x.min())
    width = min(float(np.abs(x).sum()) * SAMPLE_S / ((high - low) * WIDTH_S), 1.0) if high > low else 1.0
    # On a mere slope the two ends are equally far from the baseline, and the upper one counts.
    peak = x.argmax() if high > -low or math.isclose(high, -low) else x.argmin()
    return Complex(crest, centre, centre + int(_COMPLEX[peak]), height_mv, high - low, width)


class Detector:
    def __init__(self) -> None:
        #: The envelope at recent beats.
        self.level_mv = 0.0
        self.last_beat: Complex | None = None
        self._period_s = FIRST_PERIOD_S

    def start_afresh(self) -> None:
        self.level_mv, self.last_beat = 0.0, None

    def since_beat_s(self, crest: int) -> float:
        return min(seconds(crest - self.last_beat.crest), LONG_AGO_S) if self.last_beat else LONG_AGO_S

    def candidate(self, wave: History, envelope: History, crest: int) -> Complex | None:
        """The complex under a peak, unless it is far too low or part of the last beat."""
        height = envelope.at(crest)
        if height <= self.level_mv / 16 and self.since_beat_s(crest) <= OVERDUE_S:
            return None
        found = measure(wave, crest, height)
        return None if self.last_beat and seconds(found.r_peak - self.last_beat.r_peak) < CLOSEST_S else found

    def time(self, envelope: History, candidate: Complex, normal_cosine: float) -> Timing:
        height, since = candidate.height_mv, self.since_beat_s(candidate.crest)
        ahead = envelope[candidate.crest + _AHEAD]
        likely = _AHEAD[ahead >= (self.level_mv + height) / 4]
        following = seconds(int(likely[0])) if len(likely) else LOOKAHEAD_S
        if since > OVERDUE_S:
            # The gain may have fallen, or an artefact raised the level. But P waves in a standstill are no beats.
            if height > SURE_MV or normal_cosine > RECOGNISED or not self.level_mv:
                self.level_mv = max(height, float(ahead.max()))
            if candidate.width < SHARP:
                self.level_mv *= 31 / 32
        period = rounded_down(self._period_s, TICK_S)
        return Timing(
            height=against(height, self.level_mv),
            rival=against(height, float(ahead[_AHEAD <= samples(RIVAL_S)].max())),
            contrast=against(height, float(envelope[candidate.crest + _AROUND].mean())),
            interval=since,
            phase=against(since, period),
            gap=against(since + following, period),
            next=against(following, period),
            width=candidate.width,
        )

    def lock(self, beat: Complex) -> None:
        if (since := self.since_beat_s(beat.crest)) < LONGEST_PERIOD_S:
            self._period_s += rounded_down(
                LOCKING * (max(since, SHORTEST_PERIOD_S) - self._period_s), TUNING_S
            )
        # An artefact counts as little more than twice the level.
        self.level_mv += LOCKING * (min(beat.height_mv, 2 * self.level_mv + FLOOR_MV) - self.level_mv)
        self.last_beat = beat
