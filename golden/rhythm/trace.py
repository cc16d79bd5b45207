"""The last two seconds of the lead, smoothed and without pacing pulses, and the envelope of its QRS band."""

from typing import Any

import numpy as np

from ..config import INPUT_HZ, Config
from ..formats import COEFFICIENT, SAMPLE
from ..kernel import ONE, clamp, kernel, mul, shr, unrolled
from ..storage import Constants, Real, Reals, State, array

#: Samples at 250 Hz in the trace, and ticks at 125 Hz in the envelope.
TRACE, ENVELOPE = 512, 256
TRACE_MASK, ENVELOPE_MASK = TRACE - 1, ENVELOPE - 1

HIGHPASS_HZ = 1.0
#: Sums of 5 and of 4 samples have nulls at 50 and 62.5 Hz, which removes mains hum of either kind.
HUM_TAPS = 5
SMOOTHING = np.convolve(np.ones(HUM_TAPS), np.ones(4))
#: The trace waits this many samples, so that a pacing pulse is known before it gets there.
WAIT = 6
#: Samples by which the trace lags the input, rounded up.
TRACE_LAG = 4 + WAIT
#: 1 mV in the trace.
MILLIVOLT = SAMPLE.one * int(SMOOTHING.sum())
#: The high-pass saturates here, so a step of any size is gone within a second.
LIMIT_MV = 16
_LIMIT = LIMIT_MV * MILLIVOLT

#: A pulse of 2 mV and 0.5 ms, spread over a sample or two, has a larger second difference.
LEAST_TIP = SAMPLE.one // 11
#: The trace stands still for this many samples, 56 ms: the smoothed pulse, and the ringing of a filter before it.
BLANKED = 14
#: Each pulse adds this to `pacing`, up to twice as much, and every `FADING` + 1 samples, a second, take one away.
PULSE_CREDIT, FADING = 4, 255
#: A pulse's size and skirts together stay below this many times its tip. The second limit holds for the like of
#: recent pulses, so that those which a recorder has widened are blanked every time or never.
SLENDER, SLENDER_AGAIN = ONE * 5 // 2, ONE * 15 // 4

#: A second difference over this many samples of the trace peaks near 17 Hz: QRS, but little of P and T.
CURVE_STEP = 5
#: Two one-pole smoothers of 2**2 ticks each merge the lobes of a complex into one peak.
ENVELOPE_SHIFT = 2
#: Samples of the trace by which that peak follows the middle of the complex.
ENVELOPE_LAG = 16


class TraceConstants(Constants):
    baseline_pole: int

    @staticmethod
    def derive(config: Config) -> dict[str, Any]:
        return {"baseline_pole": COEFFICIENT.code(np.exp(-2 * np.pi * HIGHPASS_HZ / INPUT_HZ))}


class TraceState(State):
    #: Where the newest sample stands in `trace`, and half of that: its place in `envelope`.
    clock: int
    tick: int
    trace: Reals = array(TRACE)
    envelope: Reals = array(ENVELOPE)
    centred: Real
    #: The input's last steps, the newest first.
    steps: Reals = array(7)
    #: The mean second difference of the input, which muscle noise and hum raise.
    jitter: Real
    #: Zero for the first samples after reset, which may be the end of a pulse whose start was not seen.
    awake: int
    #: Samples that are still to be blanked, and how far the input has moved meanwhile.
    blanking: int
    withheld: Real
    pacing: int
    #: The tip of recent pulses, which halves every second.
    last_tip: Real
    #: The trace's largest magnitude in this second.
    excursion: Real
    #: How many samples of this second moved by less than `flat_step`.
    flat: int
    flat_step: Real
    hum_sums: Reals = array(HUM_TAPS - 1)
    smoothing_sums: Reals = array(3)
    rectified: Real
    smoothed: Real


@kernel
def watch_for_pulse(s: TraceState, difference: int) -> None:
    """A pulse goes up and down within 16 ms, with a sharp tip. A narrow QRS complex has wider skirts."""
    tip = abs(s.steps[3] - s.steps[2])
    if tip > LEAST_TIP and tip > LEAST_TIP + 4 * s.jitter and s.blanking < BLANKED - 2:
        up, down = s.steps[4] + s.steps[3], s.steps[2] + s.steps[1]
        size = abs(up - down)
        skirts = abs(s.steps[6] + s.steps[5]) + abs(s.steps[0] + difference) + abs(up + down)
        most = SLENDER_AGAIN if s.pacing > PULSE_CREDIT and tip + tip > s.last_tip else SLENDER
        if skirts + skirts < size and size + skirts < mul(tip, most):
            s.blanking, s.pacing = BLANKED, min(s.pacing + PULSE_CREDIT, 2 * PULSE_CREDIT)
            s.last_tip = max(s.last_tip, tip)
    for age in unrolled(1, 7):
        s.steps[7 - age] = s.steps[6 - age]
    s.steps[0] = difference


@kernel
def take_difference(s: TraceState, c: TraceConstants, difference: int) -> None:
    """Extends the trace by one 250 Hz sample, given as its step from the last in `SAMPLE` units."""
    watch_for_pulse(s, difference)
    y = difference + s.hum_sums[0]
    for tap in unrolled(0, HUM_TAPS - 2):
        s.hum_sums[tap] = difference + s.hum_sums[tap + 1]
    s.hum_sums[HUM_TAPS - 2] = difference

    # Smoothed steps wait in the oldest places of the trace.
    s.clock = (s.clock + 1) & TRACE_MASK
    step = s.trace[s.clock] + s.withheld if s.awake else 0
    s.trace[(s.clock + WAIT) & TRACE_MASK] = y + s.smoothing_sums[0]
    for tap in unrolled(0, 2):
        s.smoothing_sums[tap] = y + s.smoothing_sums[tap + 1]
    s.smoothing_sums[2] = y

    s.flat = s.flat + 1 if abs(step) < s.flat_step else s.flat
    s.withheld = step if s.blanking else 0
    s.blanking = max(s.blanking - 1, 0)
    s.centred = s.trace[s.clock] = clamp(mul(s.centred, c.baseline_pole) + step - s.withheld, _LIMIT)


@kernel
def trace_at(s: TraceState, place: int) -> int:
    return s.trace[place & TRACE_MASK]


@kernel
def envelope_at(s: TraceState, tick: int) -> int:
    return s.envelope[tick & ENVELOPE_MASK]


@kernel
def extend_envelope(s: TraceState) -> None:
    """Follows every second call of `take_difference`."""
    middle = trace_at(s, s.clock - CURVE_STEP)
    curve = middle + middle - s.centred - trace_at(s, s.clock - 2 * CURVE_STEP)
    s.rectified += shr(abs(curve) - s.rectified, ENVELOPE_SHIFT)
    s.smoothed += shr(s.rectified - s.smoothed, ENVELOPE_SHIFT)
    s.tick = s.clock >> 1
    s.envelope[s.tick] = s.smoothed
    s.excursion = max(s.excursion, abs(s.centred))
    s.jitter += shr(min(abs(s.steps[6] - s.steps[5]), 2 * LEAST_TIP) - s.jitter, 6)
    s.awake |= s.clock & 16
    if s.clock & FADING == 0:
        s.pacing, s.last_tip = max(s.pacing - 1, 0), shr(s.last_tip, 1)
