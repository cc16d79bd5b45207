"""`ecgate evaluate --task shock`: the fixed engine against the reference, and against published methods."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.tables import Cell, Table, percent
from ...golden.config import Config
from ...golden.engines import run_fixed, run_float
from ...golden.formats import Floats
from ...golden.model import Model
from ..job import Job
from . import advice as shock_advice
from . import baselines as shock_baselines
from . import cases as shock_cases
from . import scoring as shock_scoring
from . import studies as shock_studies
from . import training as shock_training
from .cases import NORMAL_SINUS, Case, read_case, read_signal
from .plots import write_roc
from .scoring import COMPARED_SP, Roc, Scored, rate
from .training import Example

log = logging.getLogger(__name__)

STUDIES = ("ablation", "robustness")
#: Se and Sp in the results of the report that describes the classic method.
PUBLISHED_CLASSIC = (94.0, 66.0)
_CLOSE_HZ = 0.1


@dataclass(frozen=True)
class _Survey:
    """All that one reading of a record gives."""

    example: Example
    baselines: dict[str, Floats]
    #: The fixed engine's scores, with the model as it was loaded.
    loaded: Scored
    #: Segments in which float and fixed agree: on advice, on rhythm, and on both pole frequencies.
    agreeing: list[int]


def applies(record: Path) -> bool:
    return shock_cases.applies(record) or shock_advice.is_unshockable(record)


def _survey(record: Path, model: Model, config: Config) -> _Survey:
    case, millivolts = read_case(record, config)
    fixed, real = (run(millivolts, model, config, "vf") for run in (run_fixed, run_float))
    close = (np.abs(fixed.pole_hz - real.pole_hz) <= _CLOSE_HZ).all(1)
    return _Survey(
        shock_training.measure(case, millivolts, config),
        shock_baselines.measure(case, millivolts, config),
        Scored(case, fixed.score),
        [int(np.sum(same)) for same in (fixed.shock == real.shock, fixed.rhythm == real.rhythm, close)],
    )


def _run(job: tuple[Case, Model], config: Config) -> Scored:
    case, model = job
    return Scored(case, run_fixed(read_signal(case.path, config), model, config, "vf").score)


def evaluate(records: list[Path], job: Job) -> list[Table]:
    """The `rhythm` design; and on one lead with one model, the codebook beside other methods."""
    log.info(f"shock advice: running {len(records)} records")
    annotated, alone = list(filter(shock_cases.applies, records)), job.leads is None and not job.folds
    tables = _of_the_codebook(annotated, job) if annotated and alone else []
    return [table for table in tables + shock_advice.tables(records, job) if table.rows]


def _of_the_codebook(records: list[Path], job: Job) -> list[Table]:
    """The `vf` design on patients that it has not seen, by cross-validation where it was trained on them."""
    model, config, each_of, out, studies, noises = (
        job.model,
        job.config,
        job.each,
        job.out,
        job.studies,
        job.noises,
    )
    surveys = list(each_of(partial(_survey, model=model, config=config), records))
    surveys.sort(key=lambda each: each.example.case.name)  # folds must not depend on the order of arguments
    examples, loaded = [each.example for each in surveys], [each.loaded for each in surveys]
    cases = [each.case for each in examples]
    fold = shock_training.split(cases)
    if fold is None and "ablation" in studies:
        raise InputError("the ablation needs VF and other rhythms in several records; give more records")

    seen = [each for each in loaded if each.case.seen_by(model)]
    unseen = [each for each in loaded if not each.case.seen_by(model)]
    verdicts: dict[str, list[Scored]] = {}
    models = [model] * len(cases)
    if seen and fold and model.vf.fitting.method == "decision":
        log.info("shock advice: cross-validating")
        models = shock_training.cross_fit(examples, fold, model)
        held_out = each_of(partial(_run, config=config), zip(cases, models, strict=True))
        verdicts[f"cross-validated in {len(set(fold))} folds"] = list(held_out)
    if unseen:
        verdicts[f"on {len(unseen)} unseen records"] = unseen
    verdicts = verdicts or {"on its own training records": seen}
    how, best = next(iter(verdicts.items()))

    notes = _training_notes(model, seen, len(cases))
    tables = [
        shock_scoring.by_class(f"Shock advice, model {model.name}, fixed engine, {name}", scored, notes)
        for name, scored in verdicts.items()
    ]
    tables += [shock_scoring.by_episode(best), shock_scoring.worst_records(best)]
    if model.vf.fitting.method == "means":
        tables += _as_published(unseen)
    tables += _compare(f"{model.name}, {how}", best, surveys, fold, model, out)
    tables.append(_agreement(model, surveys))
    if fold and "ablation" in studies:
        log.info("shock advice: ablation")
        tables.append(shock_studies.ablation(examples, fold, model, each_of))
    if "robustness" in studies:
        log.info("shock advice: robustness")
        names = {each.case.name for each in best}
        jobs_of = [job for job in zip(cases, models, strict=True) if job[0].name in names]
        tables.append(shock_studies.robustness(how, jobs_of, config, noises, each_of))
    return tables


def _training_notes(model: Model, seen: list[Scored], total: int) -> list[str]:
    if not seen:
        return []
    se, sp = ("-" if each is None else f"{each:.2f}" for each in shock_scoring.se_and_sp(seen))
    return [
        f"The model {model.name} was trained on {len(seen)} of these {total} records. "
        f"On those, as loaded, it has Se {se} and Sp {sp}, which says nothing about other patients."
    ]


def _as_published(unseen: list[Scored]) -> list[Table]:
    se = rate(unseen, lambda case: case.vf & (case.database == "cudb"), True)
    sp = rate(unseen, lambda case: case.other & (case.database == NORMAL_SINUS), False)
    rows: list[list[Cell]] = [["measured, on unseen records", se, sp], ["published", *PUBLISHED_CLASSIC]]
    title = f"The classic method as published: VF of cudb against {NORMAL_SINUS}"
    return [] if None in (se, sp) else [Table(title, ["source", "Se %", "Sp %"], rows)]


def _compare(
    name: str,
    best: list[Scored],
    surveys: list[_Survey],
    fold: list[int] | None,
    model: Model,
    out: Path | None,
) -> list[Table]:
    own = Roc.of(best)
    if not (len(own.vf) and len(own.other)):
        return []
    curves, examples = {name: own}, [each.example for each in surveys]
    cases, specificity = [each.case for each in examples], model.vf.fitting.specificity or COMPARED_SP
    notes = ["There are too few records to cross-validate other methods."]
    if fold and shock_training.split(cases, pooled=True):
        classic = shock_training.cross_fit(examples, fold, Model.load("classic"))
        curves["two poles, class means"] = Roc.of(
            [
                Scored(each.case, each.scores(fitted.vf))
                for each, fitted in zip(examples, classic, strict=True)
            ]
        )
        vf = np.concatenate([case.vf[shock_baselines.scored(case)] for case in cases])
        measured = [each.baselines for each in surveys]
        for method in shock_baselines.METHODS:
            scores = shock_baselines.cross_validate(method, cases, measured, fold, specificity)
            curves[method] = Roc(np.sort(scores[vf]), np.sort(scores[~vf]))
        notes = [
            "The other methods are float, and cross-validated on the same folds. Class means keep a "
            f"threshold of zero; the rest take theirs for Sp {specificity:g} in the training folds."
        ]
    if out is not None:
        notes.append(f"ROC plot: {write_roc(curves, out / 'shock_roc.png')}")
    return [shock_scoring.comparison(curves, notes)]


def _agreement(model: Model, surveys: list[_Survey]) -> Table:
    rows: list[list[Cell]] = []
    for database in dict.fromkeys(each.loaded.case.database for each in surveys):
        own = [each for each in surveys if each.loaded.case.database == database]
        count = sum(len(each.loaded.scores) for each in own)
        rows.append([database, count, *(percent(n, count) for n in np.sum([e.agreeing for e in own], 0))])
    columns = [
        "database",
        "segments",
        "same advice %",
        "same rhythm %",
        f"both poles within {_CLOSE_HZ} Hz %",
    ]
    return Table(f"Fixed against float, model {model.name}", columns, rows)
