"""What the networks learn from: stretches of one lead, with all that is known about them."""

from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...analysis.resting import beats as resting
from ...golden.config import INPUT_HZ
from ...golden.formats import Floats, Integers
from ...records.opening.reader import open_recording
from ...records.reference import Marks, annotation_file
from .. import labels
from ..annotations import CLEAN_S, Label, record_name, sample_labels, spans
from ..rhythm.cases import EITHER, SUPRAVENTRICULAR, VENTRICULAR, Rhythms, database, is_beat
from ..shock.cases import RAPID_BPM, vt_rate

Codes = NDArray[np.int8]


class Heart(IntEnum):
    """What the heart is doing, as far as that is known."""

    unknown = 0
    unshockable = 1
    not_af = 2
    sinus = 3
    #: Supraventricular tachycardia, junctional and escape rhythms, second- and third-degree block.
    not_sinus = 4
    af = 5
    flutter = 6
    paced = 7
    slow_vt = 8
    rapid_vt = 9
    vf = 10
    asystole = 11
    noisy = 12


class Beat(IntEnum):
    unknown = 0
    normal = 1
    supraventricular = 2
    ventricular = 3
    paced = 4
    #: Normal or supraventricular; normal or ventricular.
    not_ventricular = 5
    not_supraventricular = 6


_HEARTS = {
    labels.SINUS: Heart.sinus,
    labels.AF: Heart.af,
    "(AF": Heart.af,
    labels.FLUTTER: Heart.flutter,
    labels.AF_OR_FLUTTER: Heart.unshockable,
    labels.PACED: Heart.paced,
    "(PM": Heart.paced,
    labels.NOISY: Heart.noisy,
    "(SBR": Heart.sinus,
    "(ASYS": Heart.asystole,
    **dict.fromkeys((labels.SVT, "(NOD", "(IVR", "(VER", "(BII"), Heart.not_sinus),
    **dict.fromkeys((labels.NOT_AF, "(B", "(T", "(PREX", "(AB", "(BI", "(HGEA"), Heart.not_af),
}
#: These leave AF unmarked or call it normal, and cudb calls every beat normal.
_ROUGH = ("cudb", "vfdb")
#: VT up to this rate is taught as unshockable. Between it and `RAPID_BPM` nothing is taught.
_SLOW_BPM = 135
#: An ICU alarm's verdict speaks of this many seconds before it.
_ALARM_S = 15
_AROUND = 30
#: In a resting ECG, beats that all leads show this clearly are taken as marked.
_CLEAR = 6


@dataclass(frozen=True)
class Episode:
    #: At 250 Hz in mV. A source has a row for each lead.
    millivolts: Floats
    #: A `Heart` for each sample.
    heart: Codes
    #: The sample and the `Beat` of each beat. Unless they are `marked` there are none, and any is `otherwise`.
    beats: Integers
    kinds: Codes
    marked: bool = True
    otherwise: Beat = Beat.unknown
    #: Whether noise was added.
    disturbed: bool = False
    #: For each sample, the RMS of added compressions over that of the heart's own signal.
    pressed: Floats | None = None

    @property
    def is_plain_sinus(self) -> bool:
        """Sinus rhythm throughout, with normal beats alone and no invalid sample."""
        normal = np.all(self.kinds == Beat.normal) and np.all(self.heart == Heart.sinus)
        return bool(normal and np.isfinite(self.millivolts).all())

    def part(self, start: int, samples: int, speed: float = 1) -> Self:
        """At most `samples` samples from `start` on, played `speed` times as fast."""
        samples = min(samples, int((len(self.heart) - start - 2) / speed))
        places = start + speed * np.arange(samples)
        whole, beats = places.astype(int), np.round((self.beats - start) / speed).astype(np.int64)
        before, after = self.millivolts[..., whole], self.millivolts[..., whole + 1]
        inside = (beats >= 0) & (beats < samples)
        return replace(
            self,
            millivolts=before + (places - whole) * (after - before),
            heart=self.heart[whole],
            beats=beats[inside],
            kinds=self.kinds[inside],
        )

    def then(self, other: Self) -> Self:
        """Joined without a step."""
        offset = np.nan_to_num(self.millivolts[-1] - other.millivolts[0])
        return replace(
            self,
            millivolts=np.r_[self.millivolts, other.millivolts + offset],
            heart=np.r_[self.heart, other.heart],
            beats=np.r_[self.beats, other.beats + len(self.heart)],
            kinds=np.r_[self.kinds, other.kinds],
        )


