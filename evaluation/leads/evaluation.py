"""`ecgate evaluate --task leads`: the two-lead trial on patients, and resting ECGs with leads that are really lost."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.tables import Cell, Table
from ...golden.config import INPUT_HZ, Config
from ...golden.engines import run_fixed
from ...golden.results import PAUSE, Rhythm
from ...records.opening import clarity
from ...records.opening.choice import AUTO, Wanted
from ...records.opening.discover import wfdb_header
from ...records.opening.reader import open_recording
from ..annotations import record_name
from ..events.reference import Reference
from ..folds import Subject
from ..job import Job
from ..rhythm.cases import UNLABELLED, Case, database, is_annotated, read_leads
from . import spoiling

#: nstdb's record of electrode motion.
_MOTION = "em"
_NAMED = 10


def _is_graded(record: Path) -> bool:
    """Whether its header grades its quality, as in challenge2011."""
    header = wfdb_header(record)
    return bool(header and re.search(r"^#\s*Quality:", header.read_text(errors="replace"), re.MULTILINE))


def applies(record: Path) -> bool:
    marked = is_annotated(record) and database(record_name(record)) not in UNLABELLED
    return (marked or _is_graded(record)) and len(open_recording(record).leads) > 1


def _trial(subject: Subject, config: Config, leads: Wanted | None, motion: Path | None) -> spoiling.Counts:
    case, millivolts = Case.read(subject.record), read_leads(subject.record, leads or (0, 1))
    if millivolts.ndim == 1:
        return {}
    # The networks train on the noise's last channel.
    noise = np.nan_to_num(open_recording(motion).leads[0].read(INPUT_HZ)) if motion else None
    is_false = partial(
        Reference.of(case, subject.model.rhythm).is_false, duration_s=len(millivolts) / INPUT_HZ
    )
    return spoiling.trial(millivolts[:, :2], noise, subject.model, config, is_false)


def _stops(subject: Subject, config: Config, leads: Wanted | None) -> list[bool] | None:
    """Whether pause or asystole stands, from the default lead and from several; None where no lead shows beats."""
    recording = open_recording(subject.record)
    if not any(
        clarity.judge(each.chunks(), each.length, each.fs, clarity.NOISE_FLOOR_MV).is_ecg
        for each in recording.leads
    ):
        return None
    signals = (read_leads(subject.record, each) for each in ([recording.default_lead or 0], leads or AUTO))
    runs = (run_fixed(signal, subject.model, config, "rhythm") for signal in signals)
    return [
        bool((np.isin(each.rhythm, (Rhythm.asystole, Rhythm.pause)) | each.flag(PAUSE)).any())
        for each in runs
    ]


def _lost_leads(graded: Sequence[Subject], stops: Sequence[list[bool] | None]) -> Table:
    beating = [(subject.record.name, own) for subject, own in zip(graded, stops, strict=True) if own]
    rows: list[list[Cell]] = []
    for number, name in enumerate(("the first", "several") if graded else ()):
        wrong = [record for record, own in beating if own[number]]
        listed = " ".join(wrong[:_NAMED]) + " ..." * (len(wrong) > _NAMED)
        rows.append([name, len(graded), len(beating), len(wrong), listed or None])
    columns = ["leads", "records", "with beats in a lead", "of them with pause or asystole", "which"]
    note = "Whether a lead shows beats is judged over the whole recording by the reader, not by the core."
    return Table("Pause or asystole beside a lead with beats", columns, rows, [note])


def evaluate(records: list[Path], job: Job) -> list[Table]:
    motion = next((each.absolute() for each in job.noises if each.stem == _MOTION), None)
    if job.noises and not motion:
        raise InputError(
            f"{job.noises[0].parent}: has no record '{_MOTION}' of electrode motion; give the folder of nstdb"
        )
    each_of, all_of = job.each, job.subjects(records)
    graded, marked = (
        [each for each in all_of if _is_graded(each.record) == wanted] for wanted in (True, False)
    )
    trials = each_of(partial(_trial, config=job.config, leads=job.leads, motion=motion), marked)
    groups = ((database(record_name(each.record)), each.named()) for each in marked)
    note = (
        "Electrode motion is added at the size at which it was recorded."
        if motion
        else "--noise nstdb adds electrode motion."
    )
    tables = (
        spoiling.table(["database", "method"], zip(groups, trials, strict=True), note),
        _lost_leads(graded, list(each_of(partial(_stops, config=job.config, leads=job.leads), graded))),
    )
    return [table for table in tables if table.rows]
