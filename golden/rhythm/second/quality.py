"""How far a lead's beats can be trusted beside those of other leads. It falls fast and recovers slowly."""

from ...kernel import ONE, clamp, kernel
from ...network.layout import ACTIVATION
from ...storage import Signals
from ..fuzzy.inputs import RuleInputs

#: A lead of this quality is clear.
CLEAR = ONE * 6 // 10
_UNIT = ACTIVATION.one


class Quality(Signals):
    #: From 0 to `ONE`.
    level: int


@kernel
def take_beat(s: Quality, inputs: RuleInputs, learned: bool, noisy: int) -> None:
    """If `learned`, `noisy` is the beat network's answer."""
    merit = ONE // 2 + clamp(
        -noisy * (ONE // 8 // _UNIT) if learned else 4 * inputs.detector.contrast - 3 * ONE, ONE // 2
    )
    s.level += merit - s.level >> 1 if merit < s.level else merit - s.level >> 2


@kernel
def lose(s: Quality) -> None:
    s.level = 0
