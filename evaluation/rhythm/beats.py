"""Scoring beats: finding them, classing them, the prompt R pulse, and telling VT from other fast rhythms."""

import csv
import io
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...common import files
from ...common.tables import Cell, Table, percent
from ...golden.config import INPUT_HZ, Config
from ...golden.engines import for_leads, pulses_of, run_fixed
from ...golden.formats import Floats, encode_samples
from ...golden.model import Model
from ...golden.results import Results, Rhythm
from ...records.opening.choice import Wanted
from ...records.reference import Marks
from .. import resampling
from ..annotations import record_name, spans
from ..folds import OURS
from ..job import Job
from . import cases as beat_cases
from . import peers as beat_peers
from . import training as rhythm_training
from .cases import EITHER, SUPRAVENTRICULAR, VENTRICULAR, VT, Case, Names, match
from .examples import read_leads

CROSS_VALIDATED = f"{OURS}, cross-validated"
FOLDS = 5
#: VT that is reported up to this many seconds after an episode ends still belongs to it.
VT_GRACE_S = 3
FAST_BPM = 100
#: A prompt R pulse must come this near its R peak, in seconds.
PROMPT_S = 0.06


@dataclass(frozen=True)
class Score:
    """The counts of one method on one record."""

    record: str
    method: str
    counts: Counter[str]


def applies(record: Path) -> bool:
    if not beat_cases.is_annotated(record):
        return False
    marks = Marks.read(record)
    return bool(beat_cases.is_beat(marks).any()) or VT in marks.notes


def count_beats(case: Case, seconds: Floats, classes: Names | None = None) -> Counter[str]:
    """Beat by beat, with VF left out on both sides."""
    kept, marked = ~case.within(case.vf, seconds), ~case.within(case.vf, case.beats)
    symbols, matches = case.symbols[marked], match(seconds[kept], case.beats[marked])
    counts = {"beats": len(symbols), "detections": len(matches), "found": np.count_nonzero(matches >= 0)}
    for kind, own in (("V", VENTRICULAR), ("S", SUPRAVENTRICULAR)) if classes is not None else ():
        called = np.r_[symbols, [""]][matches][(classes == kind)[kept]]
        counts[f"{kind} beats"] = np.count_nonzero(np.isin(symbols, own))
        counts[f"{kind} labels"] = np.count_nonzero(~np.isin(called, EITHER))
        counts[f"{kind} found"] = np.count_nonzero(np.isin(called, own))
    return Counter({name: int(count) for name, count in counts.items()})


def count_pulses(case: Case, seconds: Floats) -> Counter[str]:
    """Records with paced beats are left out, since their marks stand on the pacing pulse."""
    if "/" in case.symbols:
        return Counter()
    seconds, marked = (each[~case.within(case.vf, each)] for each in (seconds, case.beats))
    in_time = int(np.count_nonzero(match(seconds, marked, PROMPT_S) >= 0))
    return Counter({"unpaced beats": len(marked), "R pulses": len(seconds), "R pulses in time": in_time})


def detection(counts: Sequence[Counter[str]], true: str, given: str, right: str) -> list[Cell]:
    """How many there are, the missed and the false, and Se and PPV with their intervals."""
    total: Counter[str] = sum(counts, Counter())
    errors = total[true] - total[right], total[given] - total[right]
    return [total[true], *errors, *ratio(counts, right, true), *ratio(counts, right, given)]


def count_vt(case: Case, results: Results) -> Counter[str]:
    """Episodes of VT, and seconds of other readable rhythms above `FAST_BPM`."""
    times = np.arange(1.0, len(results.status) + 1)
    called, shocked = results.rhythm == Rhythm.VT, results.rhythm == Rhythm.VF
    counts: Counter[str] = Counter()
    near = np.zeros(len(times), bool)
    in_vt = case.rhythms.at(np.arange(len(case.millivolts)) / INPUT_HZ) == VT
    for start, stop in spans(in_vt | case.vf) / INPUT_HZ:
        near |= (times > start) & (times <= stop + VT_GRACE_S)
    for start, stop in spans(in_vt) / INPUT_HZ:
        during = (times > start) & (times <= stop + VT_GRACE_S)
        counts["episodes"] += 1
        counts["as VT"] += bool(called[during].any())
        counts["as VT or VF"] += bool((called | shocked)[during].any())
    rate = results.heart_rate
    if len(case.beats):
        span_s = 4
        rate = (
            60 / span_s * (np.searchsorted(case.beats, times) - np.searchsorted(case.beats, times - span_s))
        )
    other = ~near & ~case.within(case.unreadable, times - 1 / INPUT_HZ)
    counts["other"] = int(np.count_nonzero(other))
    counts["false episodes"] = sum(bool(other[a:b].all()) for a, b in spans(called))
    counts["fast"] = int(np.count_nonzero(other & (rate > FAST_BPM)))
    counts["fast as VT"] = int(np.count_nonzero(other & (rate > FAST_BPM) & called))
    return counts


