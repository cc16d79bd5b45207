"""Rhythms of known class under compressions of known size, each judged by its last second."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from ...common.tables import Cell, Table, percent
from ...golden.config import INPUT_HZ, Config
from ...golden.engines import run_fixed
from ...golden.formats import Floats
from ...golden.model import Model
from ...golden.results import COMPRESSIONS
from ...golden.rhythm.arrest.watch import SOME
from ...records.compressions import artefact
from ..annotations import CLEAN_S, Label
from ..shock.cases import Case
from .mixing import mixed, rms_mv
from .resuscitations import ASYSTOLE, ORGANISED, VF

SNRS_DB = (6, 0, -6, -12)
#: Asystole has no power to speak of, so its artefact is as large as on a VF of this RMS.
_USUAL_VF_MV = 0.2
#: A mixture's seconds, and the most that a record gives of each class.
_SECONDS, _STRETCHES = 12, {VF: 4, ORGANISED: 4, ASYSTOLE: 40}
_HOW = ("ECG alone", "told")


def _stretches(case: Case, millivolts: Floats) -> Iterator[tuple[str, Floats]]:
    if case.is_strip:
        yield VF, millivolts
        return
    earlier = _SECONDS - CLEAN_S
    for kind, clean in (VF, case.vf), (ORGANISED, case.other), (ASYSTOLE, case.of(Label.asystole)):
        ends = (np.flatnonzero(clean & np.roll(clean, earlier)) + 1)[::_SECONDS]
        for end in ends[ends >= _SECONDS][:: len(ends) // _STRETCHES[kind] + 1]:
            yield kind, millivolts[(end - _SECONDS) * INPUT_HZ : end * INPUT_HZ]


def _artefacts(samples: int, real: Sequence[Floats], rng: Generator) -> Iterator[tuple[str, Floats]]:
    yield "made up", artefact(np.arange(samples) / INPUT_HZ, rng.uniform(80, 140), rng)
    if room := [len(each) - samples for each in real if len(each) > samples]:
        long = [each for each in real if len(each) > samples]
        which = rng.choice(len(long), p=np.array(room) / sum(room))
        yield "real", long[which][rng.integers(room[which]) :][:samples]


def score(
    case: Case, millivolts: Floats, real: Sequence[Floats], model: Model, config: Config
) -> Counter[tuple]:
    """By artefact, SNR and whether the core is told: the mixtures of each class, and those that went right."""
    rng, counts = np.random.default_rng(zlib.crc32(case.name.encode())), Counter[tuple]()
    for kind, rhythm in _stretches(case, millivolts):
        for source, wave in _artefacts(len(rhythm), real, rng):
            for snr in SNRS_DB:
                louder_db = 20 * np.log10(_USUAL_VF_MV / max(rms_mv(rhythm), 1e-6)) if kind == ASYSTOLE else 0
                signal = mixed(rhythm, wave, snr - louder_db)
                for how, told in zip(_HOW, (None, np.array([SOME])), strict=True):
                    found, row = run_fixed(signal, model, config, "rhythm", told), (source, snr, how)
                    counts[*row, kind] += 1
                    counts[*row, kind, "right"] += bool(found.shock[-1]) == (kind == VF)
                    counts[*row, "known"] += bool(found.flag(COMPRESSIONS)[-1])
    return counts


def table(counts: Counter[tuple], title: str) -> Table:
    rows: list[list[Cell]] = []
    kinds, sizes = (VF, ORGANISED, ASYSTOLE), [0] * 3
    for row in ((source, snr, how) for source in ("real", "made up") for how in _HOW for snr in SNRS_DB):
        if total := sum(counts[*row, kind] for kind in kinds):
            right = [percent(counts[*row, kind, "right"], counts[*row, kind]) for kind in kinds]
            rows.append([row[0], row[2], row[1], *right, percent(counts[*row, "known"], total)])
            sizes = [counts[*row, kind] for kind in kinds]
    columns = ["artefact", "compressions", "SNR, dB", "VF Se %", "organised Sp %", "asystole Sp %", "known %"]
    notes = [
        "Each row has {} stretches of VF, {} of organised rhythms and {} of asystole.".format(*sizes),
        f"On asystole the artefact is as large as on VF of {_USUAL_VF_MV} mV RMS.",
        "Real artefacts are runs of compressions on asystole.",
    ]
    return Table(f"Mixtures, {title}", columns, rows, notes)
