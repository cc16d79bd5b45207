"""Smooth noise for made-up signals."""

import numpy as np


def wander(t: np.ndarray, seconds: float, knots_per_s: float, rng: np.random.Generator) -> np.ndarray:
    """Smooth noise of about unit size: a Catmull-Rom spline through random knots."""
    knots = rng.standard_normal(int(seconds * knots_per_s) + 6)
    position = np.maximum(t, 0) * knots_per_s
    index = position.astype(int)
    u = position - index
    a, b, c, d = (knots[index + k] for k in range(4))
    return b + 0.5 * u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))
