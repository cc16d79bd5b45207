"""Annotated records as shock advice sees them: the reference class of every decision."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...golden.config import INPUT_HZ, Config
from ...golden.formats import Floats
from ...golden.model import Model
from ...records.opening.discover import wfdb_header
from ...records.opening.reader import open_recording
from ...records.reference import Marks, annotation_file
from .. import annotations
from ..annotations import CLEAN_S, Flags, Label, Labels
from .rate import rate_bpm

#: VT above this rate is shockable. The AHA sets no goal for slower VT.
RAPID_BPM = 150
#: Databases that are given rows of their own, outside the pooled specificity.
NORMAL_SINUS, NOISE_STRESS = "nsrdb", "nstdb"
APART = (NORMAL_SINUS, NOISE_STRESS, "afdb", "cpsc2021", "svdb", "qtdb")
STRIP_S = 20

_BEATS = set("NLRBAaJSVrFejnE/fQ")


@dataclass(frozen=True)
class Case:
    """The arrays have one entry per decision."""

    path: Path
    name: str
    checksum: str
    #: Seconds between decisions.
    step_s: float
    labels: Labels
    clean: Flags
    rapid_vt: Flags
    #: Start and end in seconds, a row for each run of VF, unreadable parts included.
    episodes: Floats

    @property
    def database(self) -> str:
        return self.name.partition("/")[0]

    @property
    def pooled(self) -> bool:
        return self.database not in APART and not self.is_strip

    @property
    def is_strip(self) -> bool:
        """A few seconds of nothing but VF."""
        return len(self.labels) * self.step_s <= STRIP_S and bool(np.all(self.labels == Label.VF))

    @property
    def vf(self) -> Flags:
        return self.of(Label.VF)

    @property
    def other(self) -> Flags:
        return self.of(Label.other)

    @property
    def slower_vt(self) -> Flags:
        return self.of(Label.VT) & ~self.rapid_vt

    def of(self, label: Label) -> Flags:
        """The clean decisions of one class."""
        return self.clean & (self.labels == label)

    def seen_by(self, model: Model) -> bool:
        return self.name in model.trained_on or self.checksum in model.trained_on.values()


def applies(record: Path) -> bool:
    """Whether the record has reference labels and a signal."""
    header = wfdb_header(record)
    if header is None or annotation_file(record) is None:
        return False
    try:
        open_recording(record)
    except InputError:
        # A damaged signal file must be reported, not passed over; a database of labels alone has none.
        return any(header.with_suffix(suffix).is_file() for suffix in (".dat", ".mat"))
    return True


def read_signal(record: Path, config: Config) -> Floats:
    """The whole segments of the first lead, at 250 Hz in mV."""
    millivolts = open_recording(record).leads[0].read(INPUT_HZ)
    whole = len(millivolts) - len(millivolts) % (2 * config.segment)
    if not whole:
        raise InputError(f"{record}: is shorter than one segment; leave it out")
    return millivolts[:whole]


def read_case(record: Path, config: Config) -> tuple[Case, Floats]:
    marks, millivolts, stride = Marks.read(record), read_signal(record, config), 2 * config.segment
    classes, rhythms = annotations.sample_labels(marks, millivolts)
    labels, clean = annotations.decision_labels(classes, stride)
    beats = marks.seconds[np.array([symbol in _BEATS for symbol in marks.symbols], bool)]
    rapid = clean & (labels == Label.VT)
    for n in np.flatnonzero(rapid):
        rapid[n] = vt_rate(millivolts, beats, int(n + 1) * stride) > RAPID_BPM
    files = (wfdb_header(record), annotation_file(record))
    checksum = zlib.crc32(b"".join(each.read_bytes() for each in files if each))
    episodes = annotations.spans(rhythms == Label.VF) / INPUT_HZ
    name = annotations.record_name(record)
    return Case(
        record, name, f"{checksum:08x}", stride / INPUT_HZ, labels, clean, rapid, episodes
    ), millivolts


def vt_rate(millivolts: Floats, beats: Floats, stop: int) -> float:
    """Over the seconds before sample `stop`: from the marked beats, or else from the signal."""
    start = stop - CLEAN_S * INPUT_HZ
    inside = beats[(beats >= start / INPUT_HZ) & (beats < stop / INPUT_HZ)]
    return 60 * (len(inside) - 1) / np.ptp(inside) if len(inside) > 4 else rate_bpm(millivolts[start:stop])
