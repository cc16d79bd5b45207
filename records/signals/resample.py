"""Streaming rate conversion by any ratio, with no delay.

Each output is the input sample before it plus a weighted sum of the *steps* between the samples around it.
That is an ordinary windowed-sinc filter rearranged, and it buys two things: a constant comes out exactly, and
by zeroing the steps into gaps and past both ends, an electrode offset causes no transient there.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# In terms of the lower rate: flat to 0.37 of it, 70 dB down from 0.51.
CUTOFF = 0.44
HALF_WIDTH = 16
KAISER_BETA = 7.0
MAX_PHASES = 1024  # past this, output times are rounded to 1/1024 of an input sample; they never drift
WORK = 1 << 17  # products per batch, to stay in the processor's cache


def step(fs: float, rate: float) -> Fraction:
    """Input samples per output sample."""
    return (Fraction(fs) / Fraction(rate)).limit_denominator(10**7)


def resampled_length(length: int, fs: float, rate: float) -> int:
    return math.floor(length / step(fs, rate))


@lru_cache(maxsize=8)
def _step_weights(ratio: Fraction) -> np.ndarray:
    """One row per phase, for the steps from sample -half to sample half + 1."""
    stretch = max(float(ratio), 1.0)
    half = math.ceil(HALF_WIDTH * stretch)
    phases = min(ratio.denominator, MAX_PHASES)
    offset = (np.arange(-half, half + 2) - np.arange(phases)[:, None] / phases) / stretch
    window = np.i0(KAISER_BETA * np.sqrt(np.clip(1 - (offset / HALF_WIDTH) ** 2, 0, None)))
    taps = np.sinc(2 * CUTOFF * offset) * window * (np.abs(offset) <= HALF_WIDTH)
    taps /= taps.sum(axis=1, keepdims=True)
    return (np.arange(-half, half + 1) >= 0) - np.cumsum(taps, axis=1)[:, :-1]


def resample(blocks: Iterable[np.ndarray], length: int, fs: float, rate: float) -> Iterator[np.ndarray]:
    """Converts `length` samples, in blocks of any size. An output is NaN if its period touches a NaN."""
    ratio = step(fs, rate)
    if ratio == 1:
        yield from blocks
        return
    down, up = ratio.numerator, ratio.denominator
    weights = _step_weights(ratio)
    phases, width = weights.shape
    half = width // 2
    total = resampled_length(length, fs, rate)
    batch = max(WORK // width, 1)
    source = _with_held_ends(blocks, half + math.ceil(ratio) + 2, half)
    held, held_from = np.empty(0), -half
    for first in range(0, total, batch):
        origin, remainder = divmod(first * down, up)
        before, fraction = np.divmod(remainder + np.arange(min(batch, total - first) + 1) * down, up)
        needed = int(before[-1]) + width + 1
        parts = [held[origin - half - held_from :]]
        available = len(parts[0])
        while available < needed:
            parts.append(next(source))
            available += len(parts[-1])
        held, held_from = np.concatenate(parts) if len(parts) > 1 else parts[0], origin - half
        samples = held[:needed]
        steps = np.diff(samples)
        missing = np.isnan(samples)
        has_gap = missing.any()
        if has_gap:
            steps[np.isnan(steps)] = 0
        around = sliding_window_view(steps, width)[before[:-1]]
        output = samples[before[:-1] + half]
        output += np.einsum("ij,ij->i", around, weights[fraction[:-1] * phases // up])
        if has_gap:
            so_far = np.concatenate([[0], np.cumsum(missing[half:])])
            output[so_far[before[1:] + (fraction[1:] > 0)] > so_far[before[:-1]]] = np.nan
        yield output


def _with_held_ends(blocks: Iterable[np.ndarray], after: int, before: int) -> Iterator[np.ndarray]:
    last = None
    for block in blocks:
        if len(block):
            if last is None:
                yield np.full(before, block[0])
            last = block[-1]
            yield block
    yield np.full(after, last)
