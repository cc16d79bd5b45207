"""The two-lead trial: each lead in turn is spoilt for half a minute, while the other shows the heart."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ...common.tables import Cell, Table, percent
from ...golden.config import INPUT_HZ, Config
from ...golden.engines import run_fixed
from ...golden.formats import Floats
from ...golden.model import Model
from ...golden.notes import Event
from ...golden.results import Rhythm
from ..events.reference import CRITICAL

TURN_S = 30
_HISS_MV = 0.005
_COLUMNS = ["spoilt", "leads", "hours", "false critical alarms", "in 2 h", "unreadable %"]

#: For each way of spoiling and number of leads: seconds, unreadable ones, and false critical alarms.
Counts = dict[tuple[str, int], Counter[str]]


def spoilt(millivolts: Floats, motion: Floats | None) -> Iterator[tuple[str, Floats]]:
    """Each way of spoiling two leads: with a clean rest after every turn, and with none after the first."""
    yield "nothing", millivolts
    size = TURN_S * INPUT_HZ
    turn = np.arange(len(millivolts))[:, None] // size
    held = np.nan_to_num(millivolts[turn[:, 0] * size])
    ways = {"flat": held, "flat with hiss": held + np.random.default_rng(0).normal(0, _HISS_MV, held.shape)}
    if motion is not None:
        ways["electrode motion"] = millivolts + np.resize(motion, len(millivolts))[:, None]
    for name, signal in ways.items():
        yield name, np.where(turn % 4 == [1, 3], signal, millivolts)
        yield f"{name}, no rest", np.where((turn > 0) & (turn % 2 == [1, 0]), signal, millivolts)


def trial(
    millivolts: Floats, motion: Floats | None, model: Model, config: Config, is_false: Callable[[Event], bool]
) -> Counts:
    """With both leads, and with the first alone."""
    counts: Counts = {}
    for name, signal in spoilt(millivolts, motion):
        for leads, given in (2, signal), (1, signal[:, 0]):
            results = run_fixed(given, model, config, "rhythm")
            counts[name, leads] = Counter(
                seconds=len(results.status),
                unreadable=int(np.count_nonzero(results.rhythm == Rhythm.unreadable)),
                false=sum(event.kind in CRITICAL and is_false(event) for event in results.events),
            )
    return counts


def table(titles: list[str], trials: Iterable[tuple[tuple[str, ...], Counts]], *notes: str) -> Table:
    """Sums the `trials` that have the same cells under `titles`."""
    totals: dict[tuple[Cell, ...], Counter[str]] = {}
    for group, counts in trials:
        for key, own in counts.items():
            totals.setdefault((*group, *key), Counter()).update(own)
    rows = [
        [
            *key,
            n["seconds"] / 3600,
            n["false"],
            7200 * n["false"] / max(n["seconds"], 1),
            percent(n["unreadable"], n["seconds"]),
        ]
        for key, n in totals.items()
    ]
    note = (
        f"Critical are {', '.join(kind.label for kind in CRITICAL)}. "
        "The target with two leads is at most one in 2 h, and 3 % unreadable."
    )
    return Table(f"Each lead in turn spoilt for {TURN_S} s", [*titles, *_COLUMNS], rows, [note, *notes])
