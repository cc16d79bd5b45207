"""From some seconds of several leads to their beats and one representative beat.

Arrays are leads x samples at `RATE`. Every lead is scaled by its own size, so wrong gains move no time.
"""

import warnings
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

RATE = 500
#: The representative beat runs from this many samples before the middle of its QRS to this many after.
BEFORE, AFTER = 275, 375
OVERLOAD_MV = 30
FLAT_MV = 0.02
SAME_SHAPE = 0.8  # correlation of two QRS complexes of one kind


def samples(ms: float) -> int:
    return round(ms * RATE / 1000)


def smooth(x: Floats, sigma_ms: float, derivative: int = 0) -> Floats:
    """Gaussian smoothing, which neither rings nor shifts; derivatives are per sample."""
    return ndimage.gaussian_filter1d(x, sigma_ms * RATE / 1000, order=derivative, mode="nearest")


def median(x: Floats, axis: int) -> Floats:
    """The median of what is valid; NaN where nothing is."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmedian(x, axis=axis)


def bridge(x: Floats) -> Floats:
    """Draws straight lines across each lead's gaps."""
    n = np.arange(x.shape[1])
    return np.array(
        [np.interp(n, n[ok], row[ok]) if (ok := np.isfinite(row)).any() else 0.0 * n for row in x]
    )


def condition(x: Floats, fs: float) -> Floats:
    """Brings leads to `RATE` and removes drift and hum, without delay. Gaps and overloads are NaN."""
    x = np.where(_overloaded(x, fs), np.nan, x)
    valid, x = np.isfinite(x), bridge(x)
    x = x - np.median(x, axis=1, keepdims=True)
    ratio = Fraction(RATE / fs).limit_denominator(2000)
    if ratio != 1:
        x = signal.resample_poly(x, ratio.numerator, ratio.denominator, axis=1, padtype="line")
        valid = valid[:, np.minimum((np.arange(x.shape[1]) * fs / RATE).astype(int), valid.shape[1] - 1)]
    highpass = signal.butter(2, 0.4, "highpass", fs=RATE, output="sos")
    x = signal.sosfiltfilt(highpass, x, padtype="even", padlen=min(2 * RATE, x.shape[1] - 1))
    for mains_hz in (50, 60):
        x = x - _hum(x, mains_hz)
    return np.where(valid, x, np.nan)


def _overloaded(x: Floats, fs: float) -> NDArray[np.bool_]:
    """Where a lead jumps further than any heart drives it, and the recovery around that."""
    x = bridge(x)
    pieces = np.array_split(x, max(round(x.shape[1] / fs), 1), axis=1)
    usual = np.median([np.ptp(piece, axis=1) for piece in pieces], axis=0)[:, None]
    far = np.abs(x - np.median(x, axis=1, keepdims=True)) > np.maximum(OVERLOAD_MV, 10 * usual)
    return ndimage.maximum_filter1d(far, round(fs)) > 0


def _hum(x: Floats, nominal_hz: float) -> Floats:
    """The tone near `nominal_hz`, fitted between the QRS complexes; a notch filter would ring after each."""
    size = np.ptp(x, axis=1, keepdims=True) + 1e-12
    slope = np.abs(smooth(x / size, 10, 1)).sum(axis=0)
    slope = ndimage.maximum_filter1d(slope, samples(50))
    quiet = (slope <= np.percentile(slope, 70)) + 1e-3
    fast = (x - smooth(x, 10)) * quiet
    bins = max(64 * RATE, x.shape[1])
    hz, power = np.fft.rfftfreq(bins, 1 / RATE), (np.abs(np.fft.rfft(fast / size, bins)) ** 2).sum(axis=0)
    near = np.abs(hz - nominal_hz) < 3  # a recorder's clock can be some percent off
    if power[near].max() <= 10 * np.median(power[np.abs(hz - nominal_hz) < 4]):
        return np.zeros_like(x)
    carrier = np.exp(2j * np.pi * hz[near][power[near].argmax()] * np.arange(x.shape[1]) / RATE)
    window = np.hanning(2 * RATE + 1)
    envelope = signal.fftconvolve(fast / carrier, window[None], "same", axes=1)
    return 2 * np.real(envelope / signal.fftconvolve(quiet, window, "same") * carrier)


def qrs_envelopes(x: Floats) -> Floats:
    """Each lead's steepness, about 1 at its beats."""
    spikeless = ndimage.median_filter(bridge(x), (1, samples(26)))  # pacemaker pulses are narrower
    slope = np.abs(smooth(spikeless, 6, 1) - smooth(spikeless, 30, 1))
    envelope = np.where(np.isfinite(x), smooth(slope, 25), np.nan)
    return envelope / np.array([[_typical_peak(row)] for row in envelope])


def find_beats(envelopes: Floats) -> Indices:
    """The middles of the QRS complexes: the peaks that most leads agree on."""
    combined = np.nan_to_num(median(envelopes, 0))
    peaks, _ = signal.find_peaks(combined, height=0.3 * _typical_peak(combined), distance=samples(200))
    beats: list[int] = []
    for peak in peaks:
        is_t_wave = beats and peak - beats[-1] < samples(420) and combined[peak] < 0.55 * combined[beats[-1]]
        if is_t_wave:
            continue
        if beats and peak - beats[-1] < samples(340) and combined[beats[-1]] < 0.6 * combined[peak]:
            beats.pop()  # a P wave, or an atrial pacemaker's pulse
        beats.append(int(peak))
    if beats and beats[0] < samples(380) and combined[beats[0]] < 0.55 * np.median(combined[beats]):
        beats.pop(0)  # the T wave of a beat before the start
    return np.array([at for at in beats if samples(80) <= at < len(combined) - samples(80)], np.intp)


