"""Fitting the weights of the fuzzy rules, and the two loaded references of the Hamming network.

The inputs of the rules depend on earlier decisions, so fitting alternates with running the fixed model.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, special

from ...common.parallel import spread
from ...golden.config import Config
from ...golden.formats import Floats
from ...golden.rhythm.fuzzy import inference as fuzzy
from ...golden.rhythm.fuzzy import rules
from ...golden.rhythm.settings import MAX_WEIGHT, SHAPE_REACH, RhythmSettings
from ...records.reference import Marks
from ..annotations import record_name
from ..labels import AF_OR_FLUTTER, record_label
from . import cases as beat_cases
from .cases import Case
from .examples import Examples, af_lesson, beat_lesson, read_leads

ROUNDS = 3
#: Databases that are kept for testing. cudb marks every beat as normal, and leaves stretches unmarked.
APART = ("nsrdb", "nstdb", "cpsc2021", "cudb")
#: How hard each weight is pulled to its prior, in examples per squared log odds.
_PULL = 2.0
#: Standard deviations in samples of the two bells that stand for the references until those are fitted.
_FIRST_SHAPES = (3, 7)


def teaches_beats(record: Path) -> bool:
    if beat_cases.database(record_name(record)) in APART or not beat_cases.is_annotated(record):
        return False
    return bool(beat_cases.is_beat(Marks.read(record)).any())


def teaches_af(record: Path) -> bool:
    labelled = record_label(record)
    return bool(
        beat_cases.beat_times_file(record)
        or labelled
        and labelled[1].rhythm not in (None, AF_OR_FLUTTER)
        or teaches_beats(record)
    )


def fit_weights(examples: Examples, ruled: Sequence[rules.Rule]) -> tuple[float, ...]:
    """Logistic regression on the rules' degrees, in which each weight keeps the sign of its prior."""
    signed = fuzzy.degrees(examples.inputs, ruled) * np.where(examples.truth, 1, -1)[:, None]
    priors = np.array([rule.prior for rule in ruled], float)

    def cost(weights: Floats) -> tuple[float, Floats]:
        margins, moved = signed @ weights, weights - priors
        loss = -examples.weights @ special.log_expit(margins) + _PULL / 2 * moved @ moved
        return loss, _PULL * moved - (examples.weights * special.expit(-margins)) @ signed

    bounds = [(0, MAX_WEIGHT) if prior > 0 else (-MAX_WEIGHT, 0) for prior in priors]
    bounds = [(rule.prior,) * 2 if rule.fixed else bound for rule, bound in zip(ruled, bounds, strict=True)]
    best: Any = optimize.minimize(cost, priors, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-11)
    return tuple(fuzzy.WEIGHT.real(fuzzy.WEIGHT.quantise(best.x)).tolist())


def _principal_shape(scatter: Floats) -> tuple[float, ...]:
    """The shape that best matches the beats of all patients, whatever their polarity."""
    shape = np.linalg.eigh(scatter)[1][:, -1]
    return tuple((np.round(shape / shape[np.abs(shape).argmax()], 2) + 0.0).tolist())


def _both(examples: Examples) -> bool:
    return bool(examples.truth.any() and not examples.truth.all())


def train_beats(
    teachers: Sequence[Sequence[Case]],
    settings: RhythmSettings,
    config: Config,
    jobs: int = 1,
    scheduler: str | None = None,
) -> RhythmSettings:
    """Fits the QRS and beat rules and the references afresh. What `teachers` cannot teach stays."""
    bells = np.exp(-0.5 * (np.arange(-SHAPE_REACH, SHAPE_REACH + 1) / np.c_[list(_FIRST_SHAPES)]) ** 2)
    first = {
        "qrs_weights": tuple(rule.prior for rule in rules.QRS_RULES),
        "beat_weights": tuple(rule.prior for rule in rules.BEAT_RULES),
        "supraventricular_shape": tuple(bells[0].tolist()),
        "ventricular_shape": tuple(bells[1].tolist()),
    }
    fitted: dict[str, Any] = {}
    for done in range(ROUNDS if teachers else 0):
        learn = partial(beat_lesson, settings=RhythmSettings(**(first | fitted)), config=config)
        lessons = list(spread(learn, teachers, jobs=jobs, scheduler=scheduler))
        if _both(candidates := Examples.join([lesson.candidates for lesson in lessons])):
            fitted["qrs_weights"] = fit_weights(candidates, rules.QRS_RULES)
        if _both(beats := Examples.join([lesson.beats for lesson in lessons])):
            fitted["beat_weights"] = fit_weights(beats, rules.BEAT_RULES)
            if done == 0:
                shapes = map(_principal_shape, np.sum([lesson.scatter for lesson in lessons], axis=0))
                fitted["supraventricular_shape"], fitted["ventricular_shape"] = shapes
    return settings.replace(**fitted)


def fit_af(lessons: Sequence[Examples], settings: RhythmSettings) -> RhythmSettings:
    examples = Examples.join(lessons)
    if not _both(examples):
        return settings
    return settings.replace(af_weights=fit_weights(examples, rules.AF_RULES))


def train(
    records: Sequence[Path],
    settings: RhythmSettings,
    config: Config,
    jobs: int = 1,
    scheduler: str | None = None,
) -> RhythmSettings:
    """`settings` with everything fitted that `records` can teach. Their order does not matter."""
    marked = sorted(filter(teaches_beats, records), key=record_name)
    leads = list(spread(read_leads, marked, jobs=jobs, scheduler=scheduler))
    settings = train_beats(leads, settings, config, jobs, scheduler)
    learn = partial(af_lesson, settings=settings, config=config)
    teachers = sorted(filter(teaches_af, records), key=record_name)
    return fit_af(list(spread(learn, teachers, jobs=jobs, scheduler=scheduler)), settings)
