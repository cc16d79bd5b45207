"""Where P, QRS and T begin and end in a representative beat.

A wave lasts while the leads move: their mean absolute slope (the spatial velocity) or curvature stays above
a threshold made of the wave's own size and the noise. Positions are samples into `Family.beat`.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .beats import AFTER, BEFORE, RATE, Family, Floats, median, samples, smooth

# Cardiologists mark a boundary where a lead first leaves its baseline, a little outside the point where the
# activity crosses its threshold. These are the mean distances on the tuning part of ludb.
P_ONSET_MS, QRS_ONSET_MS, QRS_OFFSET_MS, T_OFFSET_MS = -4, -4, 4, 4

#: How much of a P wave must repeat from beat to beat, as a correlation.
P_REPEATS, P_REPEATS_IRREGULAR = 0.45, 0.8
IRREGULAR = 0.06  # median change from one RR interval to the next, as a share
SMALLEST_P = 0.012  # of the QRS
SHORTEST_PR_MS = 70


@dataclass(frozen=True)
class Boundaries:
    p_onset: int | None
    qrs_onset: int
    qrs_offset: int
    t_offset: int | None


def delineate(family: Family) -> Boundaries:
    spikeless = _spikeless(family.beat)
    size = np.ptp(spikeless[:, BEFORE - samples(100) : BEFORE + samples(100)], axis=1, keepdims=True) + 1e-12
    onset, offset = _qrs(spikeless / size)
    t_offset = _t_offset(family, onset, offset)
    p_onset = None if t_offset is None else _p_onset(family, onset, t_offset)
    return Boundaries(
        None if p_onset is None else p_onset + samples(P_ONSET_MS),
        _after_pulse(family.beat / size, onset) or onset + samples(QRS_ONSET_MS),
        offset + samples(QRS_OFFSET_MS),
        None if t_offset is None else t_offset + samples(T_OFFSET_MS),
    )


def _spikeless(x: Floats) -> Floats:
    """Without a pacemaker's pulses, which are neither P nor QRS."""
    return ndimage.median_filter(x, samples(14), axes=(-1,))


def _velocity(beat: Floats, sigma_ms: float) -> Floats:
    return np.abs(smooth(beat, sigma_ms, 1)).mean(axis=0)


def _extent(activity: Floats, threshold: float, credit: float = 1) -> int:
    """The length of the stretch from the start that lies most above `threshold`; it rides over short dips.

    A sample above counts for at most `credit`, and one below for at most 1 against.
    """
    evidence = np.clip(np.log((activity + 1e-15) / (threshold + 1e-15)), -1, credit)
    return int(np.cumsum(evidence).argmax())


def _qrs(beat: Floats) -> tuple[int, int]:
    """`beat` is scaled to a QRS of 1 in every lead.

    Curvature finds small deflections and ignores a sloping ST segment; slope carries a wide, smooth complex.
    """

    def above(activity: Floats, least: float, noise_margin: float, most: float) -> Floats:
        noise = np.percentile(activity[BEFORE - samples(250) : BEFORE + samples(400)], 25)
        peak = activity[BEFORE - samples(100) : BEFORE + samples(100)].max()
        return activity / (min(least + noise_margin * noise, most * peak) + 1e-15)

    least_slope = 0.006 * max(8 / len(beat), 1) ** (1 / 3)  # few leads cannot outvote a steep ST segment
    reaches = []
    for sigma_ms in (3, 5, 8):  # the fine scale sees notches, and the coarse one slurs
        curvature = np.abs(smooth(beat, sigma_ms, 2)).mean(axis=0) * sigma_ms * RATE / 1000
        active = np.maximum(
            above(curvature, 0.0015, 2, 0.2), above(_velocity(beat, sigma_ms), least_slope, 3, 0.35)
        )
        # Little credit, so that a tall P or T beside a small QRS cannot pay for the quiet between them.
        reaches.append([_extent(active[BEFORE::side][: samples(180)], 1, credit=0.07) for side in (-1, 1)])
    before, after = np.mean(reaches, axis=0)
    return BEFORE - round(before), BEFORE + round(after)


def _after_pulse(beat: Floats, onset: int) -> int | None:
    """Where a pacemaker's pulse near `onset` ends, if there is one: a paced QRS starts there."""
    near = slice(onset - samples(20), onset + samples(30))
    rest = ndimage.median_filter(beat, (1, samples(22)))
    pulse, wave = np.abs(beat - rest).mean(axis=0), np.abs(rest - rest[:, [near.start]]).mean(axis=0)
    peak = near.start + int(pulse[near].argmax())
    return peak + samples(6) if pulse[peak] > max(0.08, 1.5 * wave[peak]) else None


