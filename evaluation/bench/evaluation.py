"""`ecgate evaluate --task bench`: every trial in both polarities, clean and with noise, on the fixed engine."""

import csv
import io
from functools import partial

from ...common import files
from ...common.tables import Cell, Table
from ...golden.config import Config
from ...golden.engines import run_fixed
from ...golden.model import Model
from ..job import Job
from .signals import noise
from .trials import TESTS

_NAMED = 3


def run_test(name: str, model: Model, config: Config) -> dict[str, bool]:
    """Whether each trial of one test passes."""
    outcomes = {}
    for seed, trial in enumerate(TESTS[name][0]()):
        for sign, noisy in (1, False), (-1, False), (1, True), (-1, True):
            signal = sign * trial.millivolts + noisy * noise(len(trial.millivolts), seed)
            label = trial.name + ", inverted" * (sign < 0) + ", noise" * noisy
            outcomes[label] = bool(trial.passes(run_fixed(signal, model, config, "rhythm")))
    return outcomes


def evaluate(job: Job) -> list[Table]:
    """With `out`, saves the outcome of every trial in that folder."""
    work = partial(run_test, model=job.model, config=job.config)
    outcomes = dict(zip(TESTS, job.each(work, TESTS), strict=True))
    rows: list[list[Cell]] = []
    notes = ["This is no conformity test: it tries the core on samples, not a monitor on voltages."]
    for name, (_, asked, declared) in TESTS.items():
        failed = [trial for trial, passed in outcomes[name].items() if not passed]
        rows.append([name, asked, len(outcomes[name]), len(failed), declared])
        if failed:
            notes.append(f"{name} fails: {'; '.join(failed[:_NAMED])}" + "; ..." * (len(failed) > _NAMED))
    if job.out is not None:
        lines = [[name, *outcome] for name in TESTS for outcome in outcomes[name].items()]
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
            [["test", "trial", "passed"], *lines]
        )
        notes.append(f"Every trial: {files.write(job.out / 'bench.csv', text.getvalue())}")
    columns = ["test", "asks", "trials", "failed", "monitors declare"]
    return [Table(f"Bench, model {job.model.name}, fixed engine", columns, rows, notes)]
