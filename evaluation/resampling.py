"""Folds and confidence intervals, both by record, so that no patient stands on two sides."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..golden.formats import Floats, Integers

_RESAMPLES = 2000


def folds(strata: Sequence[Hashable], count: int = 5) -> Integers:
    """A fold for each record, dealt in turn within each stratum (its database, say)."""
    first = {stratum: strata.index(stratum) for stratum in set(strata)}
    order = np.argsort([first[stratum] for stratum in strata], kind="stable")
    return np.argsort(order) % count


def _resampled(parts: ArrayLike, wholes: ArrayLike) -> Floats | None:
    """`sum(parts) / sum(wholes)` in percent, for records drawn again and again."""
    parts, wholes = np.asarray(parts, float), np.asarray(wholes, float)
    parts, wholes = parts[wholes > 0], wholes[wholes > 0]
    if len(wholes) < 2:
        return None
    drawn = np.random.default_rng(0).integers(len(wholes), size=(_RESAMPLES, len(wholes)))
    return 100 * parts[drawn].sum(1) / wholes[drawn].sum(1)


def interval(parts: ArrayLike, wholes: ArrayLike) -> tuple[float, float] | None:
    """The 95 % bootstrap interval of `sum(parts) / sum(wholes)` in percent, from one pair per record."""
    if (figures := _resampled(parts, wholes)) is None:
        return None
    low, high = np.percentile(figures, [2.5, 97.5])
    return float(low), float(high)


def lower_limit(parts: ArrayLike, wholes: ArrayLike) -> float | None:
    """The one-sided 90 % limit by which the AHA judges: the bootstrap's, or Clopper and Pearson's if that is lower.

    The bootstrap knows that records differ, and the other that few decisions without a mistake prove little.
    """
    if (figures := _resampled(parts, wholes)) is None:
        return None
    right, count = float(np.sum(parts)), float(np.sum(wholes))
    exact = 100 * float(stats.beta.ppf(0.1, right, count - right + 1)) if right else 0.0
    return min(float(np.percentile(figures, 10)), exact)


def interval_text(parts: ArrayLike, wholes: ArrayLike) -> str | None:
    bounds = interval(parts, wholes)
    return bounds and f"{bounds[0]:.1f} to {bounds[1]:.1f}"
