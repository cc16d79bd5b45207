"""The rules' inputs as the kernels hold them. Each block fills its own part."""

from ...storage import Signals, array
from ..beats.hamming import Matches
from ..beats.morphology import Kinship
from ..beats.outline import Width
from ..beats.qrs import Measures
from ..second.af import Means
from . import rules
from .inference import INPUT_PLACES


class RuleInputs(Signals):
    """In the order in which `rules` numbers them, and in units of `ONE`."""

    detector: Measures
    outline: Width
    shape: Matches
    beat: Kinship
    af: Means
    unused: list[int] = array(INPUT_PLACES - rules.INPUTS)
