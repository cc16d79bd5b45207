"""What `ecgate evaluate` and `ecgate train` do: find the records that suit each task, and hand them over."""

import importlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..common import files
from ..common.errors import InputError
from ..common.tables import Table
from ..golden.config import Config
from ..golden.model import Model
from ..records.discover import find_records, wfdb_header
from .annotations import annotation_file
from .shock import cases as shock_cases
from .shock import training as shock_training

#: Each task's module, which has `applies` and `evaluate`, and what a record needs for it.
EVALUATIONS = {
    "shock": ("shock.evaluation", "a signal and an .atr file"),
    "beats": ("rhythm.beats", "a signal and beats marked in an .atr file"),
    "af": ("rhythm.af", "beats, and rhythms marked in an .atr file"),
    "intervals": ("intervals", "twelve leads with wave boundaries"),
}
TRAININGS = ("shock", "rhythm")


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


def _named(paths: Sequence[Path]) -> str:
    return str(paths[0]) + " and the rest" * (len(paths) > 1)


def evaluate(
    paths: Sequence[Path],
    tasks: Sequence[str] = (),
    *,
    model: Model,
    config: Config,
    jobs: int = 1,
    scheduler: str | None = None,
    out: Path | None = None,
    studies: Sequence[str] = (),
    noise: Path | None = None,
) -> Iterator[tuple[str, Table]]:
    """Each table with its task's name. Without `tasks`, all are run that some record suits."""
    from .shock.evaluation import STUDIES

    _check(tasks, list(EVALUATIONS), "--task")
    _check(studies, STUDIES, "--study")
    noises = [each for each in _records([noise]) if not annotation_file(each)] if noise else []
    if noise and not noises:
        raise InputError(f"{noise}: holds no recording without annotations; give the folder of nstdb")
    if (studies or noise) and tasks and "shock" not in tasks:
        raise InputError("--study and --noise belong to shock advice; add --task shock")
    records, work = _records(paths), []
    for task in dict.fromkeys(tasks or EVALUATIONS):
        name, needs = EVALUATIONS[task]
        module = importlib.import_module(f".{name}", __package__)
        if suited := [record for record in records if module.applies(record)]:
            work.append((task, module, suited))
        elif tasks:
            raise InputError(
                f"{_named(paths)}: no record suits --task {task}; give WFDB records with {needs}"
            )
    if not work:
        raise InputError(
            f"{_named(paths)}: no record has reference annotations; give WFDB records with .atr files"
        )
    if out is not None:
        files.make_folder(out)
    common: dict[str, Any] = {
        "model": model,
        "config": config,
        "jobs": jobs,
        "scheduler": scheduler,
        "out": out,
    }
    shock = {"studies": [*studies, *["robustness"] * bool(noises)], "noises": noises}
    for task, module, suited in work:
        for table in module.evaluate(suited, **common, **(shock if task == "shock" else {})):
            yield task, table


def train(
    paths: Sequence[Path],
    tasks: Sequence[str] = (),
    *,
    base: Model,
    config: Config,
    out: Path,
    name: str | None = None,
    specificity: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Model:
    """Writes `base` to `out` with the parts named in `tasks` fitted afresh; without any, shock advice."""
    tasks = tasks or ["shock"]
    _check(tasks, TRAININGS, "--task")
    records = _records(paths)
    files.refuse_overwrite(out, (file for each in records for file in _files_of(each)))
    if out.is_dir():
        raise InputError(f"{out}: is a folder; name a file to write")
    model = base.replace(name=name or out.stem)
    if specificity is not None:
        if "shock" not in tasks:
            raise InputError("--specificity belongs to shock advice; add --task shock")
        model = model.replace(vf=model.vf.replace(fitting=model.vf.fitting.replace(specificity=specificity)))
    if not any(map(annotation_file, records)):
        raise InputError(
            f"{_named(paths)}: no record has reference annotations; give WFDB records with .atr files"
        )
    if "shock" in tasks:
        suited = list(filter(shock_cases.applies, records))
        model = shock_training.train(suited, model, config, jobs=jobs, scheduler=scheduler)
    if "rhythm" in tasks:
        from .rhythm import training as rhythm_training

        model = model.replace(rhythm=rhythm_training.train(records, model.rhythm, config, jobs, scheduler))
    model.table_values(config)
    model.save(out)
    return model


def _files_of(record: Path) -> list[Path]:
    """Header, signals and annotations: whatever shares the record's name."""
    return [
        record,
        *(record.with_name(record.name + suffix) for suffix in (".hea", ".dat", ".mat", ".atr", ".qrs")),
    ]
