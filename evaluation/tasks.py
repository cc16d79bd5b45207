"""What `ecgate evaluate` and `ecgate train` do: find the records that suit each task, and hand them over."""

import importlib
import itertools
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from ..common import files
from ..common.errors import InputError
from ..common.tables import Table
from ..golden.config import Config
from ..golden.designs import choose
from ..golden.model import Model
from ..records.opening import choice
from ..records.opening.discover import find_records, wfdb_header
from ..records.opening.reader import open_recording
from ..records.reference import annotation_file
from .damage import without_damaged
from .folds import Folds, assign
from .job import Job
from .labels import record_label
from .network import training as network_training
from .patients import FIFTHS, set_aside
from .rhythm.cases import is_annotated, signal_count
from .shock import cases as shock_cases
from .shock import training as shock_training

log = logging.getLogger(__name__)

#: Each task's module, which has `applies` and `evaluate`, and what a record needs for it.
EVALUATIONS = {
    "shock": ("shock.evaluation", "a signal and an .atr file"),
    "arrest": (
        "arrest.evaluation",
        "an .atr file, one label each, or compressions in an events.csv beside them",
    ),
    "beats": ("rhythm.beats", "a signal and beats marked in an .atr file"),
    "af": ("rhythm.af", "rhythms marked in an .atr file, or one label each"),
    "alarms": ("rhythm.alarms", "an ICU alarm's verdict in their header, as in challenge2015"),
    "events": ("events.evaluation", "a signal and an .atr file"),
    "ec57": ("ec57.evaluation", "an .atr file and more than 5 min of signal"),
    "leads": ("leads.evaluation", "two leads and marked beats, or graded ones as in challenge2011"),
    "intervals": ("intervals", "twelve leads with wave boundaries"),
    "networks": ("network.ablation", "a signal and an .atr file, or one label each"),
}
#: It needs no records.
BENCH = "bench"
#: These run only when they are asked for.
_ON_REQUEST = ("arrest", "events", "ec57", "leads", "networks")
_WITH_LEADS = ("shock", "beats", "af", "alarms", "events", "ec57", "leads")
TRAININGS = ("shock", "rhythm", "networks")


