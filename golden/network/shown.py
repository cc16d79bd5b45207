"""How waves and features are shown to a network."""

from ..kernel import ONE, kernel, share
from .layout import ACTIVATION
from .unit import Workspace

#: Log odds beyond this count no more.
SURE = 4 * ACTIVATION.one
#: From a share of `ONE` to an input of the wave, up to 4, and to a feature, from -4 at 0 to 4 at `ONE`.
TO_WAVE, TO_FEATURE = 12, 11
#: What each unit of `pacing.Pacing.credit` counts as a feature.
PER_CREDIT = ONE // 16
#: Only the time since the last beat can be larger, and would not fit.
_MOST = 2 * ONE


@kernel
def companded(x: int, knee: int, inverted: bool) -> int:
    """A sample of the trace, halfway to full scale at `knee`. So a P wave stays visible beside its QRS complex."""
    level = share(abs(x), knee) >> TO_WAVE
    return -level if (-x if inverted else x) < 0 else level


@kernel
def offer(memory: Workspace, first: int, features: list[int], count: int) -> None:
    """Shows `count` features, in units of `ONE`, from the network's `first` on."""
    for n in range(count):
        memory.features[first + n] = (min(features[n], _MOST) >> TO_FEATURE) - SURE
