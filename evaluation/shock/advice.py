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
from ...records.opening.choice import Wanted
from ..annotations import Label, record_name
from ..folds import Subject
from ..job import Job
from ..labels import record_label
from ..patients import SEEN
from ..rhythm import cases as rhythm_cases
from . import cases, scoring
from .cases import Case
from .scoring import Scored


@dataclass(frozen=True)
class _Run:
    name: str
    #: How its patient stands to the model.
    how: str
    #: None for a recording with one label.
    case: Case | None
    #: By design.
    scores: dict[str, Floats]


def is_unshockable(record: Path) -> bool:
    """Whether one label, of a rhythm that needs no shock, stands for the whole recording."""
    return bool((labelled := record_label(record)) and labelled[1].rhythm)


def _run(subject: Subject, config: Config, leads: Wanted | None, designs: list[str]) -> _Run:
    record, model, how = subject
    case, millivolts = (
        (None, rhythm_cases.Case.read(record).millivolts)
        if is_unshockable(record)
        else cases.read_case(record, config)
    )
    if leads is not None:
        millivolts = rhythm_cases.read_leads(record, leads)[: len(millivolts)]
    return _Run(
        record_name(record),
        how or (SEEN if case and case.seen_by(model) else "unseen"),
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


def tables(records: list[Path], job: Job) -> list[Table]:
    designs = list(dict.fromkeys([choose(None, job.config).name, "vf"])) if job.leads is None else ["rhythm"]
    groups: dict[str, list[_Run]] = {}
    for run in job.each(
        partial(_run, config=job.config, leads=job.leads, designs=designs), job.subjects(records)
    ):
        groups.setdefault(run.how, []).append(run)
    found, rows = [], []
    for how, runs in groups.items():
        for design in designs:
            for name in dict.fromkeys(rhythm_cases.database(each.name) for each in runs):
                own = [each for each in runs if rhythm_cases.database(each.name) == name]
                rows.append([name, design, how, *_false_advice(own, design)])
            scored = [Scored(each.case, each.scores[design]) for each in runs if each.case]
            if scored and (design == "rhythm" or job.folds):  # one model's codebook has tables of its own
                title = f"of the {design} design, {'' if job.folds else f'model {job.model.name}, '}{how}"
                found.append(scoring.by_class(f"Shock advice {title}", scored))
                found.append(replace(scoring.by_episode(scored), title=f"Episodes {title}"))
    columns = ["database", "design", "patients", "records", "with any", "% of records", "seconds per hour"]
    note = "Over every second that is labelled neither VF, VT, asystole nor unreadable."
    return [*found, Table("False shock advice", columns, rows, [note])]