def _score(
    job: tuple[Path, dict[str, Model]], config: Config, peers: Sequence[str], leads: Wanted | None
) -> list[Score]:
    case, scores = Case.read(job[0]), []
    millivolts = case.analysed(job[0], leads)
    for method, model in job[1].items():
        results = run_fixed(millivolts, model, config, "rhythm")
        counts = count_vt(case, results)
        if len(case.beats):
            counts.update(count_beats(case, results.beat_time, results.beat_class))
            pulses = pulses_of(encode_samples(millivolts.ravel())[0], for_leads(config, millivolts), model)
            counts.update(count_pulses(case, pulses / INPUT_HZ))
        scores.append(Score(case.name, method, counts))
    for peer in peers if len(case.beats) else ():
        scores.append(Score(case.name, peer, count_beats(case, beat_peers.detect(peer, case.millivolts))))
    return scores


def _models(records: list[Path], job: Job) -> list[dict[str, Model]]:
    """For each record: the given model; and with `refit`, rules fitted on the other folds if it could be fitted on."""
    given, model = job.subjects(records), job.model
    models = {record: {each.named(): each.model} for record, each in zip(records, given, strict=True)}
    teachers = sorted(filter(rhythm_training.teaches_beats, records), key=record_name) if job.refit else []
    if len(teachers) >= FOLDS:
        leads = list(job.each(read_leads, teachers))
        for fold in range(FOLDS):
            others = [each for n, each in enumerate(leads) if n % FOLDS != fold]
            settings = rhythm_training.train_beats(others, model.rhythm, job.config, job.jobs, job.scheduler)
            for record in teachers[fold::FOLDS]:
                models[record][CROSS_VALIDATED] = model.replace(rhythm=settings)
    return [models[record] for record in records]


def grouped(scores: Sequence[Score]) -> dict[tuple[str, str], list[Counter[str]]]:
    """The counts of each record, by database and method."""
    groups: dict[tuple[str, str], list[Counter[str]]] = {}
    for score in scores:
        groups.setdefault((beat_cases.database(score.record), score.method), []).append(score.counts)
    return groups


def ratio(counts: Sequence[Counter[str]], part: str, whole: str) -> list[Cell]:
    """A percentage over records, and its interval."""
    parts, wholes = [each[part] for each in counts], [each[whole] for each in counts]
    return [percent(sum(parts), sum(wholes)), resampling.interval_text(parts, wholes)]


def save_counts(scores: Sequence[Score], path: Path) -> None:
    names, text = list(dict.fromkeys(name for score in scores for name in score.counts)), io.StringIO()
    rows = [[score.record, score.method, *(score.counts.get(name, "") for name in names)] for score in scores]
    csv.writer(text, lineterminator="\n").writerows([["record", "method", *names], *rows])
    files.write(path, text.getvalue())


def _tables(scores: Sequence[Score], skipped: Sequence[str]) -> list[Table]:
    found, prompt, runs = [], [], []
    labelled: dict[str, list[list[Cell]]] = {"V": [], "S": []}
    for key, counts in grouped(scores).items():
        total: Counter[str] = sum(counts, Counter())
        if total["beats"]:
            found.append([*key, *detection(counts, "beats", "detections", "found")])
        if total["unpaced beats"]:
            prompt.append([*key, *detection(counts, "unpaced beats", "R pulses", "R pulses in time")])
        for kind, rows in labelled.items():
            # A database without a single such beat may just not label them, and rules give no S.
            if total[f"{kind} beats"] and (kind == "V" or total["S labels"]):
                rows.append([*key, *detection(counts, f"{kind} beats", f"{kind} labels", f"{kind} found")])
        if total["episodes"]:
            episodes = [total[name] for name in ("episodes", "as VT", "as VT or VF", "fast")]
            per_hour = 3600 * total["false episodes"] / total["other"] if total["other"] else None
            runs.append([*key, *episodes, percent(total["fast as VT"], total["fast"]), per_hour])
    columns = [
        "database",
        "method",
        "beats",
        "missed",
        "false",
        "Se %",
        "Se interval",
        "PPV %",
        "PPV interval",
    ]
    notes = [f"{name} was skipped: install it with pip install 'ecgate[compare]'." for name in skipped]
    vt_columns = ["episodes", "as VT", "as VT or VF", "other fast s", "of them as VT %", "false VT per hour"]
    own_beats = "From the detector's own beats; F and Q count neither way."
    tables = [
        Table("QRS detection", columns, found, ["150 ms window, whole records, VF left out.", *notes]),
        Table("Ventricular beats", columns, labelled["V"], [own_beats]),
        Table("Supraventricular ectopic beats", columns, labelled["S"], [own_beats]),
        Table(
            "Prompt R pulse", columns, prompt, [f"Within {1000 * PROMPT_S:.0f} ms; paced records left out."]
        ),
        Table("VT against other fast rhythms", columns[:2] + vt_columns, runs),
    ]
    return [table for table in tables if table.rows]


def evaluate(records: list[Path], job: Job) -> list[Table]:
    """Scores the fixed model, and with `out` saves every record's counts in that folder."""
    peers = beat_peers.installed()
    work = zip(records, _models(records, job), strict=True)
    by_record = job.each(partial(_score, config=job.config, peers=peers, leads=job.leads), work)
    scores = [score for each in by_record for score in each]
    if job.out is not None:
        save_counts(scores, job.out / "beats.csv")
    return _tables(scores, [name for name in beat_peers.PEERS if name not in peers])
