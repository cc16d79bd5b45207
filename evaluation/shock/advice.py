"""Shock advice as the model stands: that of the `rhythm` design, and the false advice of both designs."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...common.tables import Cell, Table, percent
from ...golden.config import Config
from ...golden.designs import choose
from ...golden.engines import run_fixed
from ...golden.formats import Floats
from ...golden.model import Model
from ..annotations import Label, record_name
from ..labels import record_label
from ..patients import SEEN, taught
from ..rhythm import cases as rhythm_cases
from . import cases, scoring
from .cases import Case
from .scoring import Scored
from .studies import Spread


@dataclass(frozen=True)
class _Run:
    name: str
    #: None for a recording with one label.
    case: Case | None
    #: By design.
    scores: dict[str, Floats]


def is_unshockable(record: Path) -> bool:
    """Whether one label, of a rhythm that needs no shock, stands for the whole recording."""
    return bool((labelled := record_label(record)) and labelled[1].rhythm)


def _run(record: Path, model: Model, config: Config, designs: list[str]) -> _Run:
    labelled = is_unshockable(record)
    case, millivolts = (
        (None, rhythm_cases.Case.read(record).millivolts) if labelled else cases.read_case(record, config)
    )
    return _Run(
        record_name(record),
        case,
        {each: run_fixed(millivolts, model, config, each).score for each in designs},
    )


def _false_advice(runs: list[_Run], design: str) -> list[Cell]:
    advice = [
        each.scores[design][each.case.labels == Label.other if each.case else np.s_[:]] > 0 for each in runs
    ]
    advised, total = sum(map(np.sum, advice)), sum(map(len, advice))
    records = sum(bool(each.any()) for each in advice)
    return [len(runs), records, percent(records, len(runs)), 3600 * advised / total if total else None]


def tables(records: list[Path], model: Model, config: Config, each_of: Spread) -> list[Table]:
    designs = list(dict.fromkeys([choose(None, config).name, "vf"]))
    groups: dict[str, list[_Run]] = {}
    for run in each_of(partial(_run, model=model, config=config, designs=designs), records):
        seen = taught(model.networks, run.name) or bool(run.case and run.case.seen_by(model))
        groups.setdefault(SEEN if seen else "unseen", []).append(run)
    found, rows = [], []
    for how, runs in groups.items():
        for design in designs:
            for name in dict.fromkeys(rhythm_cases.database(each.name) for each in runs):
                own = [each for each in runs if rhythm_cases.database(each.name) == name]
                rows.append([name, design, how, *_false_advice(own, design)])
        scored = [
            Scored(each.case, each.scores["rhythm"]) for each in runs if each.case and "rhythm" in designs
        ]
        if scored:
            title = f"of the rhythm design, model {model.name}, {how}"
            found.append(scoring.by_class(f"Shock advice {title}", scored))
            found.append(replace(scoring.by_episode(scored), title=f"Episodes {title}"))
    columns = ["database", "design", "patients", "records", "with any", "% of records", "seconds per hour"]
    note = "Over every second that is labelled neither VF, VT, asystole nor unreadable."
    return [*found, Table("False shock advice", columns, rows, [note])]
