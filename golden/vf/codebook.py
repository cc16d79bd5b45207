"""The codebook: how much nearer a feature vector lies to a VF codeword than to any other.

Every squared distance |x - c|**2 holds the same |x|**2, which cancels in a difference. The table therefore
holds each codeword as the plane 2 c.x - |c|**2, and the nearest is the highest: one product per feature.
"""

import numpy as np

from ..formats import Floats
from ..kernel import grouped, kernel, mul
from ..storage import Table, array
from .features import COUNT
from .settings import CODEWORDS, FEATURES, Codeword, VfSettings


def margin(settings: VfSettings, features: Floats) -> Floats:
    """The float model: squared distance to the nearest other codeword, less that to the nearest of VF."""

    def nearest(codewords: tuple[Codeword, ...]) -> Floats:
        centres = np.array([each.centre for each in codewords])
        offsets = (features[:, None, settings.columns] - centres) / settings.scales
        return ((offsets**2).sum(-1) + [each.handicap for each in codewords]).min(-1)

    return nearest(settings.other) - nearest(settings.vf)


def planes(settings: VfSettings) -> Floats:
    """A row per codeword, VF first: a constant, then a weight for each feature at its full scale."""
    codewords = [each[n % len(each)] for each in (settings.vf, settings.other) for n in range(CODEWORDS)]
    centres = np.array([each.centre for each in codewords]) / settings.scales
    full_scale = np.array([FEATURES[name] for name in settings.features]) / settings.scales
    rows = np.zeros((len(codewords), 1 + COUNT))
    rows[:, 0] = -(centres**2).sum(1) - [each.handicap for each in codewords]
    rows[:, np.add(settings.columns, 1)] = 2 * centres * full_scale
    return rows - (rows.max(0) + rows.min(0)) / 2  # what all planes share cancels too, and would waste range


class CodebookTable(Table):
    #: In `SCORE` format.
    planes: list[int] = array(2 * CODEWORDS * (1 + COUNT))


@kernel
def margin_fixed(t: CodebookTable, features: list[int]) -> int:
    """The margin in `SCORE` units, for features as shares of their full scale."""
    at = highest = vf = 0
    for codeword in range(2 * CODEWORDS):
        height = t.planes[at]
        for n in grouped(COUNT):
            height += mul(features[n], t.planes[at + n + 1])
        at += 1 + COUNT
        vf = highest if codeword == CODEWORDS else vf
        highest = height if codeword & CODEWORDS - 1 == 0 else max(highest, height)
    return vf - highest
