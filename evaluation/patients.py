"""Whose record is which, and the fifths into which each database's patients are dealt."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

from ..golden.network.settings import Networks
from .annotations import record_name
from .labels import record_label

FIFTHS = 5
#: What a row of a table says of records that the networks have seen.
SEEN = "on training records"
#: Records that repeat the patient of another.
_SAME = {"mitdb/202": "mitdb/201"}


def person(name: str) -> str:
    """The patient, as far as a `record_name` tells."""
    if found := re.fullmatch(r"(.*)/data_(\d+)_\d+", name):
        return f"{found[1]}/{found[2]}"
    if found := re.fullmatch(r".*/(11[89])e_?\d+", name):  # nstdb adds noise to two records of mitdb
        return f"mitdb/{found[1]}"
    return _SAME.get(name, name)


def patient(record: Path) -> str:
    """Database and patient, such as "cpsc2021/101"."""
    labelled = record_label(record)
    return (
        f"{labelled[0]}/{labelled[1].patient}"
        if labelled and labelled[1].patient
        else person(record_name(record))
    )


def fifths(records: Sequence[Path]) -> list[int]:
    """Each record's fifth, from 0 to 4. A database's patients are dealt in the order of a hash of their names."""
    patients = [patient(record) for record in records]
    dealt: dict[str, list[str]] = {}
    for each in sorted(set(patients), key=lambda name: hashlib.sha256(name.encode()).digest()):
        dealt.setdefault(each.partition("/")[0], []).append(each)
    fifth = {each: n * FIFTHS // len(names) for names in dealt.values() for n, each in enumerate(names)}
    return [fifth[each] for each in patients]


def set_aside(records: Sequence[Path], fold: int = 1) -> list[bool]:
    """Whether each record is of the fifth that `--fold` keeps from training. `--hold-out` is the first."""
    return [fifth == fold - 1 for fifth in fifths(records)]


def taught(networks: Networks | None, name: str) -> bool:
    """Whether the networks were fitted on the record of this `record_name`, or on the one that it repeats."""
    names = (each.partition("/") for each in (name, person(name)))
    return bool(networks) and any(
        f" {own} " in f" {networks.trained_on.get(kind, '')} " for kind, _, own in names
    )
