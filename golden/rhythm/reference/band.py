"""The `band` AF method: a band-pass and a comparator with hysteresis."""

import numpy as np
from numpy.typing import NDArray

from ...config import ANALYSIS_HZ
from ...formats import Floats
from .signals import Filter, HighPass, smoother

HIGHPASS_HZ, LOWPASS_HZ = 1.67, 2.92
LIMIT_MV = 512.0
#: Of the threshold.
HYSTERESIS = 1 / 8


class Band:
    """Call it with the lead's change over each tick. It says at which ticks the comparator is high."""

    def __init__(self, threshold_mv: float) -> None:
        first = HighPass(HIGHPASS_HZ, ANALYSIS_HZ, LIMIT_MV)
        rate = 1 - np.exp(-2 * np.pi * LOWPASS_HZ / ANALYSIS_HZ)
        # The gain of the second section makes that of all four the circuit's.
        second = Filter([first.pole, -first.pole], [1, -first.pole])
        self._sections = first, second, smoother(rate), smoother(rate)
        self._threshold_mv, self._high = threshold_mv, False

    def __call__(self, x: Floats) -> NDArray[np.bool_]:
        for section in self._sections:
            x = section(x)
        rises, falls = x > self._threshold_mv, x <= self._threshold_mv * (1 - HYSTERESIS)
        last_change = np.maximum.accumulate(np.arange(1, len(x) + 1) * (rises | falls))
        high = np.r_[self._high, rises][last_change]
        self._high = bool(high[-1])
        return high
