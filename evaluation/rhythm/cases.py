"""Recordings with their reference beats and rhythms, as the beat and AF tasks need them."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...golden.config import INPUT_HZ
from ...golden.formats import Floats, Integers
from ...records.opening.choice import Wanted
from ...records.opening.discover import wfdb_header
from ...records.opening.reader import open_recording
from ...records.reference import BEAT_CLASSES, Marks, annotation_file
from ..annotations import Flags, Label, record_name, sample_labels
from ..labels import record_label

#: A detection matches a reference beat this near, in seconds.
WINDOW_S = 0.15
BEAT_SYMBOLS = frozenset("".join(BEAT_CLASSES.values()))
VENTRICULAR, SUPRAVENTRICULAR, EITHER = ("V", "E"), ("A", "a", "J", "S"), ("F", "Q")

VT = "(VT"
#: Their rhythm labels leave AF unmarked, or call it normal, and their beats are unclassed or missing.
UNLABELLED = ("cudb", "vfdb")
_RESTING_LEADS = 8

Names = NDArray[np.str_]


@dataclass(frozen=True)
class Rhythms:
    """The rhythm annotations of a record: each lasts from its time to the next."""

    starts: Floats
    names: Names

    @classmethod
    def of(cls, marks: Marks) -> Self:
        named = [n for n, note in enumerate(marks.notes) if marks.symbols[n] == "+" and note.startswith("(")]
        return cls(np.r_[-np.inf, marks.seconds[named]], np.array(["", *(marks.notes[n] for n in named)]))

    @classmethod
    def throughout(cls, name: str) -> Self:
        return cls(np.array([-np.inf]), np.array([name]))

    def at(self, seconds: Floats) -> Names:
        return self.names[np.searchsorted(self.starts, seconds, "right") - 1]


@dataclass(frozen=True)
class Case:
    """One lead at 250 Hz in mV, with what is known about it. Times are in seconds."""

    name: str
    millivolts: Floats
    beats: Floats
    symbols: Names
    rhythms: Rhythms
    #: For each sample: whether it lies in VF, and whether it is marked unreadable.
    vf: Flags
    unreadable: Flags
    #: The seconds of the marks for artefacts.
    artefacts: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def read(cls, record: Path, lead: int | None = None) -> Self:
        """By default the first lead, or lead II of a resting ECG."""
        leads = open_recording(record).leads
        if lead is None:
            names = [each.name.upper() for each in leads]
            lead = names.index("II") if len(names) >= _RESTING_LEADS and "II" in names else 0
        millivolts = leads[lead].read(INPUT_HZ)
        if annotation_file(record) is None and (labelled := record_label(record)):
            return cls.unmarked(record_name(record), millivolts, labelled[1].rhythm or "")
        marks = Marks.read(record)
        classes, labels = sample_labels(marks, millivolts)
        beats = is_beat(marks)
        symbols, unreadable = np.array(marks.symbols, str)[beats], classes == Label.unreadable
        vf, artefacts = labels == Label.VF, marks.seconds[np.array(marks.symbols, str) == "|"]
        return cls(
            record_name(record),
            millivolts,
            marks.seconds[beats],
            symbols,
            Rhythms.of(marks),
            vf,
            unreadable,
            artefacts,
        )

    @classmethod
    def unmarked(cls, name: str, millivolts: Floats, rhythm: str) -> Self:
        nowhere = np.zeros(len(millivolts), bool)
        return cls(
            name, millivolts, np.zeros(0), np.zeros(0, str), Rhythms.throughout(rhythm), nowhere, nowhere
        )

    @property
    def database(self) -> str:
        return database(self.name)

    def analysed(self, record: Path, leads: Wanted | None) -> Floats:
        """What the core is given: this lead, or those of `--leads`."""
        return self.millivolts if leads is None else read_leads(record, leads)

    def within(self, flags: Flags, seconds: Floats) -> Flags:
        """Whether each time lies where `flags` are set, or outside the recording."""
        places = np.floor(seconds * INPUT_HZ).astype(int)
        return np.r_[flags, True][np.where((places < 0) | (places > len(flags)), -1, places)]

    def excerpt(self, start: int, samples: int, speed: float = 1) -> Self:
        """`samples` samples from `start` on, played `speed` times as fast."""
        places = start + speed * np.arange(samples)
        places = places[places <= len(self.millivolts) - 1]
        whole = places.astype(int)
        covered = np.arange(start, min(whole.max(initial=start) + 2, len(self.millivolts)))
        return replace(
            self,
            millivolts=np.interp(places, covered, self.millivolts[covered]),
            beats=(self.beats - start / INPUT_HZ) / speed,
            artefacts=(self.artefacts - start / INPUT_HZ) / speed,
            rhythms=replace(self.rhythms, starts=(self.rhythms.starts - start / INPUT_HZ) / speed),
            vf=self.vf[whole],
            unreadable=self.unreadable[whole],
        )


def read_leads(record: Path, leads: Wanted) -> Floats:
    """At 250 Hz in mV, with a column for each where there are several."""
    return open_recording(record).several(leads, quiet=True).read(INPUT_HZ)


def database(name: str) -> str:
    return name.partition("/")[0]


def is_beat(marks: Marks) -> Flags:
    return np.array([symbol in BEAT_SYMBOLS for symbol in marks.symbols], bool)


def signal_count(record: Path) -> int:
    """How many signals the record has on disk."""
    header = wfdb_header(record)
    if header is None:
        return 0
    lines = [line.split() for line in header.read_text(errors="replace").splitlines() if line.strip()]
    return sum((header.parent / line[0]).is_file() for line in lines[1:] if not line[0].startswith("#"))


def is_annotated(record: Path) -> bool:
    """Whether it has both a signal and reference annotations."""
    return annotation_file(record) is not None and signal_count(record) > 0


def beat_times_file(record: Path) -> Path | None:
    """The `.qrs` file of a record with reference rhythms, as afdb has."""
    marks = annotation_file(record)
    return marks.with_suffix(".qrs") if marks and marks.with_suffix(".qrs").is_file() else None


def read_beat_times(record: Path) -> Floats:
    import wfdb

    path = beat_times_file(record)
    assert path
    try:
        marks = wfdb.rdann(str(path.absolute().with_suffix("")), "qrs")
        return np.unique(marks.sample) / marks.fs
    except (IndexError, KeyError, OSError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged annotations ({error}); fetch the file again") from None


def match(found: Floats, reference: Floats, window_s: float = WINDOW_S) -> Integers:
    """For each of the rising times `found`, its reference beat, or -1. No beat is matched twice."""
    if not len(found) or not len(reference):
        return np.full(len(found), -1)
    after = np.searchsorted(reference, found)
    pairs = np.c_[np.tile(np.arange(len(found)), 2), np.r_[after - 1, after].clip(0, len(reference) - 1)]
    distance = np.abs(found[pairs[:, 0]] - reference[pairs[:, 1]])
    pairs = pairs[np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= window_s + 1e-9)]]
    matches, taken = [-1] * len(found), set()
    for detection, beat in pairs.tolist():  # the closest first
        if matches[detection] < 0 and beat not in taken:
            matches[detection] = beat
            taken.add(beat)
    return np.array(matches)
