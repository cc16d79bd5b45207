"""How close the fixed-point model's results come to the float model's."""

from dataclasses import astuple, dataclass

import numpy as np

from ...golden.results import CONVERGED, Results

POLE_TOLERANCE_HZ = 0.1


@dataclass(frozen=True)
class Agreement:
    """Counts of segments."""

    segments: int = 0
    decisions: int = 0
    poles: int = 0
    converged: int = 0

    def __add__(self, other: "Agreement") -> "Agreement":
        return Agreement(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    def percent(self) -> dict[str, float]:
        return {
            name: 100 * count / max(self.segments, 1)
            for name, count in vars(self).items()
            if name != "segments"
        }


def agreement(reference: Results, fixed: Results) -> Agreement:
    close = (np.abs(reference.pole_hz - fixed.pole_hz) <= POLE_TOLERANCE_HZ).all(1)
    counts = (reference.shock == fixed.shock, close, fixed.flag(CONVERGED))
    return Agreement(close.size, *(int(each.sum()) for each in counts))
