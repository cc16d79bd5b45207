"""`ecgate evaluate --task arrest`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ...common.parallel import spread
from ...common.tables import Cell, Table, percent
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import choose
from ...golden.engines import run_fixed
from ...golden.formats import Floats
from ...golden.model import Model
from ...golden.results import COMPRESSIONS
from ...golden.rhythm.arrest.watch import NONE
from ...records.opening.reader import open_recording
from ..annotations import record_name
from ..folds import Folds
from ..labels import record_label
from ..patients import SEEN, taught
from ..shock import cases
from . import mixtures, resuscitations, strips

#: Their rhythms go into mixtures; the others have no VF, and would only add to the organised ones.
_MIXED = ("cudb", "vfdb", "mitdb")


def applies(record: Path) -> bool:
    return cases.applies(record) or bool(record_label(record)) or resuscitations.applies(record)


@dataclass
class _Scores:
    database: str
    seen: bool
    strip: strips.Strip | None = None
    mixed: Counter[tuple] = field(default_factory=Counter)
    #: Of a record without compressions.
    plain: Counter[str] = field(default_factory=Counter)


def _score(
    record: Path, real: Sequence[Floats], model: Model, config: Config, folds: Folds | None
) -> _Scores:
    name, model = record_name(record), folds[record] if folds else model
    scores = _Scores(name.partition("/")[0], taught(model.networks, name))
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


def evaluate(
    records: list[Path],
    *,
    model: Model,
    config: Config,
    jobs: int,
    scheduler: str | None,
    out: Path | None,
    folds: Folds | None = None,
) -> list[Table]:
    choose("rhythm", config)
    whole = [resuscitations.Resuscitation.read(each) for each in records if resuscitations.applies(each)]
    work = partial(
        _score,
        real=[wave for case in whole for wave in case.artefacts],
        model=model,
        config=config,
        folds=folds,
    )
    others = [each for each in records if not resuscitations.applies(each)]
    scored, tables = list(spread(work, others, jobs=jobs, scheduler=scheduler)), []
    for seen in dict.fromkeys(each.seen for each in scored):
        own, title = (
            [each for each in scored if each.seen == seen],
            f"model {model.name}, {SEEN if seen else 'unseen'}",
        )
        if judged := [each.strip for each in own if each.strip]:
            tables.append(strips.table(judged, title))
        if counts := sum((each.mixed for each in own), Counter()):
            tables.append(mixtures.table(counts, title))
        tables.append(_false_table(own, title))
    if whole:
        counted = {case.name: resuscitations.score(case, model, config) for case in whole}
        tables.append(resuscitations.table(counted, f"model {model.name}"))
    return tables
