"""What `ecgate evaluate` hands to each task, beside its records."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ..common.parallel import spread
from ..golden.config import Config
from ..golden.model import Model
from ..records.opening.choice import Wanted
from .annotations import record_name
from .folds import CROSS_VALIDATED, Folds, Subject
from .patients import SEEN, taught

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Job:
    model: Model = field(default_factory=Model.load)
    config: Config = field(default_factory=Config)
    jobs: int = 1
    scheduler: str | None = None
    #: The folder for plots, counts and annotation files.
    out: Path | None = None
    leads: Wanted | None = None
    #: With these, each record has a model of its own.
    folds: Folds | None = None
    #: Whether the rules are also fitted afresh and cross-validated.
    refit: bool = True
    studies: Sequence[str] = ()
    #: Recordings of noise.
    noises: Sequence[Path] = ()

    def each(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        return spread(function, items, jobs=self.jobs, scheduler=self.scheduler)

    def subjects(self, records: Sequence[Path]) -> list[Subject]:
        return [
            Subject(record.absolute(), self.folds[record], CROSS_VALIDATED)
            if self.folds
            else Subject(
                record.absolute(), self.model, SEEN * taught(self.model.networks, record_name(record))
            )
            for record in records
        ]
