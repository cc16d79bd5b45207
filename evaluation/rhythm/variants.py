"""Harder versions of a training record: noisy, retimed, rescaled, with tall T waves, arrested, short."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import signal

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats
from .cases import Case

_MINUTE = 60 * INPUT_HZ
#: The noise, as a part of the QRS complexes' peak-to-peak size.
_NOISE_LEVEL = 0.12
#: Band in Hz, size, and whether it is made of steps: electrode motion, muscle, and electrode pops.
_NOISES = (((1, 8), 1.0, False), ((5, 60), 0.6, False), ((0.5, 25), 1.0, True))
_BURST, _BURST_SHARE, _STEP_CHANCE = 4 * INPUT_HZ, 0.4, 0.006
_SPEEDS, _GAIN_HELD = (0.77, 1.33), 40 * INPUT_HZ
#: Adding this band makes T waves tower over the QRS complex, as they do in some leads.
_T_BAND, _T_GAIN = signal.butter(2, (1, 5), "bandpass", fs=INPUT_HZ, output="sos"), 8
#: Short excerpts teach the rules what to do before anything has been learned.
_SHORT, _SHORT_EVERY = 10 * INPUT_HZ, 90 * INPUT_HZ


def bursts(samples: int, rng: np.random.Generator) -> Floats:
    """Three kinds of noise of about unit size, each coming and going on its own."""
    total, knots = np.zeros(samples), np.arange(0, samples + _BURST, _BURST)
    for band, size, stepped in _NOISES:
        noise = rng.standard_normal(samples)
        if stepped:
            noise = np.cumsum(noise * (rng.random(samples) < _STEP_CHANCE))
        sections = signal.butter(1 if stepped else 2, band, "bandpass", fs=INPUT_HZ, output="sos")
        shaped: Any = signal.sosfilt(sections, noise)
        envelope = rng.exponential(1, len(knots)) * (rng.random(len(knots)) < _BURST_SHARE)
        total += size * shaped / (shaped.std() or 1) * np.interp(np.arange(samples), knots, envelope)
    return total


def variants(case: Case) -> Iterator[tuple[Case, float]]:
    """Each with its weight beside the record itself. They depend on nothing but the record and its name."""
    rng, length = np.random.default_rng(zlib.crc32(case.name.encode())), len(case.millivolts)
    if length < _SHORT:
        return

    def part(samples: int, speed: float = 1) -> Case:
        return case.excerpt(int(rng.integers(max(int(length - samples * speed), 1))), samples, speed)

    noisy = part(10 * _MINUTE)
    seconds = np.nan_to_num(noisy.millivolts[: len(noisy.millivolts) // INPUT_HZ * INPUT_HZ])
    size = np.median(np.ptp(seconds.reshape(-1, INPUT_HZ), axis=1))
    noise = _NOISE_LEVEL * size * bursts(len(noisy.millivolts), rng)
    yield replace(noisy, millivolts=noisy.millivolts + noise), 0.5

    for speed in _SPEEDS:
        played = part(6 * _MINUTE, speed)
        steps = np.nan_to_num(np.diff(played.millivolts, prepend=np.nan))
        gains = np.repeat(np.exp(rng.uniform(-1, 1, len(steps) // _GAIN_HELD + 1)), _GAIN_HELD)
        yield replace(played, millivolts=np.cumsum(steps * gains[: len(steps)])), 0.3

    tall = part(4 * _MINUTE)
    slow: Any = signal.sosfiltfilt(_T_BAND, np.nan_to_num(tall.millivolts))
    yield replace(tall, millivolts=tall.millivolts + _T_GAIN * slow), 0.5

    stopped = part(_MINUTE)
    samples = len(stopped.millivolts)
    rest = np.nan_to_num(stopped.millivolts[samples // 3]) + np.zeros(samples)
    rest += (
        rng.uniform(0.1, 1)
        * _NOISE_LEVEL
        / 2
        * size
        * (rng.standard_normal(samples) + bursts(samples, rng) / 4)
    )
    millivolts = np.where(np.arange(samples) < samples // 3, stopped.millivolts, rest)
    kept = stopped.beats < samples // 3 / INPUT_HZ
    yield (
        replace(stopped, millivolts=millivolts, beats=stopped.beats[kept], symbols=stopped.symbols[kept]),
        1.0,
    )

    for start in range(0, length - _SHORT, _SHORT_EVERY):
        yield case.excerpt(start, _SHORT), 1.0
