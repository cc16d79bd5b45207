"""How large the trace is in each second, and for how long it is flat."""

from ...kernel import kernel
from ...storage import State
from ..beats.qrs import LATENCY

#: The line is flat where it would take a second, 2**8 samples, to climb as high as the last candidate.
FLAT_SHIFT = 8
#: With the input still for this many ticks, the signal ended inside the complex, whose shape then says nothing.
CUT_OFF = LATENCY // 2 - 6


class Levels(State):
    #: The trace's largest magnitude in this second.
    excursion: int
    #: How many samples of this second moved by less than `flat_step`.
    flat: int
    flat_step: int
    #: Ticks for which the input has not changed, as while it is invalid.
    still: int


@kernel
def take_step(s: Levels, step: int) -> None:
    if abs(step) < s.flat_step:
        s.flat += 1


@kernel
def tick(s: Levels, newest: int, change: int) -> None:
    """Takes the trace's `newest` sample, and the input's `change` since the last tick."""
    s.excursion = max(s.excursion, abs(newest))
    s.still = min(s.still + 1, CUT_OFF) if change == 0 else 0


@kernel
def take_candidate(s: Levels, swing: int) -> None:
    s.flat_step = swing >> FLAT_SHIFT


@kernel
def is_quiet(s: Levels, normal_swing: int) -> bool:
    """Whether whatever fills this second is too small to hide a normal beat."""
    return 2 * s.excursion < normal_swing


@kernel
def start_second(s: Levels) -> None:
    s.excursion = s.flat = 0