def _irregular(places: Integers, kinds: Integers, samples: int) -> NDArray[np.bool_]:
    """Where normal beats come so unevenly that a record without rhythm labels may be in AF."""
    intervals, normal = np.diff(places), kinds == Beat.normal
    counted = normal[:-2] & normal[1:-1] & normal[2:]
    if counted.sum() < _AROUND:
        return np.zeros(samples, bool)
    uneven = (np.abs(np.diff(intervals)) > 0.08 * intervals[1:])[counted]
    share = np.convolve(uneven, np.ones(_AROUND) / _AROUND, "same")
    return np.interp(np.arange(samples), places[1:-1][counted], share) > 0.35


def _annotated(record: Path, leads: Floats) -> Episode:
    marks, name = Marks.read(record), database(record_name(record))
    rhythms, beat = Rhythms.of(marks), is_beat(marks)
    usual = Heart.sinus if name in ("nsrdb", "qtdb") else Heart.not_af
    named = np.array([_HEARTS.get(each, usual) for each in rhythms.names], np.int8)
    if name in _ROUGH:
        named[np.isin(named, (Heart.sinus, Heart.not_af, Heart.noisy))] = Heart.unshockable
    heart = named[np.searchsorted(rhythms.starts, np.arange(leads.shape[1]) / INPUT_HZ, "right") - 1]
    classes, beneath = sample_labels(marks, leads[0])
    heart[beneath == Label.VF] = Heart.vf
    for start, stop in spans(beneath == Label.VT):
        for first in range(start, stop, 4 * INPUT_HZ):
            end = min(first + 6 * INPUT_HZ, stop)
            whole = end - start >= CLEAN_S * INPUT_HZ
            bpm = vt_rate(leads[0], marks.seconds[beat], int(end)) if whole else RAPID_BPM
            kind = Heart.rapid_vt if bpm > RAPID_BPM else Heart.slow_vt if bpm < _SLOW_BPM else Heart.unknown
            heart[first:end] = kind
    heart[classes == Label.unreadable] = Heart.unknown

    symbols = np.array(marks.symbols, str)[beat]
    groups = (VENTRICULAR, SUPRAVENTRICULAR, ("/", "f"), (*EITHER, "?", "r"))
    choices = (Beat.ventricular, Beat.supraventricular, Beat.paced, Beat.unknown)
    kinds = np.select([np.isin(symbols, group) for group in groups], choices, Beat.normal) * (
        name not in _ROUGH
    )
    places = np.round(marks.seconds[beat] * INPUT_HZ).astype(np.int64)
    if len(rhythms.names) <= 2 and usual == Heart.not_af:
        heart[np.isin(heart, (Heart.not_af, Heart.sinus)) & _irregular(places, kinds, len(heart))] = (
            Heart.unshockable
        )
    return Episode(leads, heart, places, kinds.astype(np.int8), marked=bool(beat.any()))


def _labelled(label: labels.Label, leads: Floats) -> Episode:
    heart = np.full(leads.shape[1], _HEARTS.get(label.rhythm or "", Heart.unknown), np.int8)
    no_beats = np.zeros(0, np.int64), np.zeros(0, np.int8)
    if label.alarm:
        kind, true = label.alarm
        leads, heart = leads[:, : labels.ALARM_AT_S * INPUT_HZ], heart[: labels.ALARM_AT_S * INPUT_HZ]
        # A false alarm is worth learning from: the monitor saw trouble where the patient had none.
        heart[-2 * _ALARM_S * INPUT_HZ :] = Heart.unknown if true and kind in "vft" else Heart.unshockable
        otherwise = Beat.not_ventricular if kind == "v" and not true else Beat.unknown
        whole = Episode(leads, heart, *no_beats, marked=False, otherwise=otherwise)
        return whole.part(max(len(heart) - 2 * _ALARM_S * INPUT_HZ, 0), len(heart))
    ventricular = label.ventricular or label.rhythm == labels.PACED
    supraventricular = label.supraventricular and label.rhythm != labels.AF or label.rhythm == labels.SVT
    choices = [[Beat.normal, Beat.not_ventricular], [Beat.not_supraventricular, Beat.unknown]]
    otherwise = choices[ventricular][supraventricular]
    if len(leads) > 2:
        envelopes = resting.qrs_envelopes(resting.condition(leads.astype(float), INPUT_HZ))
        found = resting.find_beats(envelopes)
        if len(found) > 2 and np.median(resting.clarity(envelopes, found)) > _CLEAR:
            kinds = np.full(len(found), otherwise, np.int8)
            return Episode(leads, heart, found * INPUT_HZ // resting.RATE, kinds)
    return Episode(leads, heart, *no_beats, marked=False, otherwise=otherwise)


def read_source(record: Path) -> Episode:
    """All leads of a record that has reference annotations or a label."""
    # In single precision, since all records are kept.
    leads: Any = np.array([lead.read(INPUT_HZ) for lead in open_recording(record).leads], np.float32)
    labelled = None if annotation_file(record) else labels.record_label(record)
    return _labelled(labelled[1], leads) if labelled else _annotated(record, leads)
