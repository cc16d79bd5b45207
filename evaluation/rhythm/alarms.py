"""Scoring ICU alarms as the 2015 Challenge does: would the core have kept the monitor's alarm?"""

from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from ...common.tables import Cell, Table, percent
from ...golden.config import INPUT_HZ, Config
from ...golden.engines import run_fixed
from ...golden.results import BRADYCARDIA, Results, Rhythm
from ...records.opening.choice import Wanted
from ..folds import Subject
from ..job import Job
from ..labels import ALARM_AT_S, record_label
from .beats import Score, save_counts
from .cases import Case

KINDS = {"a": "asystole", "b": "bradycardia", "t": "tachycardia", "f": "VF", "v": "VT"}
#: An alarm is kept if any of this many seconds before it bears it out.
LAST_S = 15
FAST_BPM = 130
#: What a suppressed true alarm costs against a kept false one.
_MISSED = 5
_OUTCOMES = ("true kept", "true missed", "false kept", "false suppressed")


def applies(record: Path) -> bool:
    labelled = record_label(record)
    return bool(labelled and labelled[1].alarm and labelled[1].alarm[0] in KINDS)


def count_alarm(results: Results, kind: str, true: bool) -> Counter[str]:
    stopped = np.isin(results.rhythm, (Rhythm.asystole, Rhythm.pause))
    shown = {
        "a": stopped,
        "b": stopped | results.flag(BRADYCARDIA),
        "t": (results.heart_rate >= FAST_BPM) | results.shock,
        "f": results.shock,
        "v": np.isin(results.rhythm, (Rhythm.VT, Rhythm.VF)),
    }
    kept = shown[kind][:ALARM_AT_S][-LAST_S:].any()
    return Counter({_OUTCOMES[2 * (not true) + (not kept)]: 1})


def challenge_score(total: Counter[str]) -> float | None:
    right = total["true kept"] + total["false suppressed"]
    return percent(right, right + total["false kept"] + _MISSED * total["true missed"])


def _score(subject: Subject, config: Config, leads: Wanted | None) -> tuple[str, Score]:
    case, labelled = Case.read(subject.record), record_label(subject.record)
    assert labelled and labelled[1].alarm
    millivolts = case.analysed(subject.record, leads)[: ALARM_AT_S * INPUT_HZ]
    results = run_fixed(millivolts, subject.model, config, "rhythm")
    return labelled[1].alarm[0], Score(case.name, subject.named(), count_alarm(results, *labelled[1].alarm))


def evaluate(records: list[Path], job: Job) -> list[Table]:
    work = partial(_score, config=job.config, leads=job.leads)
    scored = list(job.each(work, job.subjects(records)))
    if job.out is not None:
        save_counts([score for _, score in scored], job.out / "alarms.csv")
    rows: list[list[Cell]] = []
    for method in dict.fromkeys(score.method for _, score in scored):
        for letters, name in (KINDS | {"".join(KINDS): "all"}).items():
            own = (score.counts for kind, score in scored if kind in letters and score.method == method)
            if total := sum(own, Counter()):
                rows.append([name, method, *(total[each] for each in _OUTCOMES), challenge_score(total)])
    note = "The first lead alone. " * (job.leads is None) + f"A missed true alarm counts {_MISSED} times."
    return [Table("ICU alarms", ["alarm", "method", *_OUTCOMES, "score"], rows, [note])]
