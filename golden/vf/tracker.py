"""The root tracker: factors the model's polynomial into quadratics by Bairstow's method.

A quadratic z**2 - r*z - s holds a conjugate pair or two real roots, so all arithmetic is real and a pair
can split or merge freely. Each factor starts from where it ended in the last segment, and is divided out
once found, so two factors cannot settle on the same roots.
"""

import math
from typing import Any

import numpy as np

from ..config import MAX_ORDER, Config
from ..formats import Floats
from ..kernel import ONE, at_most, clamp, divide, kernel, mul, unrolled, wrap
from ..storage import Constants, State, array

#: A factor is found when Newton's step is this small; the error that remains is about its square.
TOLERANCE = ONE >> 9
#: Iterations after which a factor counts as lost and is reseeded.
PATIENCE = 13
#: Seeds lie on a circle of radius 0.8. Their `r` advances by the golden ratio of its range, so never repeats.
SEED_S = -round(0.64 * ONE)
SEED_STEP = round(0.618034 * 2 * ONE)


def polynomial(reflections: Floats) -> Floats:
    """The float model: Levinson's step-up to the coefficients of z**order, ..., z**0."""
    a = np.ones((*reflections.shape[:-1], 1))
    for stage in range(reflections.shape[-1]):
        a = np.concatenate([a, np.zeros_like(a[..., :1])], -1)
        a = a - reflections[..., stage, None] * a[..., ::-1]
    return a


def roots(polynomials: Floats) -> np.ndarray[Any, np.dtype[np.complex128]]:
    """The float model: the eigenvalues of each companion matrix."""
    order = polynomials.shape[-1] - 1
    companion = np.zeros((*polynomials.shape[:-1], order, order)) + np.eye(order, k=-1)
    companion[..., 0, :] = -polynomials[..., 1:]
    return np.linalg.eigvals(companion).astype(complex)


