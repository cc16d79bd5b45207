"""The prompt R pulse. Unlike a beat it cannot wait for what follows, so it fires on the complex's first slope."""

from ..config import ANALYSIS_HZ
from ..kernel import ONE, kernel, mul, shr
from ..storage import Real
from .qrs import QrsState
from .trace import MILLIVOLT, trace_at

#: In ticks of 8 ms: no second pulse within 176 ms, and none for a lesser slope until the T wave is over.
REFRACTORY, T_WAVE = 22, 45
MOST_PULSES = ANALYSIS_HZ // REFRACTORY + 1
#: The least change over a tick that fires; and that while no beats are being found, which no P wave reaches.
LEAST, FIRST = MILLIVOLT // 25, MILLIVOLT // 10
#: The threshold against the envelope of recent beats.
SHARE = ONE * 5 // 16


class PromptState(QrsState):
    #: Ticks until the T wave of the last pulse is over.
    guard: int
    #: The steepest slope of the complex that fired it.
    crest: Real
    last_rise: Real


@kernel
def fires(s: PromptState) -> bool:
    """Advances one tick."""
    # The slope half a tick ahead, which makes up for some of the trace's lag.
    rise = s.centred - trace_at(s, s.clock - 2)
    slope, s.last_rise = abs(rise + shr(rise - s.last_rise, 1)), rise
    s.guard = max(s.guard - 1, 0)
    if s.guard > T_WAVE - REFRACTORY:
        s.crest = max(s.crest, slope)
        return False
    if slope <= LEAST:
        return False
    threshold, quarter = mul(s.level, SHARE) if s.recency else FIRST, shr(s.crest, 2)
    if slope <= max(threshold, s.crest - quarter if s.guard else min(quarter, threshold + threshold)):
        return False
    s.guard, s.crest = T_WAVE, 0
    return True
