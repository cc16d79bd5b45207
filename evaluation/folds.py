"""Cross-validation over all patients: which of five models scores each record."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..common.errors import InputError
from ..golden.model import Model
from .annotations import record_name
from .patients import FIFTHS, fifths, person

OURS, CROSS_VALIDATED = "ecgate", "cross-validated"

#: For each record, a model that has not seen its patient.
Folds = Mapping[Path, Model]


class Subject(NamedTuple):
    """A record with the model that scores it."""

    record: Path
    model: Model
    #: `CROSS_VALIDATED`, `SEEN`, or empty.
    how: str

    def named(self, method: str = OURS) -> str:
        return f"{method}, {self.how}" if self.how else method


def assign(records: Sequence[Path], models: Sequence[Model]) -> dict[Path, Model]:
    """`models` are those of `train --fold` 1 to 5.

    A record goes to the model of its fifth. Fifths depend on the records that are dealt, so where that model names
    the patient among its teachers, it goes to one that does not.
    """
    if len(models) != FIFTHS or any(models.count(each) > 1 for each in models):
        raise InputError(f"give one --model, or the {FIFTHS} different ones of `train --fold` 1 to {FIFTHS}")
    known, assigned = [_patients(model) for model in models], {}
    for record, fifth in zip(records, fifths(records), strict=True):
        own = person(record_name(record))
        if not (strangers := [n for n in range(FIFTHS) if own not in known[n]]):
            raise InputError(
                f"{record}: all {FIFTHS} models were trained on it; "
                "give --fold to every step of their training, --task shock among them"
            )
        assigned[record] = models[fifth if fifth in strangers else strangers[0]]
    return assigned


def _patients(model: Model) -> set[str]:
    of_networks = model.networks.trained_on.items() if model.networks else ()
    names = [*model.trained_on, *(f"{kind}/{own}" for kind, listed in of_networks for own in listed.split())]
    return set(map(person, names))
