"""Two studies of shock advice: what each part of the detector gives, and what disturbances cost."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...common.tables import Cell, Table, percent
from ...golden.config import ANALYSIS_HZ, INPUT_HZ, MAX_SEGMENT, Config
from ...golden.engines import run_fixed
from ...golden.formats import Floats
from ...golden.model import Model
from ...golden.vf import burg, features, poles, tracker
from ...golden.vf.filters import FloatFilters
from ...golden.vf.settings import CODEWORDS, FEATURES, Codeword, VfSettings
from ..annotations import Label
from . import scoring as shock_scoring
from . import training as shock_training
from .cases import Case, read_signal
from .noise import ecg_level
from .scoring import COMPARED_SP, Roc, Scored, rate
from .training import Example

#: `common.parallel.spread` with its options bound.
Spread = Callable[..., Iterator[Any]]

SNRS_DB = (18, 12, 6, 0)
_HUM_MV, _OFFSET_MV = 0.3, 300
_TWO_POLES = ("first_pole_hz", "second_pole_hz")
_AUTOREGRESSIVE = (*_TWO_POLES, "lowest_pole_hz", "second_reflection")
_SHORTEST_RR = 32


def with_features(settings: VfSettings, names: Sequence[str]) -> VfSettings:
    """`settings` with other features and a blank codebook, ready to be fitted."""
    blank = (Codeword(centre=(0.0,) * len(names)),)
    return settings.replace(features=names, scales=(1.0,) * len(names), vf=blank, other=blank)


def _variants(settings: VfSettings) -> dict[str, VfSettings]:
    own, count = settings.features, settings.fitting.codewords
    sets = {f"without {name}": [each for each in own if each != name] for name in own} | {
        "without any pole or reflection": [each for each in own if each not in _AUTOREGRESSIVE],
        "with the two dominant poles too": list(dict.fromkeys(_TWO_POLES + own)),
        "poles and reflection alone": list(_AUTOREGRESSIVE),
        "envelope_floor alone": ["envelope_floor"],
    }
    variants = {name: with_features(settings, names) for name, names in sets.items() if names}
    for other in sorted({1, CODEWORDS} - {count}):
        variants[f"{other} per class in the codebook"] = settings.replace(
            fitting=settings.fitting.replace(codewords=other)
        )
    variants["without averaging"] = settings.replace(memory_s=0, evidence_s=0)
    variants["without hysteresis"] = settings.replace(hysteresis=0)
    variants["without gates"] = settings.replace(gates=None)
    return {"as it is": settings} | {name: each for name, each in variants.items() if each != settings}


def rr_sized(millivolts: Floats, config: Config) -> features.Measures:
    """The core's measures, but with each autoregressive model fitted to one RR interval of signal.

    The interval is the last that the rhythm core found; the segment keeps its length where there is none.
    """
    measures, x = shock_training.as_the_core(millivolts, config), FloatFilters()(millivolts)
    beats = run_fixed(millivolts, Model.load(), Config(), "rhythm").beat_time * ANALYSIS_HZ
    ends = (np.arange(len(measures.features)) + 1) * config.segment
    beats = np.r_[-4 * MAX_SEGMENT, -2 * MAX_SEGMENT, beats]
    last = np.searchsorted(beats, ends) - 1
    interval = np.round(beats[last] - beats[last - 1]).astype(int)
    recent = (interval <= MAX_SEGMENT) & (ends - beats[last] <= MAX_SEGMENT)
    lengths = np.where(recent, np.maximum(interval, max(_SHORTEST_RR, 4 * config.order)), config.segment)
    lengths, reflections = np.minimum(lengths, ends), np.empty((len(ends), config.order))
    for length in np.unique(lengths):
        rows = lengths == length
        reflections[rows] = burg.fit(x[ends[rows, None] + np.arange(-length, 0)], config.order)
    found, values = poles.dominant(tracker.roots(tracker.polynomial(reflections))), measures.features.copy()
    values[:, [features.FIRST_POLE, features.SECOND_POLE]] = found.hz
    values[:, features.LOWEST_POLE] = np.minimum(found.lowest_hz, FEATURES["lowest_pole_hz"])
    values[:, features.REFLECTION] = reflections[:, 1]
    return replace(measures, features=values, poles=found, first_reflection=reflections[:, 0])


def ablation(examples: list[Example], fold: list[int], model: Model, each_of: Spread) -> Table:
    def row(name: str, shown: list[Example], settings: VfSettings) -> list[Cell]:
        fitted = shock_training.cross_fit(shown, fold, model.replace(vf=settings))
        scored = [Scored(each.case, each.scores(own.vf)) for each, own in zip(shown, fitted, strict=True)]
        curve = Roc.of(scored)
        return [
            name,
            *shock_scoring.se_and_sp(scored),
            curve.se_at(COMPARED_SP) if len(curve.vf) and len(curve.other) else None,
            rate(scored, lambda case: case.rapid_vt, True),
            rate(scored, lambda case: case.of(Label.asystole), False),
            shock_scoring.median_delay(scored),
            shock_scoring.false_alarms_per_hour([each for each in scored if each.case.pooled]),
        ]

    rows = [row(name, examples, settings) for name, settings in _variants(model.vf).items()]
    read = partial(shock_training.read_example, config=examples[0].config, measurer=rr_sized)
    rows.append(row("with RR-sized segments", list(each_of(read, [e.case.path for e in examples])), model.vf))
    columns = ["model", "Se %", "Sp %", f"Se % at Sp {COMPARED_SP}", "rapid VT Se %", "asystole Sp %"]
    return Table(
        f"Ablation of the model {model.name}, float engine, cross-validated",
        [*columns, "time to advice, s", "false alarms per hour"],
        rows,
    )


def _disturbed(case: Case, millivolts: Floats, noises: dict[str, Floats]) -> Iterator[tuple[str, Floats]]:
    yield "none", millivolts
    yield "inverted", -millivolts
    yield f"{_OFFSET_MV} mV offset", millivolts + _OFFSET_MV
    samples = np.arange(len(millivolts))
    for hz in 50, 60:
        yield f"{_HUM_MV} mV at {hz} Hz", millivolts + _HUM_MV * np.sin(2 * np.pi * hz * samples / INPUT_HZ)
    level = ecg_level(millivolts)
    for name, noise in noises.items():
        part = noise.take(samples + zlib.crc32(case.checksum.encode()) % len(noise), mode="wrap")
        for snr in SNRS_DB:
            yield f"{name} at {snr} dB", millivolts + part * level * 10 ** (-snr / 20)


def _disturb(job: tuple[Case, Model], config: Config, noises: dict[str, Floats]) -> dict[str, Scored]:
    case, model = job
    signals = _disturbed(case, read_signal(case.path, config), noises)
    return {name: Scored(case, run_fixed(signal, model, config, "vf").score) for name, signal in signals}


def robustness(
    how: str, jobs: list[tuple[Case, Model]], config: Config, noises: Sequence[Path], each_of: Spread
) -> Table:
    """Each record, with its model, under each disturbance."""
    recorded = {path.stem: read_signal(path, config) for path in noises}
    scaled = {
        name: np.nan_to_num((each - np.nanmean(each)) / np.nanstd(each)) for name, each in recorded.items()
    }
    runs = list(
        each_of(partial(_disturb, config=config, noises=scaled), [j for j in jobs if j[0].pooled] or jobs)
    )
    rows: list[list[Cell]] = []
    for name in runs[0]:
        changed = np.concatenate([run[name].advice != run["none"].advice for run in runs])
        rows.append(
            [name, percent(changed.sum(), len(changed)), *shock_scoring.se_and_sp([r[name] for r in runs])]
        )
    note = (
        "SNR is the ECG's RMS above 1 Hz, over the 15 s around each second, against the noise record's RMS."
    )
    return Table(
        f"Shock advice under disturbances, fixed engine, {how}",
        ["disturbance", "decisions changed %", "Se %", "Sp %"],
        rows,
        [note] if noises else [],
    )
