"""The trace: the last four seconds of the lead, smoothed, high-passed and without pacing pulses."""

from typing import Any

import numpy as np

from ...config import INPUT_HZ, Config
from ...formats import COEFFICIENT, SAMPLE
from ...kernel import clamp, kernel, mul, unrolled
from ...storage import Constants, State, array

#: In samples at 250 Hz.
LENGTH = 1024

HIGHPASS_HZ = 1.0
#: Sums of 5 and of 4 samples have nulls at 50 and 62.5 Hz, which removes mains hum of either kind.
HUM_TAPS, SMOOTHING_TAPS = 5, 4
SMOOTHING = np.convolve(np.ones(HUM_TAPS), np.ones(SMOOTHING_TAPS))
#: The trace waits this many samples, so that a pacing pulse is known before it gets there.
WAIT = 6
#: Samples by which the trace lags the input, rounded up.
LAG = 4 + WAIT
#: 1 mV in the trace.
MILLIVOLT = SAMPLE.one * int(SMOOTHING.sum())
#: The high-pass saturates here, so a step of any size is gone within a second.
LIMIT = 16 * MILLIVOLT
#: So many samples after reset are left out: they may be the end of a pulse whose start was not seen.
WAKING = 16


class TraceConstants(Constants):
    baseline_pole: int

    @staticmethod
    def derive(config: Config) -> dict[str, Any]:
        return {"baseline_pole": COEFFICIENT.code(np.exp(-2 * np.pi * HIGHPASS_HZ / INPUT_HZ))}


class Trace(State):
    #: Where the newest sample stands in `samples`.
    clock: int
    samples: list[int] = array(LENGTH)
    newest: int
    awake: bool
    #: How far the input has moved while the trace stood still.
    withheld: int
    hum_sums: list[int] = array(HUM_TAPS - 1)
    smoothing_sums: list[int] = array(SMOOTHING_TAPS - 1)


@kernel
def _moving_sum(partial: list[int], x: int) -> int:
    """The sum of `x` and as many of its predecessors as there are `partial` sums."""
    total, last = x + partial[0], len(partial) - 1
    for tap in unrolled(0, last):
        partial[tap] = x + partial[tap + 1]
    partial[last] = x
    return total


@kernel
def extend(s: Trace, c: TraceConstants, difference: int, blanked: int) -> int:
    """Takes one 250 Hz sample, as its step from the last in `SAMPLE` units. Gives the smoothed step that is due."""
    # Smoothed steps wait in the oldest places of the trace.
    s.clock = (s.clock + 1) % LENGTH
    step = s.samples[s.clock] + s.withheld
    s.samples[(s.clock + WAIT) % LENGTH] = _moving_sum(s.smoothing_sums, _moving_sum(s.hum_sums, difference))
    if not s.awake:
        step, s.awake = 0, s.clock == WAKING
    s.withheld = step if blanked else 0
    s.newest = s.samples[s.clock] = clamp(mul(s.newest, c.baseline_pole) + step - s.withheld, LIMIT)
    return step


@kernel
def overwrite(s: Trace, place: int, sample: int) -> None:
    """For trying a later block on a given trace."""
    s.samples[place] = clamp(sample, LIMIT)


@kernel
def trace_at(s: Trace, place: int) -> int:
    return s.samples[place % LENGTH]
