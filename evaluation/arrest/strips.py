"""Strips of VF from outside hospital, each judged by its last second."""

from dataclasses import dataclass

import numpy as np

from ...common.tables import Cell, Table, percent
from ...golden.config import INPUT_HZ, Config
from ...golden.engines import run_fixed
from ...golden.formats import Floats
from ...golden.model import Model
from ...golden.results import Rhythm
from ..shock.scoring import VF_GOAL, against_goal

#: VF is coarse where the median range of a second is at least this.
COARSE_MV = 0.2
#: Few strips are fine, so each is also scaled to these ranges.
SCALED_MV = (0.2, 0.15, 0.12, 0.1, 0.07, 0.05)
_DESIGNS = ("rhythm", "vf")


@dataclass(frozen=True)
class Strip:
    size_mv: float
    #: The last second's rhythm in each design: as it is, and then at each of `SCALED_MV`.
    endings: dict[str, list[int]]


def size_mv(millivolts: Floats) -> float:
    seconds = millivolts[: len(millivolts) // INPUT_HZ * INPUT_HZ].reshape(-1, INPUT_HZ)
    return float(np.nanmedian(np.ptp(seconds, axis=1)))


def judge(millivolts: Floats, model: Model, config: Config) -> Strip:
    size = size_mv(millivolts)
    gains = [1, *(each / size for each in SCALED_MV)]
    return Strip(
        size,
        {
            design: [int(run_fixed(gain * millivolts, model, config, design).rhythm[-1]) for gain in gains]
            for design in _DESIGNS
        },
    )


def table(strips: list[Strip], title: str) -> Table:
    groups = {
        "coarse": (0, [each for each in strips if each.size_mv >= COARSE_MV]),
        "fine": (0, [each for each in strips if each.size_mv < COARSE_MV]),
    } | {f"all, scaled to {size:g} mV": (n, strips) for n, size in enumerate(SCALED_MV, 1)}
    rows: list[list[Cell]] = []
    for design in _DESIGNS:
        for name, (place, own) in groups.items():
            endings = np.array([each.endings[design][place] for each in own], int)
            advised, stopped = endings == Rhythm.VF, np.isin(endings, (Rhythm.asystole, Rhythm.pause))
            goal = against_goal(advised.tolist(), [1] * len(own), VF_GOAL if name == "coarse" else None)
            if own:
                rows.append(
                    [design, name, len(own), percent(advised.sum(), len(own)), int(stopped.sum()), *goal]
                )
    columns = ["design", "VF", "strips", "Se %", "asystole or pause", "AHA goal", "lower limit", "its goal"]
    return Table(
        f"Strips of VF, {title}",
        columns,
        rows,
        [f"Coarse VF has a median range of {COARSE_MV} mV in a second."],
    )
