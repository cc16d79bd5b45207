"""How large the trace is in each second, for how long it is flat, and whether it oscillates."""

from ...config import ANALYSIS_HZ
from ...kernel import ONE, divide, kernel
from ...storage import State
from ..beats.trace import MILLIVOLT

#: The line is flat where it would take a second, 2**8 samples, to climb as high as the last candidate.
FLAT_SHIFT = 8
#: The trace turns when it has gone back this far, as most waves do of VF that spans 0.12 mV in a second.
TURN = MILLIVOLT * 6 // 100
#: Turns times fullness are about 1 for P waves and 2 for small VF; large P waves in noise reach 2.5. One second
#: alone is not enough.
OSCILLATING, PLAINLY, MOST_UNREST = ONE * 15 // 10, ONE * 26 // 10, 3 * ONE


class Levels(State):
    #: The trace's largest magnitude in this second, and the sum of its magnitudes.
    excursion: int
    area: int
    #: How many samples of this second moved by less than `flat_step`.
    flat: int
    flat_step: int
    #: How far the trace has gone in its direction, and how often it has turned in this second.
    rising: bool
    extreme: int
    turns: int
    #: Of the last whole second: the mean magnitude over the largest, which is high where the trace never rests.
    fullness: int
    #: Turns times fullness, over the last two seconds or so.
    unrest: int


@kernel
def take_step(s: Levels, step: int) -> None:
    if abs(step) < s.flat_step:
        s.flat += 1


@kernel
def tick(s: Levels, newest: int) -> None:
    """Takes the trace's `newest` sample."""
    s.excursion, s.area = max(s.excursion, abs(newest)), s.area + abs(newest)
    ahead = newest if s.rising else -newest
    s.extreme = max(s.extreme, ahead)
    if s.extreme - ahead > TURN:
        s.rising, s.extreme, s.turns = not s.rising, -ahead, s.turns + 1


@kernel
def take_candidate(s: Levels, swing: int) -> None:
    s.flat_step = swing >> FLAT_SHIFT


@kernel
def close_second(s: Levels) -> None:
    s.fullness = divide(s.area, ANALYSIS_HZ * s.excursion + 1)
    s.unrest += min(s.turns * s.fullness, MOST_UNREST) - s.unrest >> 1


@kernel
def oscillates(s: Levels, near_vf: bool) -> bool:
    return s.unrest > (OSCILLATING if near_vf else PLAINLY)


@kernel
def is_quiet(s: Levels, normal_swing: int) -> bool:
    """Whether whatever fills this second is too small to hide a normal beat."""
    return 2 * s.excursion < normal_swing


@kernel
def start_second(s: Levels) -> None:
    s.excursion = s.area = s.flat = s.turns = 0