class TrackerConstants(Constants):
    factors: int
    degree: int
    #: The leading coefficient. A stable polynomial is bounded by the binomials; they must fit twice over.
    leading: int
    iteration_budget: int

    @staticmethod
    def derive(config: Config) -> dict[str, Any]:
        largest = math.comb(config.order, config.order // 2)
        return {
            "factors": config.factors,
            "degree": 2 * config.factors,
            "leading": ONE >> max(0, largest.bit_length() - 6),
            "iteration_budget": config.iterations * (config.factors - 1),
        }


class TrackerState(State, folder=True):
    #: Highest power first. Dividing out a factor shifts in two zeros, so one schedule serves every degree.
    coefficients: list[int] = array(MAX_ORDER + 1)
    factor_r: list[int] = array(MAX_ORDER // 2)
    factor_s: list[int] = array(MAX_ORDER // 2)
    seeds: list[int] = array(MAX_ORDER // 2)
    #: Cleared when the budget ran out; the factors not yet found then keep their last values.
    converged: int


@kernel
def start_polynomial(s: TrackerState, c: TrackerConstants) -> None:
    s.coefficients[0] = c.leading
    for n in unrolled(1, c.degree + 1):
        s.coefficients[n] = 0


@kernel
def step_up(s: TrackerState, stage: int, reflection: int) -> None:
    """Raises the polynomial to order `stage`, a constant."""
    for n in unrolled(1, (stage >> 1) + 1):
        low, high = s.coefficients[n], s.coefficients[stage - n]
        s.coefficients[n] = low - mul(reflection, high)
        if n != stage - n:
            s.coefficients[stage - n] = high - mul(reflection, low)
    s.coefficients[stage] = -mul(reflection, s.coefficients[0])


@kernel
def _signed_ratio(numerator: int, magnitude: int, denominator: int, negative: int) -> int:
    ratio = divide(magnitude, denominator)
    return -ratio if (numerator ^ negative) < 0 else ratio


@kernel
def newton_step(s: TrackerState, c: TrackerConstants, r: int, q: int) -> tuple[int, int]:
    """The step in (r, s) that cancels the remainder of the division by z**2 - r*z - q."""
    # Far from any root these words can wrap. The step is then arbitrary, which costs an iteration and no more.
    b1 = b2 = c1 = c2 = c3 = 0
    for n in unrolled(0, c.degree + 1):
        b1, b2 = wrap(s.coefficients[n] + mul(b2, q) + mul(b1, r)), b1
        if n < c.degree:
            c1, c2, c3 = wrap(b1 + mul(c2, q) + mul(c1, r)), c1, c2

    # Near a cluster of roots the slopes are tiny, and their products would vanish without this scaling.
    size = wrap(abs(c1) + abs(c2) + abs(c3))
    gain = (
        ONE >> 4 if size > 4 * ONE else ONE if size > ONE >> 2 else 16 * ONE if size > ONE >> 6 else 127 * ONE
    )
    b1, b2 = wrap(mul(b1, gain)), wrap(mul(b2, gain))
    c1, c2, c3 = wrap(mul(c1, gain)), wrap(mul(c2, gain)), wrap(mul(c3, gain))
    determinant = wrap(mul(c2, c2) - mul(c1, c3))
    along_r = wrap(mul(b1, c3) - mul(b2, c2))
    along_s = wrap(mul(b2, c1) - mul(b1, c2))

    # A longer step than one keeps its direction and is cut to that length.
    size_r, size_s = wrap(abs(along_r)), wrap(abs(along_s))
    length = wrap(size_r + size_s)
    # Where there is no slope, 0 / 0 makes a full step that leaves the place, unless the remainder is zero too.
    denominator = max(wrap(abs(determinant)), length) | (0 if b1 | b2 else 1)
    return (
        _signed_ratio(along_r, size_r, denominator, determinant),
        _signed_ratio(along_s, size_s, denominator, determinant),
    )


@kernel
def divide_out(s: TrackerState, c: TrackerConstants, r: int, q: int) -> None:
    b1 = b2 = 0
    for n in unrolled(0, c.degree - 1):
        b1, b2 = s.coefficients[n] + mul(b2, q) + mul(b1, r), b1
        s.coefficients[n] = b1
    for n in unrolled(0, c.degree - 1):
        s.coefficients[c.degree - n] = s.coefficients[c.degree - 2 - n]
    s.coefficients[0] = s.coefficients[1] = 0


@kernel
def search(s: TrackerState, c: TrackerConstants, first: int, stop: int, spent: int) -> int:
    """Finds factors `first` to `stop` and divides them out. Counts on from `spent` iterations."""
    found, attempts = first, 0
    for iteration in range(spent, c.iteration_budget):
        r, q = s.factor_r[found], s.factor_s[found]
        step_r, step_s = newton_step(s, c, r, q)
        # Burg's poles lie in the unit circle, so (r, s) lies in a triangle. Staying in it saves many reseeds.
        r = clamp(r + step_r, 2 * ONE)
        q = max(-ONE, min(q + step_s, ONE - abs(r)))
        s.factor_r[found], s.factor_s[found] = r, q
        attempts += 1
        if abs(step_r) + abs(step_s) < TOLERANCE:
            at_most(stop - first)
            divide_out(s, c, r, q)
            found, attempts = found + 1, 0
            if found == stop:
                return iteration + 1
        elif attempts == PATIENCE:
            at_most(c.iteration_budget // PATIENCE + 1)
            seed = s.seeds[found] = s.seeds[found] + SEED_STEP & 2 * ONE - 1
            s.factor_r[found], s.factor_s[found] = mul(seed - ONE, ONE * 3 // 2), SEED_S
            attempts = 0
    return c.iteration_budget + 1


@kernel
def finish(s: TrackerState, c: TrackerConstants, spent: int) -> None:
    """What the other factors leave is the last one."""
    s.converged = 0
    if spent <= c.iteration_budget:
        to_monic = -ONE * (ONE // c.leading)
        s.factor_r[c.factors - 1] = clamp(mul(s.coefficients[c.degree - 1], to_monic), 2 * ONE)
        s.factor_s[c.factors - 1] = clamp(mul(s.coefficients[c.degree], to_monic), ONE)
        s.converged = 1


@kernel
def track(s: TrackerState, c: TrackerConstants) -> None:
    """Factors `s.coefficients` into `s.factor_r` and `s.factor_s`."""
    finish(s, c, search(s, c, 0, c.factors - 1, 0))
