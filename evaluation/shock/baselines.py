"""Published VF detectors as float baselines. docs/shock-advice.md lists the details that had to be chosen.

Each sees the core's filtered 125 Hz signal, and decides every second from the last `CLEAN_S` seconds.
"""

from collections.abc import Callable, Sequence

import numba
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal, special

from ...golden.config import ANALYSIS_HZ, Config
from ...golden.formats import Floats
from ...golden.vf import burg, tracker
from ...golden.vf.filters import FloatFilters
from ..annotations import CLEAN_S, Flags
from .cases import Case

_WINDOW = CLEAN_S * ANALYSIS_HZ
_BLOCK = 512
_TINY = 1e-12
_LMS_TAPS, _LMS_STEP = 8, 0.05
_GRID = 40
#: The Wigner-Ville distribution has this many lags at half the rate, so bins of about 1 Hz up to 31 Hz.
_LAGS = 32


def crossing_interval(windows: Floats) -> Floats:
    """The logarithm of the mean time between upward crossings of 20 % of each second's maximum."""
    seconds = windows.reshape(len(windows), CLEAN_S, -1)
    seconds = seconds - seconds.mean(-1, keepdims=True)
    above = (seconds > 0.2 * seconds.max(-1, keepdims=True)).reshape(windows.shape)
    return np.log(CLEAN_S / np.maximum((above[:, 1:] & ~above[:, :-1]).sum(1), 1))


def leakage(windows: Floats) -> Floats:
    """What is left when the signal is added to itself half a mean period later."""
    periods = np.pi * np.abs(windows).sum(1) / (np.abs(np.diff(windows)).sum(1) + _TINY)
    lags, left = np.clip(np.round(periods).astype(int), 1, ANALYSIS_HZ), np.empty(len(windows))
    for lag in np.unique(lags):
        late, early = windows[lags == lag, lag:], windows[lags == lag, :-lag]
        left[lags == lag] = (np.abs(late + early).sum(1) + _TINY) / (
            (np.abs(late) + np.abs(early)).sum(1) + _TINY
        )
    return left


@numba.njit(fastmath=True)
def _lms_error(x: Floats) -> float:
    weights, energy = np.zeros(_LMS_TAPS), 0.0
    for n in range(_LMS_TAPS, len(x)):
        error, power = x[n], 1e-3
        for tap in range(_LMS_TAPS):
            error -= weights[tap] * x[n - 1 - tap]
            power += x[n - 1 - tap] ** 2
        for tap in range(_LMS_TAPS):
            weights[tap] += _LMS_STEP * error / power * x[n - 1 - tap]
        energy += error**2
    return energy / len(x)


def lms_error_energy(windows: Floats) -> Floats:
    """The logarithm of a normalised LMS predictor's error, for a signal of unit power."""
    return np.log([_lms_error(x) + _TINY for x in windows / (windows.std(1, keepdims=True) + _TINY)])


def box_count(windows: Floats) -> Floats:
    """The share of a 40 x 40 grid that the signal visits against its Hilbert transform."""
    analytic = np.asarray(signal.hilbert(windows))
    column, row = (
        ((axis - axis.min(1, keepdims=True)) / (np.ptp(axis, axis=1, keepdims=True) + _TINY) * (_GRID - 1e-6))
        for axis in (np.real(analytic), np.imag(analytic))
    )
    visited = np.zeros((len(windows), _GRID**2), bool)
    np.put_along_axis(visited, column.astype(int) * _GRID + row.astype(int), True, 1)
    return visited.sum(1) / _GRID**2


def ar_coefficients(windows: Floats) -> Floats:
    return tracker.polynomial(burg.fit(windows, 4))[:, 1:]


