"""The adaptive comb: finds the period with which the trace repeats, and takes from it what it was a period before.

Compressions repeat and VF does not, so VF is what remains. Hands keep no steady pace, so each half second gets a
lag of its own near that period.
"""

from ...config import INPUT_HZ
from ...kernel import divide, kernel, mul, unrolled
from ...storage import State, array
from ..beats.trace import Trace, trace_at

#: The comb takes every fourth sample of the trace, 62.5 Hz, over 1.5 s in three blocks.
STEP, BLOCK, SAMPLES = 4, 32, 96
#: In those samples: periods from 150 down to 72 a minute. Shorter lags show what repeats twice as fast, as VT does.
SHORTEST_LAG, SHORTEST, LONGEST = 13, 25, 52
LAGS = LONGEST - SHORTEST_LAG + 1
#: A block's lag lies within this many samples of the trace from the period, in steps of `NUDGE`.
REACH, NUDGE = 12, 3
#: A period that was told is held to an eighth.
_TOLERANCE_SHIFT = 3
#: The search takes most of the comb's clocks, so its loop compares this many samples in each pass.
_AT_ONCE = 8
_MINUTE = 60 * INPUT_HZ // STEP


class Comb(State):
    #: The newest first.
    past: list[int] = array(SAMPLES + LONGEST)
    residue: list[int] = array(SAMPLES)
    #: For each lag, the sum of every second sample's distance from the one so long before.
    mismatch: list[int] = array(LAGS)
    period: int
    last_period: int


@kernel
def _find_period(s: Comb, told: int) -> None:
    """`told` is a rate per minute that the period must be near, or zero."""
    s.last_period, least = s.period, -1
    for lag in range(SHORTEST_LAG, LONGEST + 1):
        total = 0
        for first in range(0, SAMPLES, 2 * _AT_ONCE):
            for n in unrolled(0, _AT_ONCE):
                total += abs(s.past[first + 2 * n] - s.past[first + lag + 2 * n])
        s.mismatch[lag - SHORTEST_LAG] = total
        near = told == 0 or abs(lag * told - _MINUTE) <= _MINUTE >> _TOLERANCE_SHIFT
        if lag >= SHORTEST and near and (least < 0 or total < least):
            s.period, least = lag, total


@kernel
def _cancel_block(s: Comb, trace: Trace, first: int) -> None:
    best, least = 0, -1
    for nudge in range(-REACH, REACH + 1, NUDGE):
        before, total = trace.clock - STEP * (first + s.period) - nudge, 0
        for n in range(0, BLOCK, 2):
            total += abs(s.past[first + n] - trace_at(trace, before - STEP * n))
        if least < 0 or total < least:
            best, least = before, total
    for n in range(BLOCK):
        s.residue[first + n] = s.past[first + n] - trace_at(trace, best - STEP * n)


@kernel
def cancel(s: Comb, trace: Trace, told: int) -> None:
    """Works on the newest part of the trace."""
    for n in range(SAMPLES + LONGEST):
        s.past[n] = trace_at(trace, trace.clock - STEP * n)
    _find_period(s, told)
    for first in range(0, SAMPLES, BLOCK):
        _cancel_block(s, trace, first)


@kernel
def per_minute(s: Comb) -> int:
    return mul(divide(_MINUTE, s.period << 8), 512) + 1 >> 1