def clarity(envelopes: Floats, at: Indices) -> Floats:
    """For each lead, how many times its beats stand above its quiet stretches. Noise and VF give under 4."""
    quiet = [np.percentile(row[ok], 20) if (ok := np.isfinite(row)).any() else 1 for row in envelopes]
    return np.nan_to_num(median(envelopes[:, at], 1) / (np.array(quiet) + 1e-3))


def steadiness(x: Floats, at: Indices) -> Floats:
    """For each lead, the share of its beats that are there and look like another. A loose electrode spoils both."""
    half = samples(120)
    size = np.ptp(cut(x, at, half, half), axis=2).T
    slopes = cut(smooth(bridge(x), 10, 1), at, half, half).transpose(1, 0, 2)
    products = np.nan_to_num(slopes) @ np.nan_to_num(slopes).transpose(0, 2, 1)
    energy = np.diagonal(products, axis1=1, axis2=2)
    likeness = 2 * products / (energy[:, :, None] + energy[:, None] + 1e-24) - np.eye(len(at))
    steady = (likeness.max(axis=2) > SAME_SHAPE) & (size > FLAT_MV)
    return steady.sum(axis=1) / np.maximum(np.isfinite(size).sum(axis=1), 1)


def _typical_peak(envelope: Floats) -> float:
    """The median over 2 s pieces of their highest value: a beat's height, whatever one artefact does."""
    valid = envelope[np.isfinite(envelope)]
    pieces = np.array_split(valid, max(len(valid) // (2 * RATE), 1))
    return max(float(np.median([piece.max(initial=0) for piece in pieces])), 1e-12)


def cut(x: Floats, at: Indices, before: int, after: int) -> Floats:
    """Beats x leads x samples around each of `at`; NaN beyond the ends."""
    margin = before + after
    padded = np.pad(x, ((0, 0), (margin, margin)), constant_values=np.nan)
    return padded[:, at[:, None] + margin + np.arange(-before, after)].transpose(1, 0, 2)


@dataclass(frozen=True, eq=False)
class Family:
    """The beats of the dominant shape, aligned, as beats x leads x samples."""

    at: Indices
    beats: Floats
    #: Their average, leads x samples.
    beat: Floats
    #: For each, the samples since the beat before and until the beat after, of any shape.
    since: Indices
    until: Indices


def dominant_family(x: Floats, at: Indices) -> Family | None:
    """Groups beats by QRS shape and takes the one that fills the most time: not the premature beats."""
    half, reach = samples(80), samples(40)
    whole = np.isfinite(cut(x, at, half, half)).all(axis=2).mean(axis=1) >= 0.5
    if whole.sum() < 2:
        return None
    gaps = np.pad(np.diff(at), 1, mode="median")
    at, since, until = at[whole], gaps[:-1][whole], gaps[1:][whole]
    shapes = np.nan_to_num(cut(smooth(bridge(x), 6, 1), at, half + reach, half + reach))
    shapes /= np.median(np.ptp(shapes, axis=2), axis=0)[:, None] + 1e-12
    shifted = np.lib.stride_tricks.sliding_window_view(shapes, 2 * half, axis=2).transpose(0, 2, 1, 3)
    shifted = shifted.reshape(len(at), 2 * reach + 1, -1)
    shifted = shifted / (np.linalg.norm(shifted, axis=2, keepdims=True) + 1e-12)
    likeness = shifted @ shifted[:, reach].T  # beat, shift, other beat
    best = likeness.max(axis=1)
    # The commonest shape wins. Between two that alternate, the one that follows the longer pause does.
    centre = int((since**0.25 @ np.where(best > SAME_SHAPE, best, 0)).argmax())
    members = best[:, centre] > SAME_SHAPE
    if members.sum() < 2:
        return None
    at = (at + likeness[:, :, centre].argmax(axis=1) - reach)[members]
    since, until, beats = since[members], until[members], cut(x, at, BEFORE, AFTER)
    next_qrs = np.arange(-BEFORE, AFTER) > until[:, None, None] - samples(70)
    beats = np.where(next_qrs, np.nan, beats)
    # Level each beat against the others, or the median would hop between baselines.
    beats = beats - median(beats[:, :, BEFORE - samples(250) : BEFORE + samples(400)], 2)[:, :, None]
    beats = beats - np.nan_to_num(smooth(np.nan_to_num(beats - median(beats, 0)), 80))
    return Family(at, beats, bridge(_midmean(beats)), since, until)


def _midmean(beats: Floats) -> Floats:
    """The mean of the middle half: as deaf to odd beats as the median, and less noisy."""
    ordered, count = np.sort(beats, axis=0), np.isfinite(beats).sum(axis=0)
    rank, trimmed = np.arange(len(beats))[:, None, None], (count + 1) // 4
    kept = (rank >= trimmed) & (rank < count - trimmed)
    return np.where(
        count > 0, np.where(kept, ordered, 0).sum(axis=0) / np.maximum(kept.sum(axis=0), 1), np.nan
    )