def _check(names: Sequence[str], known: Sequence[str], option: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{option} {name}: there is no such thing; choose from {', '.join(known)}")


def _records(paths: Sequence[Path]) -> list[Path]:
    """Each record once, however often and under whichever of its files it was named."""
    found = {}
    for record in find_records(paths):
        header = wfdb_header(record)
        if not (header or record).exists():
            raise InputError(f"{record}: no such record or folder; check the path")
        found.setdefault((header or record).resolve(), header.with_suffix("") if header else record)
    return list(found.values())


def _noises(folder: Path | None) -> list[Path]:
    noises = [each for each in _records([folder]) if not annotation_file(each)] if folder else []
    if folder and not noises:
        raise InputError(f"{folder}: holds no recording without annotations; give the folder of nstdb")
    return noises


def _named(paths: Sequence[Path]) -> str:
    return str(paths[0]) + " and the rest" * (len(paths) > 1)


def evaluate(
    paths: Sequence[Path],
    tasks: Sequence[str] = (),
    *,
    model: Model | Sequence[Model],
    config: Config,
    jobs: int = 1,
    scheduler: str | None = None,
    out: Path | None = None,
    studies: Sequence[str] = (),
    noise: Path | None = None,
    hold_out: bool = False,
    leads: choice.Wanted | None = None,
) -> Iterator[tuple[str, Table]]:
    """Each table with its task's name. Without `tasks`, the usual ones are run that some record suits.

    With the five models of `train --fold`, each record is scored by the one that has not seen it.
    """
    from .shock.evaluation import STUDIES

    _check(tasks, [*EVALUATIONS, BENCH], "--task")
    _check(studies, STUDIES, "--study")
    noises = _noises(noise)
    if tasks and "shock" not in tasks and (studies or (noise and "leads" not in tasks)):
        raise InputError("--study and --noise belong to shock advice; add --task shock")
    models = [model] if isinstance(model, Model) else list(model)
    _check_options(tasks, len(models) > 1, leads, hold_out, bool(studies or (noise and "leads" not in tasks)))
    chosen = (
        [task for task in dict.fromkeys(tasks) if task != BENCH]
        if tasks
        else [task for task in EVALUATIONS if task not in _ON_REQUEST]
    )
    if chosen and not paths:
        raise InputError("name the records to score, or their folders; only --task bench needs none")
    if not chosen and (paths or hold_out):
        raise InputError("--task bench makes its own signals; leave out the records and --hold-out")
    records, work = _records(paths), []
    folds = assign(records, models) if len(models) > 1 else None
    if hold_out:
        records = list(itertools.compress(records, set_aside(records)))
    records, passed_over = without_damaged(records, jobs, scheduler)
    for task in chosen:
        name, needs = EVALUATIONS[task]
        module = importlib.import_module(f".{name}", __package__)
        if suited := [record for record in records if module.applies(record)]:
            work.append((task, module, suited))
        elif tasks:
            raise InputError(
                f"{_named(paths)}: no record suits --task {task}; give WFDB records with {needs}"
            )
    if chosen and not work:
        raise InputError(
            f"{_named(paths)}: no record has reference annotations; give WFDB records with .atr files"
        )
    if leads is not None and choice.parse(leads):  # a lead that some record lacks is found before the work
        for record in filter(signal_count, {each for _, _, suited in work for each in suited}):
            open_recording(record).several(leads, quiet=True)
    if out is not None:
        files.make_folder(out)
    # The set-aside patients are there to score the model as it is.
    refit = not (hold_out or folds or models[0].networks)
    studied = [*studies, *["robustness"] * bool(noises)]
    job = Job(models[0], config, jobs, scheduler, out, leads, folds, refit, studied, noises)
    for task, module, suited in work:
        tables = (
            _fold_by_fold(module, suited, job, folds)
            if folds and task == "networks"
            else module.evaluate(suited, job)
        )
        notes = [*passed_over, *[f"With --leads {leads}."] * (leads is not None and task in _WITH_LEADS)]
        yield from ((task, replace(table, notes=[*table.notes, *notes])) for table in tables)
    if BENCH in tasks:
        from .bench import evaluation as bench
        from .bench import leads as bench_leads

        yield from ((BENCH, table) for table in (*bench.evaluate(job), bench_leads.evaluate(job)))


def _check_options(
    tasks: Sequence[str], folded: bool, leads: choice.Wanted | None, hold_out: bool, studied: bool
) -> None:
    if leads is not None:
        choice.parse(leads)
        if others := [task for task in tasks if task not in _WITH_LEADS]:
            raise InputError(f"--task {others[0]} chooses its own leads; run it without --leads")
    if folded and (hold_out or BENCH in tasks):
        raise InputError("--hold-out and --task bench score one model; give --model once")
    if studied and (folded or leads is not None):
        raise InputError("--study and --noise score one model on one lead; give --model once, and no --leads")


def _fold_by_fold(module: ModuleType, records: list[Path], job: Job, folds: Folds) -> Iterator[Table]:
    """For a task whose tables cannot be pooled."""
    for model in {id(folds[record]): folds[record] for record in records}.values():
        own = [record for record in records if folds[record] is model]
        for table in module.evaluate(own, replace(job, model=model)):
            yield replace(table, title=f"{table.title} (the fold of {model.name})")


def train(
    paths: Sequence[Path],
    tasks: Sequence[str] = (),
    *,
    base: Model,
    config: Config,
    out: Path,
    name: str | None = None,
    specificity: float | None = None,
    noise: Path | None = None,
    hold_out: bool = False,
    fold: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Model:
    """Writes `base` to `out` with the parts named in `tasks` fitted afresh; without any, shock advice."""
    tasks = tasks or ["shock"]
    _check(tasks, TRAININGS, "--task")
    if fold is not None and (hold_out or not 1 <= fold <= FIFTHS):
        raise InputError(f"--fold {fold}: give 1 to {FIFTHS}, and no --hold-out, which is --fold 1")
    records = _records(paths)
    files.refuse_overwrite(out, (file for each in records for file in _files_of(each)))
    if out.is_dir():
        raise InputError(f"{out}: is a folder; name a file to write")
    model, noises = base.replace(name=name or out.stem).fitted_to(config), _noises(noise)
    if noise and "networks" not in tasks:
        raise InputError("--noise belongs to the networks; add --task networks")
    if "networks" in tasks:
        choose("rhythm", config)
        network_training.require_jax()
    if hold_out or fold:
        spared = set_aside(records, fold or 1)
        records = [record for record, aside in zip(records, spared, strict=True) if not aside]
    if specificity is not None:
        if "shock" not in tasks:
            raise InputError("--specificity belongs to shock advice; add --task shock")
        model = model.replace(vf=model.vf.replace(fitting=model.vf.fitting.replace(specificity=specificity)))
    if not any(map(annotation_file, records)):
        raise InputError(
            f"{_named(paths)}: no record has reference annotations; give WFDB records with .atr files"
        )
    records, _ = without_damaged(records, jobs, scheduler)
    if "shock" in tasks:
        suited = list(filter(shock_cases.applies, records))
        model = shock_training.train(suited, model, config, jobs=jobs, scheduler=scheduler)
    if "rhythm" in tasks:
        from .rhythm import training as rhythm_training

        model = model.replace(rhythm=rhythm_training.train(records, model.rhythm, config, jobs, scheduler))
    if "networks" in tasks:
        suited = [each for each in records if is_annotated(each) or record_label(each)]
        model = model.replace(networks=network_training.train(suited, noises, model, config, jobs, scheduler))
    elif model.networks:
        log.warning(
            f"warning: the networks of '{base.name}' suit its own codebook and rules, so {out} has none; "
            "add --task networks to train them too"
        )
        model = model.replace(networks=None)
    model.table_values(config)
    model.save(out)
    return model


def _files_of(record: Path) -> list[Path]:
    """Header, signals and annotations: whatever shares the record's name."""
    return [
        record,
        *(record.with_name(record.name + suffix) for suffix in (".hea", ".dat", ".mat", ".atr", ".qrs")),
    ]
