"""Codewords trained on the decision: learning vector quantisation with a scale for each feature.

The codewords are fitted in the form that the core uses, as planes, and then placed among the data.
"""

import numpy as np
from scipy import optimize, special

from ...golden.formats import Floats
from ...golden.vf.settings import Codeword
from ..annotations import Flags

#: The loss is (1 - p**q) / q. Unlike -log p it is bounded, so a wrongly labelled span cannot pull far.
_TOLERANCE_Q = 0.2
#: The penalty on weights of features with unit variance.
_DECAY = 3e-3
#: The nearest codeword is a soft maximum of this sharpness while training.
_SHARPNESS = 2.0
_STARTS, _ITERATIONS = 3, 300

Codebook = tuple[tuple[float, ...], tuple[Codeword, ...], tuple[Codeword, ...]]


def rounded(values: Floats) -> tuple[float, ...]:
    """Five digits: more than the table holds, and few enough to read."""
    return tuple(float(f"{value:.5g}") for value in values)


def fit(features: Floats, shockable: Flags, weights: Floats, count: int) -> Codebook:
    """Scales, VF codewords and other codewords. The margin grows as the log odds of a shockable rhythm."""
    weights = weights / weights.sum()
    mean = weights @ features
    spread = np.maximum(np.sqrt(weights @ (features - mean) ** 2), 0.02)
    points = np.vstack([((features - mean) / spread).T, np.ones(len(features))])
    random = np.random.default_rng(0)
    attempts = [
        optimize.minimize(
            _loss,
            random.normal(0, 0.3, 2 * count * len(points)),
            (points, np.where(shockable, 1.0, -1.0), weights),
            method="L-BFGS-B",
            jac=True,
            options={"maxiter": _ITERATIONS},
        )
        for _ in range(_STARTS)
    ]
    planes = min(attempts, key=lambda attempt: attempt.fun).x.reshape(2 * count, -1)
    scales, centres, handicaps = _place(planes, points, shockable, weights)
    codewords = tuple(
        Codeword(centre=rounded(mean + spread * centre), handicap=round(float(handicap), 3))
        for centre, handicap in zip(centres, handicaps, strict=True)
    )
    return rounded(scales * spread), codewords[:count], codewords[count:]


def _loss(flat: Floats, points: Floats, signs: Floats, weights: Floats) -> tuple[float, Floats]:
    planes = flat.reshape(-1, len(points))
    heights = _SHARPNESS * (planes @ points).reshape(2, len(planes) // 2, -1)
    highest = heights.max(1, keepdims=True)
    shares = np.exp(heights - highest)
    total = shares.sum(1, keepdims=True)
    vf, other = (highest + np.log(total))[:, 0] / _SHARPNESS
    right = special.expit(signs * (vf - other))
    tempered = right**_TOLERANCE_Q
    pull = tempered * (right - 1) * signs * weights
    gradient = (shares / total * np.array([pull, -pull])[:, None]).reshape(len(planes), -1) @ points.T
    gradient[:, :-1] += _DECAY * planes[:, :-1]
    loss = weights @ (1 - tempered) / _TOLERANCE_Q + _DECAY / 2 * (planes[:, :-1] ** 2).sum()
    return float(loss), gradient.ravel()


def _place(
    planes: Floats, points: Floats, shockable: Flags, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Scales, centres and handicaps with the margin of `planes`.

    Any scales and any common shift will do; these give the centres the mean and spread of their own cells.
    """
    heights = (planes @ points).reshape(2, len(planes) // 2, -1)
    nearness = special.softmax(_SHARPNESS * heights, axis=1)
    cells = (nearness * np.array([shockable, ~shockable])[:, None] * weights).reshape(len(planes), -1) + 1e-30
    means = cells @ points[:-1].T / cells.sum(1, keepdims=True)
    slopes = planes[:, :-1] - planes[:, :-1].mean(0)
    squared_scales = 2 * np.maximum(means.std(0), 0.01) / np.maximum(slopes.std(0), 0.01)
    centres = means.mean(0) + slopes * squared_scales / 2
    handicaps = -planes[:, -1] - (centres**2 / squared_scales).sum(1)
    return np.sqrt(squared_scales), centres, handicaps - handicaps.min()
