"""The prompt R pulse. Unlike a beat it cannot wait for what follows, so it fires on the complex's first slope."""

from ...config import ANALYSIS_HZ
from ...kernel import kernel
from ...storage import State
from .qrs import Detector
from .trace import MILLIVOLT, Trace, trace_at

#: In ticks of 8 ms: no second pulse within 160 ms, and none for a lesser slope within 352 ms.
REFRACTORY, T_WAVE = 20, 44
MOST_PULSES = ANALYSIS_HZ // REFRACTORY + 1
#: The least change over a tick that fires; and the threshold while no beats are being found, which no P wave reaches.
LEAST, FIRST = MILLIVOLT // 25, MILLIVOLT // 5
#: A wide complex rises slowly but far, so a quarter of the change over this many samples, 64 ms, counts too.
CLIMB = 16


class Prompt(State):
    #: Ticks until the T wave of the last pulse is over.
    guard: int
    #: The steepest slope of the complex that fired it.
    crest: int
    last_rise: int


@kernel
def fires(s: Prompt, trace: Trace, detector: Detector, normal_swing: int) -> bool:
    """Advances one tick."""
    # The slope a tick ahead, which makes up for some of the trace's lag.
    rise = trace.newest - trace_at(trace, trace.clock - 2)
    slope, s.last_rise = abs(2 * rise - s.last_rise), rise
    guarded, s.guard = s.guard, max(s.guard - 1, 0)
    if s.guard > T_WAVE - REFRACTORY:
        s.crest = max(s.crest, slope)
        return False
    # An eighth of the envelope of recent beats, and three sixteenths of the size of normal ones.
    threshold = detector.level + normal_swing + (normal_swing >> 1) >> 3 if detector.recency else FIRST
    if slope + (abs(trace.newest - trace_at(trace, trace.clock - CLIMB)) >> 2) <= threshold:
        return False
    if guarded:
        s.guard = max(s.guard, 1)  # a late T wave is not over until the trace is calm
        if slope <= s.crest - (s.crest >> 3):
            return False
    if slope <= LEAST:
        return False
    s.guard, s.crest = T_WAVE, 0
    return True