def time_and_wigner_ville(windows: Floats) -> Floats:
    """VR and RatioSTD of the window; QTH, VDL8, LMTP, Curve, TMY, CT8 and TE of its last two seconds."""
    squares, slope = windows**2, np.diff(windows)
    vr = np.log(1 + (squares / (squares.mean(1, keepdims=True) + _TINY)).var(1))
    ratio_std = slope.std(1) / (np.abs(slope).std(1) + _TINY)

    analytic = np.asarray(signal.hilbert(windows[:, -256:]))[:, ::2].astype(np.complex64)
    around = sliding_window_view(np.pad(analytic, ((0, 0), (_LAGS // 2,) * 2)), _LAGS + 1, 1)[:, ::2]
    products = around[..., _LAGS // 2 :] * around[..., _LAGS // 2 :: -1].conj()
    taper = np.hanning(_LAGS + 1)[_LAGS // 2 :].astype(np.float32)
    energy = np.abs(np.asarray(fft.hfft(products * taper, _LAGS)))  # by window, time and frequency
    energy /= energy.max((1, 2), keepdims=True) + _TINY
    present, strong = energy > 0.1, energy > 0.5
    hz = np.arange(_LAGS) * ANALYSIS_HZ / 4 / _LAGS
    low, high = (hz >= 2) & (hz < 14), (hz >= 14) & (hz < 28)

    qth = present[..., high].sum((1, 2)) / np.maximum(present.sum((1, 2)), 1)
    vdl8 = np.diff(present.reshape(len(windows), 8, -1).mean(2)).std(1)
    lit = strong.any(2)
    counted = np.cumsum(lit, 1)
    lmtp = (counted - np.maximum.accumulate(np.where(lit, 0, counted), 1)).max(1)
    curve = np.polyfit(hz[low], present[..., low].mean(1).T, 2)[0]
    eighths = energy[..., high].reshape(len(windows), 8, -1).sum(2)
    ct8 = (eighths > eighths.max(1, keepdims=True) / 2).sum(1)
    te = np.log(eighths.sum(1) + _TINY)
    return np.column_stack([vr, ratio_std, qth, vdl8, lmtp, curve, strong.mean((1, 2)), ct8, te])


def _least_squares(points: Floats, vf: Flags, weights: Floats) -> Floats:
    return np.linalg.pinv((points.T * weights) @ points) @ (points.T @ (weights * (2 * vf - 1)))


def _logistic(points: Floats, vf: Flags, weights: Floats) -> Floats:
    plane, ridge = np.zeros(points.shape[1]), 1e-4 * np.eye(points.shape[1])
    for _ in range(12):
        p = special.expit(points @ plane)
        curvature = (points.T * (weights * p * (1 - p))) @ points + ridge
        plane -= np.linalg.solve(curvature, points.T @ (weights * (p - vf)) + ridge @ plane)
    return plane


#: Each method's features, and how they become one score. For a single feature that only finds its direction.
METHODS: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats, Flags, Floats], Floats]]] = {
    "threshold-crossing intervals": (crossing_interval, _least_squares),
    "VF-filter leakage": (leakage, _least_squares),
    "LMS error energy": (lms_error_energy, _least_squares),
    "Hilbert box count": (box_count, _least_squares),
    "AR(4) linear model": (ar_coefficients, _least_squares),
    "time and Wigner-Ville": (time_and_wigner_ville, _logistic),
}


def measure(case: Case, millivolts: Floats, config: Config) -> dict[str, Floats]:
    """Each method's features, a row for each of the `scored` decisions."""
    padded = np.r_[np.zeros(_WINDOW), FloatFilters()(millivolts)]
    windows, rows = sliding_window_view(padded, _WINDOW), (np.flatnonzero(scored(case)) + 1) * config.segment
    parts: dict[str, list[Floats]] = {name: [] for name in METHODS}
    for start in range(0, len(rows), _BLOCK):
        block = windows[rows[start : start + _BLOCK]]
        for name, (features, _) in METHODS.items():
            parts[name].append(features(block).reshape(len(block), -1))
    return {name: np.concatenate(blocks) for name, blocks in parts.items() if blocks}


def scored(case: Case) -> Flags:
    """The decisions on which methods are compared: clean VF and clean other rhythms, where pooled."""
    return (case.vf | case.other) & case.pooled


def cross_validate(
    name: str,
    cases: Sequence[Case],
    measured: Sequence[dict[str, Floats]],
    fold: list[int],
    specificity: float,
) -> Floats:
    """The scores of all `scored` decisions, less the threshold that gave `specificity` in the other folds."""
    truths = [case.vf[scored(case)] for case in cases]
    vf, folds = np.concatenate(truths), np.repeat(fold, list(map(len, truths)))
    # As in the codebook's training, records weigh the same within a class.
    weights = np.concatenate(
        [1 / np.maximum(np.where(each, each.sum(), (~each).sum()), 30) for each in truths]
    )
    features = np.concatenate([each[name] for each in measured if each])
    scores = np.zeros(len(vf))
    for held in set(fold):
        rest = folds != held
        mean, spread = features[rest].mean(0), features[rest].std(0) + _TINY
        points = np.column_stack([(features - mean) / spread, np.ones(len(vf))])
        balanced = weights / np.where(vf, weights[rest & vf].sum(), weights[rest & ~vf].sum()) / 2
        plane = METHODS[name][1](points[rest], vf[rest], balanced[rest])
        fitted = points @ plane / (np.linalg.norm(plane[:-1]) + _TINY)
        scores[~rest] = fitted[~rest] - np.percentile(fitted[rest & ~vf], specificity)
    return scores
