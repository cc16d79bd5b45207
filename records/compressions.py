"""The artefact of chest compressions, made up.

It is a few harmonics of a drifting rate. Some are almost a sine, some have a second harmonic larger than the first,
and some a sharp spike in each cycle. Hands vary in pace, depth and shape from one stroke to the next; a machine hardly.
"""

import numpy as np
from numpy.random import Generator

from .wander import wander

_HARMONICS = np.arange(1, 10)
#: The share of the artefacts that are a machine's.
_MECHANICAL = 0.15


def _spectrum(rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """The size and phase of each harmonic."""
    sizes = _HARMONICS ** -rng.uniform(0.5, 3) * np.exp(rng.normal(0, 0.45, len(_HARMONICS)))
    sizes *= np.exp(-((_HARMONICS / rng.uniform(3.5, 9)) ** 2))
    if rng.random() < 0.45:
        sizes[0] = sizes[1] * 2 ** rng.uniform(-1.5, 0.7)
    scatter = rng.choice([0.4, 1, np.pi])  # harmonics that are in phase make a spike
    return sizes, rng.uniform(0, 2 * np.pi) + rng.uniform(-scatter, scatter, len(_HARMONICS))


def artefact(t: np.ndarray, per_minute: float, rng: Generator) -> np.ndarray:
    """At the times `t` in seconds from 0, with an RMS of about one. A seed gives the same artefact at any rate."""
    seconds, hz = float(np.ceil(t[-1])) + 1 if len(t) else 1.0, per_minute / 60
    unrest = rng.uniform(0.05, 0.3) if rng.random() < _MECHANICAL else rng.uniform(0.4, 2.0)

    def swaying(knots_per_s: float) -> np.ndarray:
        return unrest * wander(t, seconds, knots_per_s, rng)

    phase = 2 * np.pi * (hz * t + rng.random() + 0.25 * swaying(0.15) + 0.03 * swaying(hz))
    sizes, shifts = _spectrum(rng)
    wave = np.zeros(len(t))
    for harmonic, size, shift in zip(_HARMONICS, sizes / np.sqrt(sizes @ sizes / 2), shifts, strict=True):
        gain = np.exp(0.25 * swaying(0.25) + 0.14 * swaying(hz))
        wave += size * gain * np.cos(harmonic * phase + shift + 0.3 * swaying(0.25) + 0.1 * swaying(hz))
    # What does not repeat: the pads shift on the skin, and the chest moves with each breath.
    rest = rng.uniform(0, 0.13) * swaying(rng.uniform(5, 22)) + rng.uniform(0, 0.3) * swaying(1.5)
    return wave * np.exp(0.2 * swaying(0.2)) + rest
