"""Choosing the leads that can be measured, and finding their representative beat at any heart rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from .beats import (
    BEFORE,
    FLAT_MV,
    RATE,
    Family,
    Floats,
    Indices,
    bridge,
    clarity,
    cut,
    dominant_family,
    find_beats,
    median,
    qrs_envelopes,
    samples,
    steadiness,
)
from .delineation import Boundaries, delineate

#: Anything wider is a wave of ventricular flutter.
WIDEST_QRS_MS = 280
#: A lead whose beats stand less than this far above its quiet stretches shows noise or fibrillation.
CLEAR = 4.0
#: A lead with less than this share of the steady beats that the better leads have is taken as loose.
STEADY = 0.7
#: A fast heart leaves no quiet between its waves, so it is looked at in slow motion too: above the first rate,
#: or where no beat was found. What that shows counts within the range.
SLOW_MOTION, FAST_BPM, SLOW_MOTION_BPM = 2, 200, (150, 330)
#: Ventricular flutter has over 0.7 of its power at its own rate, and a rhythm with narrow beats under 0.4.
LIKE_A_SINE = 0.6


@dataclass(frozen=True, eq=False)
class Representative:
    """The representative beat of the `clear` leads, which are `x`. Places are samples at `rate` Hz."""

    rate: int
    clear: NDArray[np.bool_]
    x: Floats
    at: Indices
    family: Family
    waves: Boundaries

    @property
    def rr_s(self) -> float | None:
        """The mean, without the intervals with a gap that could hide a beat."""
        lost = np.cumsum(np.isnan(self.x).all(axis=0))
        intervals = np.diff(self.at)[np.diff(lost[self.at]) < samples(40)]
        return float(intervals.mean()) / self.rate if len(intervals) else None

    @property
    def bpm(self) -> float:
        return 60 * self.rate / float(np.median(np.diff(self.at)))

    def ms(self, start: int | None, stop: int | None) -> float | None:
        return None if start is None or stop is None else (stop - start) * 1000 / self.rate


def representative(x: Floats) -> Representative | None:
    """Of conditioned leads; None where no QRS complex repeats."""
    found = _search(x, 1)
    if found and found.bpm <= FAST_BPM:
        return found
    slowed = _search(x, SLOW_MOTION)
    return slowed if slowed and _is_fast_and_narrow(slowed) else found


def _is_fast_and_narrow(found: Representative) -> bool:
    lowest, highest = SLOW_MOTION_BPM
    if not lowest <= found.bpm <= highest or 4 * len(found.family.at) < 3 * len(found.at):
        return False
    period = round(60 * found.rate / found.bpm)
    power = np.abs(np.fft.rfft(found.family.beat[:, BEFORE - period // 3 :][:, :period]))[:, 1:] ** 2
    return bool(np.median(power[:, 0] / power.sum(axis=1)) < LIKE_A_SINE)


def _search(x: Floats, slow_motion: int) -> Representative | None:
    if slow_motion > 1:
        valid = np.repeat(np.isfinite(x), slow_motion, axis=1)
        x = np.where(valid, signal.resample_poly(bridge(x), slow_motion, 1, axis=1), np.nan)
    envelopes = qrs_envelopes(x)
    at = find_beats(envelopes)
    if len(at) < 2:
        return None
    tall = median(np.ptp(cut(x, at, samples(80), samples(80)), axis=2), 0) > FLAT_MV
    clear = tall & (clarity(envelopes, at) > CLEAR)
    if not clear.any():
        return None
    steady = steadiness(x, at)
    if (usual := np.percentile(steady[clear], 75)) >= 0.5:  # or else no lead can show another to be loose
        clear &= steady >= STEADY * usual
    if not clear.all():
        at = find_beats(envelopes[clear])
    family = dominant_family(x[clear], at)
    if not family or 4 * len(family.at) < len(at):
        return None
    waves = delineate(family)
    if waves.qrs_offset - waves.qrs_onset > samples(WIDEST_QRS_MS):
        return None
    return Representative(RATE * slow_motion, clear, x[clear], at, family, waves)