def _weights(family: Family, start: int, stop: int) -> Floats:
    """Lead weights for one wave: half way to making it the same size everywhere, and less for noisy leads."""
    qrs = np.ptp(family.beat[:, BEFORE - samples(100) : BEFORE + samples(100)], axis=1) + 1e-12
    wave = np.ptp(smooth(family.beat, 8)[:, start:stop], axis=1)
    scatter = np.abs(np.diff(smooth(family.beats - family.beat, 6)))
    noise = np.nan_to_num(median(np.moveaxis(scatter, 1, 0).reshape(len(qrs), -1), 1)) / np.sqrt(len(scatter))
    return 1 / (wave / 2 + qrs * np.median(wave / qrs) / 2 + 100 * noise + 1e-12)[:, None]


def _t_offset(family: Family, onset: int, offset: int) -> int | None:
    """Follows the T wave's last steep slope until it flattens, which leaves a U wave out."""
    since, until = np.median(family.since), np.median(family.until)
    longest = samples(720) * np.sqrt(since / RATE)
    next_p = until - samples(160) * min(float(until) / samples(800), 1)
    start, stop = offset + samples(50), int(min(onset + min(longest, next_p), BEFORE + AFTER - 1))
    if stop - start < samples(50):
        return None
    beat = family.beat * _weights(family, start, stop)
    beat[:, : offset + samples(20)] = beat[:, [offset + samples(20)]]
    broad = ndimage.median_filter(beat, (1, samples(70)))
    bulge = np.abs(smooth(broad, 15) - smooth(broad, 70)).mean(axis=0)
    peak = start + int(bulge[start : stop - samples(40)].argmax())
    velocity = _velocity(beat, 10)
    steepest = peak + int(velocity[peak : min(peak + samples(100), stop)].argmax())
    rest = float(np.percentile(velocity[steepest : stop + samples(40)], 10))
    descent = velocity[steepest:stop][: samples(110)]
    return steepest + _extent(descent, 1.2 * rest + 0.2 * (velocity[steepest] - rest))


def _p_onset(family: Family, onset: int, t_offset: int) -> int | None:
    """The start of the strongest wave between the last T and the QRS, if it comes with every beat."""
    end, rr = onset - samples(4), float(np.median(family.since))
    start = int(min(max(onset - samples(420), t_offset - rr, 0), onset - samples(130)))
    weights = _weights(family, start, end)
    beat = _spikeless(family.beat) * weights
    beat[:, end:] = beat[:, [end]]
    velocity = _velocity(beat, 8)
    first = start + samples(20)
    middle = first + int(smooth(velocity, 25)[first : onset - samples(40)].argmax())
    wave = slice(max(middle - samples(70), start), min(middle + samples(70), end))
    irregular = np.median(np.abs(np.diff(family.since))) > IRREGULAR * rr
    repeats = _repeatability(_spikeless(family.beats[:, :, wave]) * weights)
    size = np.median(np.ptp(beat[:, wave], axis=1) / (np.ptp(family.beat * weights, axis=1) + 1e-12))
    if repeats < (P_REPEATS_IRREGULAR if irregular else P_REPEATS) or size < SMALLEST_P:
        return None
    if _is_flutter(beat, wave, rr):
        return None
    rest, top = float(np.percentile(velocity[start:end], 10)), float(velocity[wave].max())
    p_onset = middle - _extent(velocity[start : middle + 1][::-1], rest + 0.2 * (top - rest))
    return p_onset if onset - p_onset >= samples(SHORTEST_PR_MS) else None


def _is_flutter(beat: Floats, wave: slice, rr: float) -> bool:
    """Whether two thirds of the leads show the same wave one flutter cycle earlier, a whole part of `rr`."""
    slope = smooth(beat, 8, 1)
    slope -= smooth(slope, 50)
    for lag in (round(rr / ratio) for ratio in range(2, 9)):
        if samples(170) <= lag <= min(samples(300), wave.start):
            this, earlier = slope[:, wave], slope[:, wave.start - lag : wave.stop - lag]
            unlike = ((this - earlier) ** 2).sum(axis=1) / ((this**2 + earlier**2).sum(axis=1) + 1e-24)
            if np.percentile(unlike, 67) < 0.25:
                return True
    return False


def _repeatability(waves: Floats) -> float:
    """The median correlation between the same stretch of two beats; fibrillation waves give about 0."""
    slopes = smooth(waves, 8, 1)
    slopes = np.nan_to_num(slopes - slopes.mean(axis=2, keepdims=True)).reshape(len(waves), -1)
    norms = np.linalg.norm(slopes, axis=1)
    slopes = slopes[norms > 0] / norms[norms > 0, None]
    return float(np.median((slopes @ slopes.T)[np.triu_indices(len(slopes), 1)])) if len(slopes) > 1 else 0.0
