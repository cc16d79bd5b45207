"""`--task shock` with several leads, or by cross-validation with the five models of `train --fold`."""

from functools import partial
from pathlib import Path

import numpy as np

from ...common.parallel import spread
from ...common.tables import Cell, Table, percent
from ...golden.config import Config
from ...golden.designs import choose
from ...golden.engines import run_fixed
from ...golden.formats import Floats
from ...golden.model import Model
from ...records.opening.choice import Wanted
from ..annotations import Label, record_name
from ..folds import Folds, Subject, subjects
from ..patients import SEEN
from ..shock import cases as shock_cases
from ..shock.scoring import Scored, by_class, by_episode
from .cases import Case, database, read_leads

#: A record's name, how it stands to its model, its labels if it has more than one, and the scores by design.
_Run = tuple[str, str, shock_cases.Case | None, dict[str, Floats]]


def _run(subject: Subject, config: Config, leads: Wanted | None) -> _Run:
    record, model, how = subject
    case, millivolts = (
        shock_cases.read_case(record, config)
        if shock_cases.applies(record)
        else (None, Case.read(record).millivolts)
    )
    if leads is not None:
        millivolts = read_leads(record, leads)[: len(millivolts)]
    designs = ["rhythm"] if leads is not None else dict.fromkeys([choose(None, config).name, "vf"])
    scores = {design: run_fixed(millivolts, model, config, design).score for design in designs}
    return record_name(record), how or (SEEN if case and case.seen_by(model) else "unseen"), case, scores


def evaluate(
    records: list[Path],
    *,
    model: Model,
    config: Config,
    jobs: int,
    scheduler: str | None,
    out: Path | None,
    leads: Wanted | None = None,
    folds: Folds | None = None,
) -> list[Table]:
    work, tables = partial(_run, config=config, leads=leads), []
    scored: dict[str, list[Scored]] = {}
    advised: dict[tuple[str, str, str], list[np.ndarray]] = {}
    for name, how, case, by_design in spread(
        work, subjects(records, model, folds), jobs=jobs, scheduler=scheduler
    ):
        for design, scores in by_design.items():
            calm = scores[case.labels == Label.other] if case else scores
            advised.setdefault((database(name), design, how), []).append(calm > 0)
            if case:
                scored.setdefault(f"of the {design} design, {how}", []).append(Scored(case, scores))
    for title, own in scored.items():
        episodes = by_episode(own)
        tables += [
            by_class(f"Shock advice {title}", own),
            Table(f"Episodes {title}", episodes.columns, episodes.rows, episodes.notes),
        ]
    rows: list[list[Cell]] = []
    for key, own in advised.items():
        wrong, seconds = sum(bool(each.any()) for each in own), np.concatenate(own)
        rows.append(
            [*key, len(own), wrong, percent(wrong, len(own)), 3600 * seconds.mean() if len(seconds) else None]
        )
    columns = ["database", "design", "patients", "records", "with any", "% of records", "seconds per hour"]
    note = "Over every second that is labelled neither VF, VT, asystole nor unreadable."
    return [table for table in (*tables, Table("False shock advice", columns, rows, [note])) if table.rows]
