"""`ecgate evaluate --task ec57`: our annotation files against the reference, record by record."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from ...analysis.analyzer import Analyzer
from ...common.tables import Cell, Table, percent
from ...golden.config import Config
from ...records.opening.choice import Wanted
from ...records.opening.reader import open_recording
from ...records.reference import Marks
from ...records.writing.writer import write_annotations
from ..annotations import record_name
from ..folds import Subject
from ..job import Job
from ..rhythm.cases import database, is_annotated
from . import beats, episodes, marks, runs
from .marks import CLASSES, LEARNING_S, Period

_NOTE = f"From {LEARNING_S // 60} min on. This is not a conformity test."
#: The records of the noise stress test end in their SNR in dB, with _ for a minus.
_NOISY = re.compile(r".*/\d+e(_?\d+)")


@dataclass(frozen=True)
class Tally:
    name: str
    how: str
    paced: bool
    #: Whether the reference marks beats.
    has_beats: bool
    counts: Counter[str]


class Share(NamedTuple):
    """A column in percent: the count `part` over the sum of the counts `whole`."""

    title: str
    part: str
    whole: tuple[str, ...]

    def of(self, counts: Counter[str]) -> float | None:
        return percent(counts[self.part], sum(counts[name] for name in self.whole))


#: A count's name, or a share.
Columns = list[str | Share]


def _detection(kind: str, found: str = "TP", true: str = "TP") -> Columns:
    found, missed, true, false = (f"{kind} {each}" for each in (found, "FN", true, "FP"))
    shares = Share(f"{kind} Se %", found, (found, missed)), Share(f"{kind} +P %", true, (true, false))
    return [*dict.fromkeys((found, missed, true, false)), *shares]


def _by_duration(kind: str) -> Columns:
    theirs, ours, both = (f"{kind} {each} s" for each in ("reference", "test", "overlap"))
    return [
        theirs,
        ours,
        both,
        Share("duration Se %", both, (theirs,)),
        Share("duration +P %", both, (ours,)),
    ]


_BEATS = [column for kind in ("QRS", "V", "S") for column in _detection(kind)]


def applies(record: Path) -> bool:
    return is_annotated(record) and open_recording(record).leads[0].duration_s > LEARNING_S


def _tally(subject: Subject, config: Config, leads: Wanted | None, out: Path | None) -> Tally:
    recording, name = open_recording(subject.record), record_name(subject.record)
    first, chosen = (
        recording.leads[0],
        recording.several([recording.default_lead or 0] if leads is None else leads, quiet=True),
    )
    annotations = Analyzer("fixed", subject.model, config, "rhythm").lead(name, chosen).annotations(first.fs)
    if out is not None:
        write_annotations(
            out / "ec57" / f"{name}.ecgate", fs=first.fs, marks=annotations, inputs=recording.files
        )
    reference = marks.of_reference(Marks.read(subject.record), first.fs)
    sides = reference, marks.of_ours(annotations), Period.of(first.fs, first.length)
    symbols, counts = {mark.symbol for mark in reference}, beats.count(*sides) + runs.count(*sides)
    for key, value in episodes.count(*sides).items():
        in_samples = key.endswith(("reference", "test", "overlap"))
        counts.update({f"{key} s": value / first.fs} if in_samples else {key: value})  # type: ignore[arg-type]
    return Tally(name, subject.how, "/" in symbols, not symbols.isdisjoint(CLASSES), counts)


def _cells(counts: Counter[str], columns: Columns) -> list[Cell]:
    return [counts[each] if isinstance(each, str) else each.of(counts) for each in columns]


def _total(tallies: Sequence[Tally]) -> Counter[str]:
    return sum((each.counts for each in tallies), Counter())


def _rows(tallies: Sequence[Tally], columns: Columns) -> Iterator[list[Cell]]:
    for each in tallies:
        yield [each.name.partition("/")[2], *_cells(each.counts, columns)]
    yield ["gross", *_cells(_total(tallies), columns)]
    shares = (
        [] if isinstance(column, str) else [column.of(each.counts) for each in tallies] for column in columns
    )
    defined = ([share for share in own if share is not None] for own in shares)
    yield ["average", *(fmean(own) if own else None for own in defined)]


def _titles(columns: Columns, shared: str = "") -> list[str]:
    return [(each if isinstance(each, str) else each.title).removeprefix(shared) for each in columns]


def _of_database(title: str, tallies: Sequence[Tally]) -> Iterator[Table]:
    def table(what: str, own: Sequence[Tally], columns: Columns, shared: str = "", *notes: str) -> Table:
        titles = ["record", *_titles(columns, shared)]
        return Table(
            f"EC57, {what}: {title}", titles, list(_rows(own, columns)) if own else [], [_NOTE, *notes]
        )

    marked = [each for each in tallies if each.has_beats]
    yield table("beats", marked, _BEATS)
    for kind in runs.KINDS:
        columns = [column for size in runs.LENGTHS for column in _detection(f"{kind} {size}", "TPs", "TPp")]
        note = (
            f"A short run has 3 to 5 beats. {'VF' if kind == 'V' else 'AF or flutter'} counts as a long one."
        )
        yield table(f"{kind} runs", marked, columns, f"{kind} ", note)
    total = _total(tallies)
    for kind in episodes.KINDS:
        if total[f"{kind} reference s"] or total[f"{kind} test s"] or marked:
            columns, how = (
                _detection(kind, "TPs", "TPp") + _by_duration(kind),
                "(AFIB" if kind == "AF" else "[",
            )
            note = [f"No reference has {how}, so all {kind} counts as false."] * (
                not total[f"{kind} reference s"]
            )
            yield table(f"{kind} episodes", tallies, columns, f"{kind} ", *note)


def _noise_stress(tallies: Sequence[Tally]) -> Table:
    groups: dict[int, list[Tally]] = {}
    for each in tallies:
        if found := _NOISY.fullmatch(each.name):
            groups.setdefault(int(found[1].replace("_", "-")), []).append(each)
    rows = [
        [snr, len(own), *_cells(_total(own), _BEATS)] for snr, own in sorted(groups.items(), reverse=True)
    ]
    return Table("EC57, noise stress test", ["SNR dB", "records", *_titles(_BEATS)], rows, [_NOTE])


def evaluate(records: list[Path], job: Job) -> list[Table]:
    """With `out`, the annotation files go into that folder. Paced records stand apart, as the standard has it."""
    work = partial(_tally, config=job.config, leads=job.leads, out=job.out and job.out.absolute())
    tallies = list(job.each(work, job.subjects(records)))
    groups: dict[str, list[Tally]] = {}
    for each in sorted(tallies, key=lambda each: each.paced):
        title = ", ".join(filter(None, (database(each.name), "paced" * each.paced, each.how)))
        groups.setdefault(title, []).append(each)
    tables = [table for title, own in groups.items() for table in _of_database(title, own)]
    tables = [table for table in (*tables, _noise_stress(tallies)) if table.rows]
    if job.out is not None:
        tables[-1] = replace(
            tables[-1], notes=[*tables[-1].notes, f"The annotation files: {job.out / 'ec57'}"]
        )
    return tables
