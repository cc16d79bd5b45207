"""How large the trace is in each second, and how much it oscillates."""

from typing import NamedTuple

import numpy as np

from ....config import ANALYSIS_HZ
from ....formats import Floats
from ..signals import smoother

#: The trace turns when it has gone back this far.
TURN_MV = 0.06
#: Turns times fullness count up to this, and their mean follows them at that rate.
MOST_UNREST, UNREST_RATE = 3.0, 1 / 2


class Level(NamedTuple):
    #: The largest and the mean magnitude, and the second over the first.
    excursion_mv: float
    mean_mv: float
    fullness: float
    turns: int
    #: The mean of turns times fullness.
    unrest: float


class Levels:
    """Call it with the trace at the ticks of whole seconds."""

    def __init__(self) -> None:
        self._direction, self._extreme_mv, self._unrest = -1, 0.0, smoother(UNREST_RATE)

    def __call__(self, wave: Floats) -> list[Level]:
        rows = wave.reshape(-1, ANALYSIS_HZ)
        excursion, mean = np.abs(rows).max(1), np.abs(rows).mean(1)
        fullness = np.divide(mean, excursion, out=np.zeros_like(mean), where=excursion > 0)
        corners = np.ones(rows.shape, bool)
        corners[:, 1:-1] = np.diff(np.diff(rows) > 0)
        turns = np.array([self._turns(row[kept]) for row, kept in zip(rows, corners, strict=True)])
        unrest = self._unrest(np.minimum(turns * fullness, MOST_UNREST))
        columns = (each.tolist() for each in (excursion, mean, fullness, turns, unrest))
        return [Level(*row) for row in zip(*columns, strict=True)]

    def _turns(self, corners: Floats) -> int:
        turns, direction, extreme_mv = 0, self._direction, self._extreme_mv
        for mv in corners.tolist():
            if (ahead := direction * (mv - extreme_mv)) > 0:
                extreme_mv = mv
            elif ahead < -TURN_MV:
                turns, direction, extreme_mv = turns + 1, -direction, mv
        self._direction, self._extreme_mv = direction, extreme_mv
        return turns
