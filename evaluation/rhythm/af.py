"""Scoring AF by duration: from signals with both methods, from beat times alone, and on short recordings."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...common.parallel import spread
from ...common.tables import Table, percent
from ...golden import results
from ...golden.config import Config
from ...golden.engines import run_fixed
from ...golden.model import Model
from ...golden.rhythm.settings import RhythmSettings
from .. import resampling
from ..annotations import Flags, Marks, record_name
from . import cases as beat_cases
from . import training as rhythm_training
from .beats import FOLDS, Score, grouped, ratio, save_counts
from .cases import AF, CHALLENGE_AF, FLUTTER, Case, Rhythms
from .examples import af_lesson
from .probe import probe_beat_times

RR, BAND, CROSS_VALIDATED = "rr", "band", "rr, cross-validated"
#: A short recording is judged by the decision at this second, or at its last.
DECISION_S = 30
#: The databases whose signals carry AF labels throughout, which are also scored together.
POOLED = ("mitdb", "cpsc2021")
#: Their rhythm labels leave AF unmarked, or call it normal.
UNLABELLED = ("cudb", "vfdb")

_CLASSES = {CHALLENGE_AF: "AF", "N": "normal", "O": "other", "~": "noisy"}


def applies(record: Path) -> bool:
    if beat_cases.database(record_name(record)) in UNLABELLED:
        return False
    return bool(
        beat_cases.beat_times_file(record)
        or beat_cases.challenge_label(record)
        or beat_cases.is_annotated(record)
    )


def count_seconds(flags: Flags, rhythms: Rhythms) -> Counter[str]:
    """Each second's decision against the label at its own time, with flutter left out."""
    names = rhythms.at(np.arange(1.0, len(flags) + 1))
    af, other = names == AF, (names != AF) & (names != FLUTTER)
    counts = {"AF": af, "AF found": af & flags, "other": other, "other cleared": other & ~flags}
    return Counter({name: int(np.count_nonzero(seconds)) for name, seconds in counts.items()})


def _from_beat_times(record: Path, methods: dict[str, RhythmSettings], config: Config) -> list[Score]:
    beats, rhythms, scores = beat_cases.read_beat_times(record), Rhythms.of(Marks.read(record)), []
    seconds = np.arange(1, int(beats.max(initial=0)) + 1)
    for method in [name for name in methods if name != BAND]:
        probe = probe_beat_times(beats, methods[method], config)
        flags = np.r_[False, probe.af][np.searchsorted(probe.seconds, seconds)]
        scores.append(Score(record_name(record), f"{method}, beat times", count_seconds(flags, rhythms)))
    return scores


def _score(job: tuple[Path, dict[str, RhythmSettings]], model: Model, config: Config) -> list[Score]:
    record, methods = job
    scores = _from_beat_times(record, methods, config) if beat_cases.beat_times_file(record) else []
    if beat_cases.signal_count(record):
        case, label = Case.read(record), beat_cases.challenge_label(record)
        for method, settings in methods.items():
            flags = run_fixed(case.millivolts, model.replace(rhythm=settings), config, "rhythm").flag(
                results.AF
            )
            if label:
                kind = _CLASSES.get(label, label)
                counts = Counter(
                    {f"{kind} recordings": 1, f"{kind} flagged": int(flags[:DECISION_S][-1:].any())}
                )
            else:
                counts = count_seconds(flags, case.rhythms)
            scores.append(Score(case.name, method, counts))
    return scores


def _methods(
    records: list[Path], given: RhythmSettings, config: Config, jobs: int, scheduler: str | None
) -> list[dict[str, RhythmSettings]]:
    """For each record: both methods, and AF weights fitted on the other folds if it could be trained on."""
    by_rr = given.replace(af_method="rr")
    methods = {record: {RR: by_rr, BAND: given.replace(af_method="band")} for record in records}
    teachers = sorted(filter(rhythm_training.teaches_af, records), key=record_name)
    if len(teachers) >= FOLDS:
        learn = partial(af_lesson, settings=by_rr, config=config)
        lessons = list(spread(learn, teachers, jobs=jobs, scheduler=scheduler))
        folds = resampling.folds([beat_cases.database(record_name(record)) for record in teachers], FOLDS)
        for fold in range(FOLDS):
            others = [lessons[n] for n in np.flatnonzero(folds != fold)]
            # Where the other folds lack a class nothing is fitted, and the given weights are no test.
            if (fitted := rhythm_training.fit_af(others, by_rr)) is not by_rr:
                for n in np.flatnonzero(folds == fold):
                    methods[teachers[n]][CROSS_VALIDATED] = fitted
    return [methods[record] for record in records]


def _tables(scores: Sequence[Score]) -> list[Table]:
    groups, by_duration, short = grouped(scores), [], []
    for method in RR, BAND:
        if all((name, method) in groups for name in POOLED):
            groups[" and ".join(POOLED), method] = [each for name in POOLED for each in groups[name, method]]
    for key, counts in groups.items():
        total: Counter[str] = sum(counts, Counter())
        if total["AF"] or total["other"]:
            figures = ratio(counts, "AF found", "AF") + ratio(counts, "other cleared", "other")
            by_duration.append([*key, total["AF"] / 3600, total["other"] / 3600, *figures])
        else:
            shares = [
                percent(total[f"{kind} flagged"], total[f"{kind} recordings"]) for kind in _CLASSES.values()
            ]
            short.append([*key, len(counts), *shares])
    columns = ["database", "method", "AF h", "other h", "Se %", "Se interval", "Sp %", "Sp interval"]
    tables = [
        Table(
            "AF by duration",
            columns,
            by_duration,
            ["Every second counts, from the first; flutter is left out."],
        ),
        Table(
            f"Short recordings flagged as AF at {DECISION_S} s",
            [*columns[:2], "recordings", *(f"{kind} %" for kind in _CLASSES.values())],
            short,
        ),
    ]
    return [table for table in tables if table.rows]


def evaluate(
    records: list[Path], *, model: Model, config: Config, jobs: int, scheduler: str | None, out: Path | None
) -> list[Table]:
    """Scores the fixed model, and with `out` saves every record's counts in that folder."""
    work = zip(records, _methods(records, model.rhythm, config, jobs, scheduler), strict=True)
    by_record = spread(partial(_score, model=model, config=config), work, jobs=jobs, scheduler=scheduler)
    scores = [score for each in by_record for score in each]
    if out is not None:
        save_counts(scores, out / "af.csv")
    return _tables(scores)
