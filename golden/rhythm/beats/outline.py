"""Where a candidate's complex stands in the trace, and how large and wide it is."""

from ...kernel import divide, kernel, mul
from ...storage import Signals, State
from . import envelope
from .qrs import LOOKAHEAD
from .trace import Trace, trace_at

#: Slopes count towards the centre and the width of a complex this far to either side, 96 ms.
REACH = 24
#: R peaks closer than this many samples, 160 ms, belong to one complex.
CLOSEST_PEAKS = 40


class Width(Signals):
    """Of the last candidate; `fuzzy.rules` says what it is."""

    width: int


class Outline(State):
    #: The centre's place in the trace.
    centre: int
    #: Samples from the candidate's tick to that centre and to its R peak; and the latter for the last beat.
    centre_offset: int
    peak_offset: int
    beat_offset: int
    #: Its size from peak to peak.
    swing: int


@kernel
def _centre(trace: Trace, near: int, height: int) -> int:
    """The place in the trace where the slopes around `near` balance.

    Unlike the highest peak, this point does not jump between R and S waves of like size.
    """
    slight = height >> 4
    for _ in range(2):
        total, moment = 0, 0
        before = trace_at(trace, near - REACH - 1)
        for offset in range(1 - REACH, REACH + 2, 2):
            x = trace_at(trace, near + offset)
            total += max(abs(x - before) - slight, 0) >> 3
            moment += total
            before = x
        # The sum of the running totals is the first moment about the window's far end, in steps of 2 samples.
        if total > 0:
            near += REACH + 2 - (mul(divide(moment, total * 32), 128) + 1 >> 1)
    return near


@kernel
def measure(s: Outline, shown: Width, trace: Trace, height: int) -> None:
    """For a candidate whose envelope has this `height`. Its largest deflection stands for the R peak."""
    place = trace.clock - 2 * LOOKAHEAD
    s.centre = centre = _centre(trace, place - envelope.LAG, height)
    baseline = trace_at(trace, centre - REACH) + trace_at(trace, centre + REACH) >> 1
    area, low, high, trough, crest = 0, 0, 0, 0, 0
    for offset in range(-REACH, REACH + 1):
        x = trace_at(trace, centre + offset) - baseline
        area += abs(x)
        if x < low:
            low, trough = x, offset
        if x > high:
            high, crest = x, offset
    s.swing, s.centre_offset = high - low, centre - place
    s.peak_offset = s.centre_offset + (crest if high + low >= 0 else trough)
    shown.width = divide(area, s.swing * 32)


@kernel
def is_last_beat(s: Outline, ticks: int) -> bool:
    """Whether the candidate, so many `ticks` after the last beat, is the same complex again."""
    return 2 * ticks + s.peak_offset - s.beat_offset < CLOSEST_PEAKS


@kernel
def accept(s: Outline) -> None:
    s.beat_offset = s.peak_offset
