"""Reference labels: the class of every sample of a WFDB record, and of every decision."""

from enum import IntEnum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..golden.config import INPUT_HZ
from ..golden.formats import Floats
from ..records.opening.discover import wfdb_header
from ..records.reference import Marks, annotation_file
from .labels import record_label

#: A clean decision has this many seconds of one readable class behind it.
CLEAN_S = 8

Labels = NDArray[np.int8]
Flags = NDArray[np.bool_]


class Label(IntEnum):
    other = 0
    VF = 1
    VT = 2
    asystole = 3
    unreadable = 4


_RHYTHMS = {
    "(VF": Label.VF,
    "(VFIB": Label.VF,
    "(VFL": Label.VF,
    "(VT": Label.VT,
    "(ASYS": Label.asystole,
    "(NOISE": Label.unreadable,
}


def record_name(record: Path) -> str:
    """Database and record, such as "cudb/cu01"."""
    labelled = None if annotation_file(record) else record_label(record)
    database = labelled[0] if labelled else record.absolute().parent.name
    return f"{database}/{(wfdb_header(record) or record).stem}"


def sample_labels(marks: Marks, millivolts: Floats) -> tuple[Labels, Labels]:
    """For each sample at 250 Hz: its class, and its rhythm, which lasts through what is unreadable."""
    classes, rhythms = np.zeros((2, len(millivolts)), np.int8)
    changes = [n for n, symbol in enumerate(marks.symbols) if symbol in ("+", "~", "[", "]")]
    edges = [*np.round(marks.seconds[changes] * INPUT_HZ).astype(int), len(millivolts)]
    named, bracketed, noise, masked = Label.other, False, False, False
    for n, start, stop in zip(changes, edges, edges[1:], strict=False):
        symbol = marks.symbols[n]
        if symbol == "+" and marks.notes[n].startswith("("):
            label = _RHYTHMS.get(marks.notes[n], Label.other)
            noise = label == Label.unreadable
            named = named if noise else label
        elif symbol == "~":
            masked = marks.subtypes[n] == -1
        elif symbol in "[]":
            bracketed = symbol == "["
            named = Label.other if named == Label.VF and not bracketed else named
        rhythms[start:stop] = rhythm = Label.VF if bracketed else named
        classes[start:stop] = Label.unreadable if noise or masked else rhythm
    classes[np.isnan(millivolts)] = Label.unreadable
    return classes, rhythms


def decision_labels(classes: Labels, stride: int) -> tuple[Labels, Flags]:
    """For a decision after every `stride` samples: the class of its last sample, and whether it is clean."""
    last = np.arange(stride - 1, len(classes), stride)
    starts = np.flatnonzero(np.diff(classes, prepend=-1))
    held = last + 1 - starts[np.searchsorted(starts, last, "right") - 1]
    return classes[last], (held >= CLEAN_S * INPUT_HZ) & (classes[last] != Label.unreadable)


def spans(flags: Flags) -> NDArray[np.int64]:
    """Start and stop of every run of set flags, one row each."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
