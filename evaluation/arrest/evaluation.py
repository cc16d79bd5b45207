"""`ecgate evaluate --task arrest`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ...common.tables import Cell, Table, percent
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import choose
from ...golden.engines import run_fixed
from ...golden.formats import Floats
from ...golden.results import COMPRESSIONS
from ...golden.rhythm.arrest.watch import NONE
from ...records.opening.reader import open_recording
from ..annotations import record_name
from ..folds import Subject
from ..job import Job
from ..labels import record_label
from ..shock import cases
from . import mixtures, resuscitations, strips

#: Their rhythms go into mixtures; the others have no VF, and would only add to the organised ones.
_MIXED = ("cudb", "vfdb", "mitdb")


def applies(record: Path) -> bool:
    return cases.applies(record) or bool(record_label(record)) or resuscitations.applies(record)


@dataclass
class _Scores:
    database: str
    #: How its patient stands to the model.
    how: str
    strip: strips.Strip | None = None
    mixed: Counter[tuple] = field(default_factory=Counter)
    #: Of a record without compressions.
    plain: Counter[str] = field(default_factory=Counter)


def _score(subject: Subject, real: Sequence[Floats], config: Config) -> _Scores:
    record, model, how = subject
    scores = _Scores(record_name(record).partition("/")[0], how or "unseen")
    case, millivolts = (
        cases.read_case(record, config)
        if cases.applies(record)
        else (None, open_recording(record).leads[0].read(INPUT_HZ))
    )
    found = run_fixed(millivolts, model, config, "rhythm")
    scores.plain.update(seconds=len(found.status), flagged=int(found.flag(COMPRESSIONS).sum()))
    if case and (shockable := case.vf | case.rapid_vt).any():
        advised = shockable & run_fixed(millivolts, model, config, "rhythm", np.array([NONE])).shock
        scores.plain.update(advised=int(advised.sum()), lost=int(np.sum(advised & ~found.shock)))
    if case and case.is_strip:
        scores.strip = strips.judge(millivolts, model, config)
    if case and (case.is_strip or case.vf.any() or case.database in _MIXED):
        scores.mixed = mixtures.score(case, millivolts, real, model, config)
    return scores


def _false_table(scored: Sequence[_Scores], title: str) -> Table:
    rows: list[list[Cell]] = []
    for name in dict.fromkeys(each.database for each in scored):
        own = sum((each.plain for each in scored if each.database == name), Counter[str]())
        rows.append(
            [name, own["seconds"], percent(own["flagged"], own["seconds"]), own["advised"], own["lost"]]
        )
    columns = ["database", "seconds", "compressions %", "shockable and advised", "of those, advice lost"]
    note = "Clean seconds of VF and rapid VT that are advised when the core is told that there are no compressions."
    return Table(f"Records without compressions, {title}", columns, rows, [note])


def evaluate(records: list[Path], job: Job) -> list[Table]:
    choose("rhythm", job.config)
    given = job.subjects(list(filter(resuscitations.applies, records)))
    whole = [(resuscitations.Resuscitation.read(each.record), each.model) for each in given]
    work = partial(_score, real=[wave for case, _ in whole for wave in case.artefacts], config=job.config)
    others = [each for each in records if not resuscitations.applies(each)]
    scored, tables = list(job.each(work, job.subjects(others))), []
    for how in dict.fromkeys(each.how for each in scored):
        own, title = (
            [each for each in scored if each.how == how],
            how if job.folds else f"model {job.model.name}, {how}",
        )
        if judged := [each.strip for each in own if each.strip]:
            tables.append(strips.table(judged, title))
        if counts := sum((each.mixed for each in own), Counter()):
            tables.append(mixtures.table(counts, title))
        tables.append(_false_table(own, title))
    if whole:
        counted = {case.name: resuscitations.score(case, model, job.config) for case, model in whole}
        tables.append(
            resuscitations.table(counted, "by the folds' models" if job.folds else f"model {job.model.name}")
        )
    return tables
