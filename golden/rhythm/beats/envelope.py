"""The envelope of the trace's QRS band, over the last two seconds."""

from ...kernel import kernel
from ...storage import State, array
from .trace import Trace, trace_at

#: In ticks at 125 Hz.
LENGTH = 256
#: A second difference over this many samples of the trace peaks near 17 Hz: QRS, but little of P and T.
CURVE_STEP = 5
#: Two one-pole smoothers of 2**2 ticks each merge the lobes of a complex into one peak.
SHIFT = 2
#: Samples of the trace by which that peak follows the middle of the complex.
LAG = 16


class Envelope(State):
    #: Where the newest value stands in `values`.
    tick: int
    values: list[int] = array(LENGTH)
    rectified: int
    smoothed: int


@kernel
def extend(s: Envelope, trace: Trace) -> None:
    """Follows every second sample."""
    middle, oldest = trace_at(trace, trace.clock - CURVE_STEP), trace_at(trace, trace.clock - 2 * CURVE_STEP)
    s.rectified += abs(2 * middle - trace.newest - oldest) - s.rectified >> SHIFT
    s.smoothed += s.rectified - s.smoothed >> SHIFT
    s.tick = (s.tick + 1) % LENGTH
    s.values[s.tick] = s.smoothed


@kernel
def envelope_at(s: Envelope, tick: int) -> int:
    return s.values[tick % LENGTH]
