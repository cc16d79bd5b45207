"""The prompt R pulse. Unlike a beat it cannot wait for what follows, so it fires on the complex's first slope."""

from ..config import ANALYSIS_HZ
from ..kernel import kernel, shr
from ..storage import Real
from .morphology import MorphologyState
from .qrs import QrsState
from .trace import MILLIVOLT, trace_at

#: In ticks of 8 ms: no second pulse within 160 ms, and none for a lesser slope within 352 ms.
REFRACTORY, T_WAVE = 20, 44
MOST_PULSES = ANALYSIS_HZ // REFRACTORY + 1
#: The least change over a tick that fires; and the threshold while no beats are being found, which no P wave reaches.
LEAST, FIRST = MILLIVOLT // 25, MILLIVOLT // 5
#: A wide complex rises slowly but far, so a quarter of the change over this many samples, 64 ms, counts too.
CLIMB = 16


class PromptState(QrsState, MorphologyState):
    #: Ticks until the T wave of the last pulse is over.
    guard: int
    #: The steepest slope of the complex that fired it.
    crest: Real
    last_rise: Real


@kernel
def fires(s: PromptState) -> bool:
    """Advances one tick."""
    # The slope a tick ahead, which makes up for some of the trace's lag.
    rise = s.centred - trace_at(s, s.clock - 2)
    slope, s.last_rise = abs(rise + rise - s.last_rise), rise
    guarded, s.guard = s.guard, max(s.guard - 1, 0)
    if s.guard > T_WAVE - REFRACTORY:
        s.crest = max(s.crest, slope)
        return False
    # An eighth of the envelope of recent beats, and three sixteenths of the size of normal ones.
    threshold = shr(s.level + s.normal_swing + shr(s.normal_swing, 1), 3) if s.recency else FIRST
    if slope + shr(abs(s.centred - trace_at(s, s.clock - CLIMB)), 2) <= threshold:
        return False
    if guarded:
        s.guard = max(s.guard, 1)  # a late T wave is not over until the trace is calm
        if slope <= s.crest - shr(s.crest, 3):
            return False
    if slope <= LEAST:
        return False
    s.guard, s.crest = T_WAVE, 0
    return True
