"""The prompt R pulse."""

import numpy as np

from ....formats import Floats, Integers
from ..signals import TICK_S, History, samples

REFRACTORY_S, T_WAVE_S = 0.160, 0.352
#: Within the T wave, a slope must reach this share of the last complex's steepest.
AS_STEEP = 7 / 8
#: A quarter of the change over this time is added to the slope, for wide complexes.
CLIMB_S = 0.064
#: Slopes are changes over a tick. None below the first fires; the second is the threshold while there are no beats.
LEAST_MV, FIRST_MV = 0.04, 0.2


def threshold_mv(level_mv: float, normal_size_mv: float) -> float:
    """While there are beats: from their envelope, and the size of the normal ones."""
    return level_mv / 8 + normal_size_mv * 3 / 16


class Prompt:
    """Call it with consecutive ticks and the threshold at each. It gives those that fire."""

    def __init__(self) -> None:
        self._last_pulse, self._guarded_until, self._steepest = -samples(T_WAVE_S), -1, 0.0

    def __call__(self, wave: History, ticks: Integers, thresholds: Floats) -> Integers:
        tick, refractory = samples(TICK_S), samples(REFRACTORY_S)
        rise, last_rise = wave[ticks] - wave[ticks - tick], wave[ticks - tick] - wave[ticks - 2 * tick]
        slopes = np.abs(rise + (rise - last_rise))  # as they will be a tick from now
        above = slopes + np.abs(wave[ticks] - wave[ticks - samples(CLIMB_S)]) / 4 > thresholds
        pulses = []
        for now, slope, passes in zip(ticks.tolist(), slopes.tolist(), above.tolist(), strict=True):
            if now - self._last_pulse < refractory:
                self._steepest = max(self._steepest, slope)
            elif passes:
                guarded = now <= self._guarded_until
                if slope > max(LEAST_MV, AS_STEEP * self._steepest * guarded):
                    pulses.append(now)
                    self._last_pulse, self._guarded_until, self._steepest = now, now + samples(T_WAVE_S), 0.0
                elif now == self._guarded_until:
                    self._guarded_until += tick  # a late T wave is not over until the trace is calm
        return np.array(pulses, np.int64)
