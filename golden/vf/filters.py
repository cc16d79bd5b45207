"""From 250 Hz samples to the filtered 125 Hz signal: pair mean, moving average, high-pass, low-pass.

The high-pass filter's zero, a first difference, comes first and is taken as zero at the start and across
invalid samples. An electrode offset therefore cancels exactly, and a gap leaves no step behind.
"""

from typing import Any

import numpy as np
from scipy import signal

from ..config import ANALYSIS_HZ, Config
from ..formats import COEFFICIENT, INVALID, SAMPLE, SIGNAL, Floats
from ..kernel import clamp, kernel, mul, unrolled
from ..storage import Constants, State, array

AVERAGED = 5
HIGHPASS: Any = signal.butter(1, 1, "highpass", fs=ANALYSIS_HZ)
LOWPASS: Any = signal.butter(2, 45, "lowpass", fs=ANALYSIS_HZ)
#: The output saturates here, which leaves later sums their headroom.
LIMIT_MV = 31
_LIMIT = LIMIT_MV * SIGNAL.one


class FloatFilters:
    """The float model. Call it with consecutive blocks of an even number of samples, in mV."""

    def __init__(self) -> None:
        pair_mean, (gain, _) = 0.5, HIGHPASS[0]
        self._numerator = np.convolve(np.full(AVERAGED, gain / AVERAGED), LOWPASS[0])
        self._denominator = np.convolve(HIGHPASS[1], LOWPASS[1])
        self._decimator = pair_mean * np.array([1, 2, 1])  # the difference of pair means, from differences
        self._last = np.nan
        self._decimator_state, self._state = np.zeros(2), np.zeros(len(self._numerator) - 1)

    def differences(self, samples: Floats) -> Floats:
        steps = np.nan_to_num(np.diff(samples, prepend=self._last))
        self._last = samples[-1]
        return steps

    def filter(self, differences: Floats) -> Floats:
        pairs, self._decimator_state = signal.lfilter(
            self._decimator, 1, differences, zi=self._decimator_state
        )
        output, self._state = signal.lfilter(self._numerator, self._denominator, pairs[1::2], zi=self._state)
        return np.clip(output, -LIMIT_MV, LIMIT_MV)

    def __call__(self, samples: Floats) -> Floats:
        return self.filter(self.differences(samples))


class FilterConstants(Constants):
    filter_gain: int
    highpass_pole: int
    lowpass_feedback: list[int] = array(2)

    @staticmethod
    def derive(config: Config) -> dict[str, Any]:
        gain = HIGHPASS[0][0] * LOWPASS[0][0] / (2 * AVERAGED) * SIGNAL.one / SAMPLE.one
        return {
            "filter_gain": COEFFICIENT.code(gain),
            "highpass_pole": COEFFICIENT.code(-HIGHPASS[1][1]),
            "lowpass_feedback": COEFFICIENT.quantise(-LOWPASS[1][1:]),
        }


class FilterState(State, folder=True):
    #: The last sample less `INVALID`, so that zero means there is none.
    last_sample: int
    last_difference: int
    partial_sums: list[int] = array(AVERAGED - 1)
    highpassed: int
    lowpass_delays: list[int] = array(2)


@kernel
def difference(s: FilterState, sample: int) -> int:
    """The step from the last sample to this one, in `SAMPLE` units; zero unless both are valid."""
    level = sample - INVALID
    step = level - s.last_sample if min(level, s.last_sample) != 0 else 0
    s.last_sample = level
    return step


@kernel
def filter_pair(s: FilterState, c: FilterConstants, first: int, second: int) -> int:
    """Takes two differences and gives one filtered sample, in `SIGNAL` format."""
    pair = s.last_difference + first + first + second
    s.last_difference = second

    total = pair + s.partial_sums[0]
    for tap in unrolled(0, AVERAGED - 2):
        s.partial_sums[tap] = pair + s.partial_sums[tap + 1]
    s.partial_sums[AVERAGED - 2] = pair

    # Two products round down by a half each. Left in, that offset would grow forty-fold and move the poles.
    x = mul(s.highpassed, c.highpass_pole) + 1 + mul(total, c.filter_gain)
    s.highpassed = x

    y = x + s.lowpass_delays[0]
    s.lowpass_delays[0] = x + x + s.lowpass_delays[1] + mul(y, c.lowpass_feedback[0])
    s.lowpass_delays[1] = x + mul(y, c.lowpass_feedback[1])
    return clamp(y, _LIMIT)
