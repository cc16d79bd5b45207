"""Fitting the codebook and the threshold of shock advice to annotated records."""

import zlib
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.parallel import spread
from ...golden.config import INPUT_HZ, Config
from ...golden.formats import SCORE, Floats
from ...golden.model import Model
from ...golden.vf import codebook, decision
from ...golden.vf.features import FloatFeatures, Measures
from ...golden.vf.settings import FEATURES, Codeword, VfSettings
from ..annotations import CLEAN_S, Flags, Label
from ..resampling import folds
from . import codewords as shock_codewords
from .cases import NOISE_STRESS, NORMAL_SINUS, Case, read_case
from .noise import (
    crowded_tachycardias,
    heartless,
    lifeless,
    narrow_tachycardias,
    roughened,
    shaken,
    slow_hearts,
)

#: The classic method takes its means from this many records of each class.
RECORDS_PER_MEAN = 8
_THRESHOLD_STEP = SCORE.one // 16

#: Each group's share of the loss. Slower VT stands for wide, regular rhythms, of which there are few others.
_VF, _RAPID_VT, _OTHER, _SLOWER_VT, _ASYSTOLE = 1.0, 1.6, 8.0, 0.15, 0.1
#: Strips of VF from outside hospital are short, so they stand apart, and count from their first decision.
_STRIPS = 1.0
#: What a noisy copy weighs against its record.
_NOISY = 1.0
#: Shares of the synthetic signals that stand for what the databases lack.
_HEARTLESS, _LIFELESS, _SLOW, _NARROW, _CROWDED, _SHAKEN = 1.0, 0.6, 2.5, 0.15, 0.2, 1.0
#: Within a group records weigh the same, unless they have few decisions. Plenty are thinned out.
_FEW, _PLENTY = 30, 300
#: A record without VF lends only its start to the noisy copy.
_NOISY_S = 600


#: Measures the whole segments of a recording.
Measurer = Callable[[Floats, Config], Measures]


def as_the_core(millivolts: Floats, config: Config) -> Measures:
    return FloatFeatures(config)(millivolts)


@dataclass(frozen=True)
class Example:
    """A record, measured as it is and under noise."""

    case: Case
    plain: Measures
    noisy: Measures
    config: Config
    measurer: Measurer
    _averaged: dict[object, tuple[Floats, Flags]] = field(default_factory=dict, repr=False)

    def averaged(self, settings: VfSettings, noisy: bool = False) -> tuple[Floats, Flags]:
        """What the codebook is shown at each decision, and whether that may advise."""
        key = (noisy, settings.gates, settings.memory_s, settings.evidence_s)
        if key not in self._averaged:
            measures = self.noisy if noisy else self.plain
            self._averaged[key] = decision.FloatAverage(settings, self.config)(measures)[:2]
        return self._averaged[key]

    def scores(self, settings: VfSettings) -> Floats:
        """Those of the float model."""
        averages, allowed = self.averaged(settings)
        excess = codebook.margin(settings, averages) - settings.threshold
        return decision.scores(excess, allowed, settings.hysteresis)


