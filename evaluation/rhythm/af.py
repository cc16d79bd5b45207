"""Scoring AF by duration: from signals with both methods, from beat times alone, and on short recordings."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...common.tables import Cell, Table, percent
from ...golden import results
from ...golden.config import Config
from ...golden.engines import run_fixed
from ...golden.rhythm.settings import RhythmSettings
from ...records.opening.choice import Wanted
from ...records.reference import Marks
from .. import resampling
from ..annotations import Flags, record_name
from ..folds import Subject
from ..job import Job
from ..labels import AF, AF_OR_FLUTTER, FLUTTER, NOISY, SINUS, record_label
from . import cases as beat_cases
from . import training as rhythm_training
from .beats import FOLDS, Score, grouped, ratio, save_counts
from .cases import UNLABELLED, Case, Rhythms
from .examples import af_lesson
from .probe import probe_beat_times

RR, BAND, CROSS_VALIDATED = "rr", "band", "rr, cross-validated"
#: The databases whose signals carry AF labels throughout, which are also scored together.
POOLED = ("mitdb", "cpsc2021")

#: The classes of recordings that have one label. Those of `LONG_LABELLED` count by duration instead.
_CLASSES = {AF: "AF", SINUS: "normal", None: "other", NOISY: "noisy", FLUTTER: "flutter"}
_CLAIMS = [
    results.Rhythm[name] for name in ("sinus", "bradycardia", "tachycardia", "other", "AF", "unreadable")
]
LONG_LABELLED = "mimic_perform_af"


def applies(record: Path) -> bool:
    if beat_cases.database(record_name(record)) in UNLABELLED:
        return False
    return bool(
        beat_cases.beat_times_file(record)
        or (labelled := record_label(record))
        and labelled[1].rhythm not in (None, AF_OR_FLUTTER)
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


def _score(
    job: tuple[Subject, dict[str, RhythmSettings]], config: Config, leads: Wanted | None
) -> list[Score]:
    (record, model, _), methods = job
    scores = _from_beat_times(record, methods, config) if beat_cases.beat_times_file(record) else []
    if beat_cases.signal_count(record):
        case, labelled = Case.read(record), record_label(record)
        millivolts = case.analysed(record, leads)
        for method, settings in methods.items():
            found = run_fixed(millivolts, model.replace(rhythm=settings), config, "rhythm")
            if labelled and labelled[0] != LONG_LABELLED:
                counts = count_recording(found, labelled[1].rhythm)
            else:
                counts = count_seconds(found.flag(results.AF), case.rhythms)
            scores.append(Score(case.name, method, counts))
    return scores


def count_recording(found: results.Results, rhythm: str | None) -> Counter[str]:
    """A recording with one label, by its last second."""
    if rhythm == AF_OR_FLUTTER:
        return Counter()
    kind, last = _CLASSES.get(rhythm, "other"), found.rhythm[-1] if len(found.status) else None
    flagged = int(found.flag(results.AF)[-1:].any())
    return Counter({f"{kind} recordings": 1, f"{kind} flagged": flagged, f"{kind} as {last}": 1})


def recording_figures(total: Counter[str]) -> list[Cell]:
    """Se, Sp and F1 of AF in percent, with flutter left out."""
    others = [kind for kind in _CLASSES.values() if kind not in ("AF", "flutter")]
    false, cleared = (sum(total[f"{kind} {what}"] for kind in others) for what in ("flagged", "recordings"))
    found, true = total["AF flagged"], total["AF recordings"]
    return [percent(found, true), percent(cleared - false, cleared), percent(2 * found, true + found + false)]


def _methods(given: list[Subject], job: Job) -> list[dict[str, RhythmSettings]]:
    """For each record: both methods, and with `refit`, AF weights fitted on the other folds."""
    records, by_rr = [each.record for each in given], given[0].model.rhythm.replace(af_method=RR)
    methods = {
        each.record: {
            each.named(RR): each.model.rhythm.replace(af_method=RR),
            BAND: each.model.rhythm.replace(af_method=BAND),
        }
        for each in given
    }
    teachers = sorted(filter(rhythm_training.teaches_af, records), key=record_name) if job.refit else []
    if len(teachers) >= FOLDS:
        learn = partial(af_lesson, settings=by_rr, config=job.config)
        lessons = list(job.each(learn, teachers))
        folds = resampling.folds([beat_cases.database(record_name(record)) for record in teachers], FOLDS)
        for fold in range(FOLDS):
            others = [lessons[n] for n in np.flatnonzero(folds != fold)]
            # Where the other folds lack a class nothing is fitted, and the given weights are no test.
            if (fitted := rhythm_training.fit_af(others, by_rr)) is not by_rr:
                for n in np.flatnonzero(folds == fold):
                    methods[teachers[n]][CROSS_VALIDATED] = fitted
    return [methods[record] for record in records]


def _tables(scores: Sequence[Score]) -> list[Table]:
    groups, by_duration, short, claims = grouped(scores), [], [], []
    for method in RR, CROSS_VALIDATED, BAND:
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
            short.append([*key, len(counts), *shares, *recording_figures(total)])
            for kind in ("normal", "flutter", "noisy") if key[1] != BAND else ():
                if count := total[f"{kind} recordings"]:
                    shown = (percent(total[f"{kind} as {int(rhythm)}"], count) for rhythm in _CLAIMS)
                    claims.append([*key, kind, count, *shown])
    columns = ["database", "method", "AF h", "other h", "Se %", "Se interval", "Sp %", "Sp interval"]
    tables = [
        Table(
            "AF by duration",
            columns,
            by_duration,
            ["Every second counts, from the first; flutter is left out."],
        ),
        Table(
            "Short recordings flagged as AF in their last second",
            [
                *columns[:2],
                "recordings",
                *(f"{kind} %" for kind in _CLASSES.values()),
                "Se %",
                "Sp %",
                "F1 %",
            ],
            short,
        ),
        Table(
            "The rhythm of short recordings in their last second",
            [*columns[:2], "label", "recordings", *(f"{rhythm.name} %" for rhythm in _CLAIMS)],
            claims,
        ),
    ]
    return [table for table in tables if table.rows]


def evaluate(records: list[Path], job: Job) -> list[Table]:
    """Scores the fixed model, and with `out` saves every record's counts in that folder."""
    given = job.subjects(records)
    work = zip(given, _methods(given, job), strict=True)
    by_record = job.each(partial(_score, config=job.config, leads=job.leads), work)
    scores = [score for each in by_record for score in each]
    if job.out is not None:
        save_counts(scores, job.out / "af.csv")
    return _tables(scores)
