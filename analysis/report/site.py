"""The files of `ecgate analyze --report`: one page, or an index with a folder of pages beside it."""

import hashlib
import logging
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self
from urllib.parse import quote

from ...common import files
from ...common.errors import InputError
from ...golden.config import INPUT_HZ
from ...records.opening.reader import Leads, Recording
from ...records.reference import Marks, annotation_file
from ..events import KINDS
from ..findings import Analysis
from . import comparison
from .pages import write_page
from .review import DIFFERENCES_LISTED, Review
from .summary import Summary, Track

log = logging.getLogger(__name__)


class Row(NamedTuple):
    """A record in the index."""

    name: str
    link: str
    summary: Summary
    beats: Counter[str]
    #: The rhythm in which it ends, if that has come too late for an event.
    pending: str | None


@dataclass(frozen=True)
class Site:
    path: Path
    has_beats: bool
    indexed: bool
    #: The names, in lower case, that several records have.
    shared: frozenset[str]

    @classmethod
    def plan(cls, path: Path, records: Sequence[Path], has_beats: bool) -> Self:
        """Refuses a wrong place before any record is analysed."""
        if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
            raise InputError(f"--report {path}: name a file that ends in .html")
        files.refuse_overwrite(path, records)
        files.make_folder(path.parent)
        names = Counter(record.stem.lower() for record in records)
        return cls(path.absolute(), has_beats, len(records) > 1, frozenset(n for n in names if names[n] > 1))

    def page(self, record: Path) -> Path:
        if not self.indexed:
            return self.path
        tag = hashlib.sha256(os.fsencode(record.absolute())).hexdigest()[:8]
        name = f"{record.stem}-{tag}" if record.stem.lower() in self.shared else record.stem
        return self.path.with_name(f"{self.path.stem}-records") / f"{name}.html"

    def write_page(self, record: Path, recording: Recording, leads: Leads, analysis: Analysis) -> None:
        marks, warnings = None, list(recording.warnings)
        if source := annotation_file(recording.path):
            try:
                marks = Marks.read(recording.path)
                marks = replace(marks, seconds=marks.seconds * recording.stretch)
            except InputError:
                warnings.append(f"{source.name} is damaged, so the report shows no reference")
                log.warning(f"{recording.name}: warning: {warnings[-1]}")
        files.refuse_overwrite(self.page(record), recording.files)
        write_page(
            self.page(record),
            "review.html",
            review=Review(analysis, leads.chunks(INPUT_HZ), self.has_beats, marks),
            leads=leads,
            warnings=warnings,
            reference_name=source and source.name,
            index=self.indexed and f"../{_link(self.path.name)}",
            comparison=comparison,
            listed=DIFFERENCES_LISTED,
        )

    def row(self, record: Path, analysis: Analysis) -> Row:
        name = f"{record.absolute().parent.name}/{record.name}" if record.stem.lower() in self.shared else ""
        link = _link(self.page(record).relative_to(self.path.parent).as_posix())
        summary, last = Summary.of(Track.of(analysis), analysis.told), analysis.pending
        return Row(
            name or analysis.record, link, summary, analysis.counted_beats, last["rhythm"] if last else None
        )

    def finish(self, rows: list[Row], failures: list[InputError]) -> None:
        def seconds_of_each_kind(row: Row) -> list[int]:
            return [row.summary.events.get(kind, (0, int(kind == row.pending)))[1] for kind in KINDS]

        if self.indexed:
            rows = sorted(rows, key=seconds_of_each_kind, reverse=True)
            write_page(self.path, "index.html", rows=rows, failures=failures, has_beats=self.has_beats)
        if self.indexed or rows:
            log.info(f"wrote {self.path}")


def _link(name: str) -> str:
    return quote(os.fsencode(name))
