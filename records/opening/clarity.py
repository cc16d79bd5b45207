"""Judging a channel by its signal: whether it is an ECG, and how clearly its QRS complexes stand out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

WINDOW_S = 8
MAX_WINDOWS = 240  # of a longer recording, this many are spread over its length
QRS_HZ = (5.0, 25.0)
#: Added to a lead's noise, so that of two clean leads the larger wins.
NOISE_FLOOR_MV = 0.02
#: Past this ratio of QRS to what lies between, a window gains nothing, so that many fair ones beat a few fine.
CLEAR = 20.0


@dataclass(frozen=True)
class Clarity:
    #: From 0, for no beats at all, to 1.
    score: float
    #: Whether a quarter of the windows or more show QRS complexes.
    is_ecg: bool
    #: Whether any window is neither missing nor flat.
    moves: bool


def judge(blocks: Iterable[np.ndarray], length: int, fs: float, floor: float = 0.0) -> Clarity:
    """`floor` is added to the noise, in the signal's unit. Without it the scale does not matter."""
    judged = np.array([_judge_window(window, fs, floor) for window in _windows(blocks, length, fs)])
    score, share, moving = judged.mean(axis=0) if len(judged) else (0, 0, 0)
    return Clarity(float(score), bool(share >= 0.25), bool(moving))


def _windows(blocks: Iterable[np.ndarray], length: int, fs: float) -> Iterator[np.ndarray]:
    size = min(round(WINDOW_S * fs), length)
    starts = np.linspace(0, length - size, min(-(-length // size), MAX_WINDOWS)).astype(int).tolist()
    held, end = np.empty(0), 0
    for block in blocks:
        held, end = np.concatenate([held[-size:], block]), end + len(block)
        while starts and starts[0] + size <= end:
            first = starts.pop(0) - end + len(held)
            yield held[first : first + size]


def _judge_window(window: np.ndarray, fs: float, floor: float) -> tuple[float, bool, bool]:
    valid = np.isfinite(window)
    if valid.mean() < 0.5 or len(np.unique(window[valid])) < 8:  # missing, flat, or a logic level
        return 0.0, False, False
    at = np.arange(len(window))
    window = np.interp(at, at[valid], window[valid])
    size = np.abs(window).max()
    window = (window - np.linspace(window[0], window[-1], len(window))) / size  # so that its ends meet
    spectrum, hz = np.fft.rfft(window), np.fft.rfftfreq(len(window), 1 / fs)
    low, high = QRS_HZ
    band = np.fft.irfft(spectrum * hz**4 / (hz**4 + low**4) / (1 + (hz / high) ** 4), len(window))
    contrast, likeness = _beats(band, fs, floor / size)

    power = np.abs(spectrum) ** 2 * (np.abs(hz - 50) > 2) * (np.abs(hz - 60) > 2)
    slow, qrs, fast = (power[(a <= hz) & (hz < b)].sum() for a, b in ((1, 7), (7, 28), (28, np.inf)))
    # Breathing and pulse waves have next to nothing in the band of a QRS, and heart sounds nothing below it.
    is_ecg = contrast > 2 and likeness > 0.7 and 0.05 * slow < qrs < 50 * slow and qrs > 0.7 * fast
    score = np.log(np.clip(contrast, 1, CLEAR)) / np.log(CLEAR) * likeness * valid.mean()
    return float(score), is_ecg, True


def _beats(band: np.ndarray, fs: float, floor: float) -> tuple[float, float]:
    """The height of the peaks over what lies between them, and how well each resembles another, to 1."""
    height, half, apart = np.abs(band), round(0.1 * fs), round(0.2 * fs)
    typical = np.median([part.max() for part in np.array_split(height, max(round(len(band) / fs / 2), 1))])
    inner = height[1:-1]
    tops = np.flatnonzero((inner > 0.4 * typical) & (inner >= height[:-2]) & (inner > height[2:])) + 1
    peaks, between = [], np.ones(len(band), bool)
    for top in tops:
        if height[top] >= height[max(top - apart, 0) : top + apart].max():
            between[max(top - half, 0) : top + half] = False
            peaks += [top - half] * bool(half <= top < len(band) - half)
    if len(peaks) < 2 or not between.any():
        return 0.0, 0.0
    shapes = sliding_window_view(band, 2 * half + 1)[peaks]
    shapes = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    alike = shapes @ shapes.T - 2 * np.eye(len(peaks))
    # The upper quartile of the others, so that ectopic beats of one shape count as beats too.
    likeness = np.quantile(alike, 0.75, axis=1, method="higher").clip(0).mean()
    return float(typical / (np.quantile(height[between], 0.95) + floor + 1e-12)), float(likeness)
