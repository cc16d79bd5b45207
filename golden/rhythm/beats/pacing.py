"""Recognises pacing pulses. A pulse goes up and down within 16 ms, with a sharp tip; a narrow QRS has wider skirts."""

from ...formats import SAMPLE
from ...kernel import ONE, kernel, mul, unrolled
from ...storage import State, array

#: A pulse of 2 mV and 0.5 ms, spread over a sample or two, has a larger second difference.
LEAST_TIP = SAMPLE.one // 11
#: The trace stands still for this many samples, 56 ms: the smoothed pulse, and the ringing of a filter before it.
BLANKED = 14
#: Each pulse adds this to `credit`, up to twice as much, and every `FADING` samples, a second, take one away.
PULSE_CREDIT, FADING = 4, 256
#: A pulse's size and skirts together stay below this many times its tip. The second limit holds for the like of
#: recent pulses, so that those which a recorder has widened are blanked every time or never.
SLENDER, SLENDER_AGAIN = ONE * 5 // 2, ONE * 15 // 4
_STEPS = 7


class Pacing(State):
    #: The input's last steps, the newest first.
    steps: list[int] = array(_STEPS)
    #: The mean second difference of the input, which muscle noise and hum raise.
    jitter: int
    #: Samples that are still to be blanked.
    blanking: int
    credit: int
    #: The tip of recent pulses, which halves every second.
    last_tip: int


@kernel
def is_paced(s: Pacing) -> bool:
    return s.credit > PULSE_CREDIT


@kernel
def _is_pulse(s: Pacing, tip: int, difference: int) -> bool:
    up, down = s.steps[4] + s.steps[3], s.steps[2] + s.steps[1]
    size = abs(up - down)
    skirts = abs(s.steps[6] + s.steps[5]) + abs(s.steps[0] + difference) + abs(up + down)
    most = SLENDER_AGAIN if is_paced(s) and 2 * tip > s.last_tip else SLENDER
    return 2 * skirts < size and size + skirts < mul(tip, most)


@kernel
def blanks(s: Pacing, difference: int) -> int:
    """Takes the input's step. Gives the samples for which the trace must stand still, from this one on."""
    tip = abs(s.steps[3] - s.steps[2])
    s.blanking = max(s.blanking - 1, 0)
    if tip > LEAST_TIP and tip > LEAST_TIP + 4 * s.jitter:
        if s.blanking < BLANKED - 2 and _is_pulse(s, tip, difference):
            s.blanking, s.credit = BLANKED, min(s.credit + PULSE_CREDIT, 2 * PULSE_CREDIT)
            s.last_tip = max(s.last_tip, tip)
    for age in unrolled(1, _STEPS):
        s.steps[_STEPS - age] = s.steps[_STEPS - 1 - age]
    s.steps[0] = difference
    return s.blanking


@kernel
def tick(s: Pacing, clock: int) -> None:
    """Follows every second sample. `clock` counts them all."""
    s.jitter += min(abs(s.steps[6] - s.steps[5]), 2 * LEAST_TIP) - s.jitter >> 6
    if clock % FADING == 0:
        s.credit, s.last_tip = max(s.credit - 1, 0), s.last_tip >> 1