def measure(case: Case, millivolts: Floats, config: Config, measurer: Measurer = as_the_core) -> Example:
    stride = 2 * config.segment
    lent = millivolts if case.vf.any() else millivolts[: _NOISY_S * INPUT_HZ // stride * stride]
    noisy = roughened(lent, zlib.crc32(case.checksum.encode()))
    return Example(case, measurer(millivolts, config), measurer(noisy, config), config, measurer)


def read_example(record: Path, config: Config, measurer: Measurer = as_the_core) -> Example:
    return measure(*read_case(record, config), config, measurer)


def trainable(cases: Sequence[Case]) -> bool:
    cases = [case for case in cases if case.database != NOISE_STRESS]
    return any(case.vf.any() for case in cases) and any(case.other.any() for case in cases)


def split(cases: Sequence[Case], pooled: bool = False) -> list[int] | None:
    """Each record's fold, or None if the records are too few to leave both classes in every training set.

    With `pooled`, only the records of pooled databases count towards that.
    """
    fold = folds([case.database for case in cases]).tolist()
    counted = [(case, own) for case, own in zip(cases, fold, strict=True) if case.pooled or not pooled]
    rests = ([case for case, own in counted if own != held] for held in set(fold))
    return fold if all(map(trainable, rests)) else None


def cross_fit(examples: Sequence[Example], fold: list[int], base: Model) -> list[Model]:
    """For each record, a model with the codebook and threshold of the other folds."""
    models = {
        held: fit([each for each, own in zip(examples, fold, strict=True) if own != held], base)
        for held in set(fold)
    }
    return [models[own] for own in fold]


def train(
    records: Sequence[Path], base: Model, config: Config, *, jobs: int = 1, scheduler: str | None = None
) -> Model:
    """`base` with its codebook and threshold fitted afresh, the way its `vf.fitting` says."""
    read = partial(read_example, config=config)
    return fit(list(spread(read, records, jobs=jobs, scheduler=scheduler)), base)


def fit(examples: Sequence[Example], base: Model) -> Model:
    # nstdb's records are mitdb's patients again, under the noise that robustness is measured with.
    examples = sorted(
        (each for each in examples if each.case.database != NOISE_STRESS), key=lambda e: e.case.name
    )
    if not trainable([each.case for each in examples]):
        raise InputError(
            f"training needs {CLEAN_S} s of VF and {CLEAN_S} s of another rhythm; "
            "add records with VF between [ and ], or labelled (VF, and records without"
        )
    settings = base.vf.replace(threshold=0.0)
    if settings.fitting.method == "means":
        settings, fitted_on = _class_means(examples, settings)
    else:
        settings, fitted_on = _codewords(examples, settings), examples
    if settings.fitting.specificity is not None:
        settings, fitted_on = settings.replace(threshold=_threshold(examples, settings)), examples
    return base.replace(vf=settings, trained_on={each.case.name: each.case.checksum for each in fitted_on})


def _class_means(examples: Sequence[Example], settings: VfSettings) -> tuple[VfSettings, list[Example]]:
    """The classic codebook: the means of the first records with VF, and of the first with sinus rhythm."""
    vf = [each for each in examples if each.case.vf.any()][:RECORDS_PER_MEAN]
    other = [each for each in examples if each.case.other.any()]
    other = ([each for each in other if each.case.database == NORMAL_SINUS] or other)[:RECORDS_PER_MEAN]

    def mean(chosen: list[Example], label: Label) -> tuple[Codeword]:
        rows = np.concatenate([each.averaged(settings)[0][each.case.of(label)] for each in chosen])
        return (Codeword(centre=shock_codewords.rounded(rows.mean(0)[settings.columns])),)

    scales = tuple(FEATURES[name] / 8 for name in settings.features)  # the same for both poles
    return settings.replace(scales=scales, vf=mean(vf, Label.VF), other=mean(other, Label.other)), vf + other


@cache
def _decoys(order: int, segment: int, measurer: Measurer) -> list[list[Measures]]:
    config, stride = Config(order=order, segment=segment), 2 * segment
    return [
        [measurer(each[: len(each) // stride * stride], config) for each in signals]
        for signals in (
            heartless(),
            lifeless(),
            slow_hearts(),
            narrow_tachycardias(),
            crowded_tachycardias(),
            shaken(),
        )
    ]


def _codewords(examples: Sequence[Example], settings: VfSettings) -> VfSettings:
    groups = [
        (True, _VF, False, [each.case.vf & (not each.case.is_strip) for each in examples]),
        (True, _STRIPS, False, [np.full(len(each.case.vf), each.case.is_strip) for each in examples]),
        (True, _RAPID_VT, False, [each.case.rapid_vt for each in examples]),
        (False, _OTHER, False, [each.case.other for each in examples]),
        (False, _SLOWER_VT, False, [each.case.slower_vt for each in examples]),
        (False, _ASYSTOLE, False, [each.case.of(Label.asystole) for each in examples]),
        (True, _VF * _NOISY, True, [each.case.vf for each in examples]),
        (False, _OTHER * _NOISY, True, [each.case.other for each in examples]),
    ]
    rows, shockable, weights = [], [], []
    for advise, share, noisy, members in groups:
        parts = []
        for example, flags in zip(examples, members, strict=True):
            averages, allowed = example.averaged(settings, noisy)
            part = averages[allowed & flags[: len(allowed)]][:, settings.columns]
            parts.append(part[:: len(part) // _PLENTY + 1])
        weight = np.concatenate([np.full(len(part), 1 / max(len(part), _FEW)) for part in parts])
        if len(weight):
            rows += parts
            shockable.append(np.full(len(weight), advise))
            weights.append(weight * share / weight.sum())
    if len({bool(each[0]) for each in shockable}) < 2:
        raise InputError("the gates stop every decision of one class; check the records' units and gain")
    config, measurer = examples[0].config, examples[0].measurer
    for share, decoys in zip(
        (_HEARTLESS, _LIFELESS, _SLOW, _NARROW, _CROWDED, _SHAKEN),
        _decoys(config.order, config.segment, measurer),
        strict=True,
    ):
        shown = [decision.FloatAverage(settings, config)(each) for each in decoys]
        rows.append(
            np.concatenate([averages[allowed] for averages, allowed, _ in shown])[:, settings.columns]
        )
        shockable.append(np.zeros(len(rows[-1]), bool))
        weights.append(np.full(len(rows[-1]), share / max(len(rows[-1]), _FEW)))
    scales, vf, other = shock_codewords.fit(
        np.concatenate(rows), np.concatenate(shockable), np.concatenate(weights), settings.fitting.codewords
    )
    return settings.replace(scales=scales, vf=vf, other=other)


def _threshold(examples: Sequence[Example], settings: VfSettings) -> float:
    """The lowest threshold on the ROC, hysteresis included, that gives the wanted pooled specificity."""
    pooled = [each for each in examples if each.case.pooled]
    columns = [
        (codebook.margin(settings, averages), allowed, each.case.vf, each.case.other)
        for each in (pooled if trainable([each.case for each in pooled]) else examples)
        for averages, allowed in [each.averaged(settings)]
    ]
    # The False after each record keeps hysteresis from reaching into the next.
    margins, allowed, vf, other = (
        np.concatenate([np.append(part, False) for part in column]) for column in zip(*columns, strict=True)
    )

    def advised(code: int, chosen: Flags) -> float:
        advice = decision.scores(margins - code / SCORE.one, allowed, settings.hysteresis) > 0
        return 100 * float(advice[chosen].mean())

    codes, tolerated = range(-SCORE.largest, SCORE.largest + 1), 100 - (settings.fitting.specificity or 0)
    lowest = codes[0] + bisect_left(codes[:-1], True, key=lambda code: advised(code, other) <= tolerated)
    # Where the classes lie well apart the ROC has a flat top: move towards zero while that misses no more VF.
    found = advised(lowest, vf)
    free = bisect_left(range(lowest + 1, 1), True, key=lambda code: advised(code, vf) < found)
    # Rounding up keeps the specificity. A few dozen patients cannot place a threshold more finely.
    return min(-(-(lowest + free) // _THRESHOLD_STEP) * _THRESHOLD_STEP, SCORE.largest) / SCORE.one
