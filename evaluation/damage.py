"""Passing over the damaged records that published databases have, so that one does not stop the rest."""

import logging
from collections.abc import Sequence
from pathlib import Path

from ..common.errors import InputError
from ..common.parallel import spread
from ..records.opening.discover import wfdb_header
from ..records.opening.reader import open_recording
from ..records.reference import Marks, annotation_file
from .rhythm.cases import signal_count

log = logging.getLogger(__name__)

_NAMED = 10


def without_damaged(
    records: Sequence[Path], jobs: int, scheduler: str | None
) -> tuple[list[Path], list[str]]:
    """The records that can be read, and a note that counts the others, if there are any."""
    faults = dict(zip(records, spread(_fault, records, jobs=jobs, scheduler=scheduler), strict=True))
    damaged = {record: fault for record, fault in faults.items() if fault}
    if not damaged:
        return list(records), []
    if len(damaged) == len(records):
        raise InputError(damaged[records[0]])
    for record, fault in damaged.items():
        log.warning(f"warning: passed over {record.name}: {fault}")
    names = ", ".join(record.name for record in list(damaged)[:_NAMED]) + ", ..." * (len(damaged) > _NAMED)
    note = f"Passed over {len(damaged)} damaged record{'s' * (len(damaged) > 1)}: {names}."
    return [record for record in records if record not in damaged], [note]


def _fault(record: Path) -> str | None:
    """Why a WFDB record cannot be read. One with annotations needs no signals, as in afdb."""
    if not wfdb_header(record):
        return None
    try:
        if annotated := annotation_file(record):
            Marks.read(record)
        if not annotated or signal_count(record):
            for _ in open_recording(record).leads[0].chunks():
                pass
    except InputError as error:
        return str(error)
    return None
