"""The bench's signals: triangles for QRS complexes, half sines for P and T waves, and rectangular pulses."""

import numpy as np
from scipy import signal

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats
from ...records.signals.resample import resample

#: Pulses are drawn at this rate, and then pass through one of `FILTERS`.
_PULSE_HZ = 4000
FILTERS = ("reader", "ADS1298")


def train(bpm: float, stop_s: float, start_s: float = 0.5) -> Floats:
    """Times that keep clear of the end."""
    return np.arange(start_s, stop_s - 0.3, 60 / bpm)


def _distance(times: Floats, seconds: float, width_ms: float) -> Floats:
    """For each sample: from the nearest of `times` in half widths, and at most 1."""
    t, times = np.arange(round(seconds * INPUT_HZ)) / INPUT_HZ, np.r_[-np.inf, times, np.inf]
    after = np.searchsorted(times, t)
    return np.minimum(np.minimum(t - times[after - 1], times[after] - t) / (width_ms / 2000), 1)


def triangles(times: Floats, seconds: float, millivolts: float, width_ms: float) -> Floats:
    return millivolts * (1 - _distance(times, seconds, width_ms))


def half_sines(times: Floats, seconds: float, millivolts: float, width_ms: float) -> Floats:
    return millivolts * np.cos(np.pi / 2 * _distance(times, seconds, width_ms))


def complexes(
    times: Floats, seconds: float, millivolts: float, width_ms: float, t_share: float = 0.25
) -> Floats:
    """With T waves of 180 ms that end 350 ms after each complex begins."""
    t_waves = half_sines(times + 0.26 - width_ms / 2000, seconds, t_share * millivolts, 180)
    return triangles(times, seconds, millivolts, width_ms) + t_waves


def pulses(times: Floats, seconds: float, millivolts: float, width_ms: float, through: str) -> Floats:
    fine = np.zeros(round(seconds * _PULSE_HZ))
    for start in np.round(times * _PULSE_HZ).astype(int):
        fine[start : start + round(width_ms * _PULSE_HZ / 1000)] = millivolts
    if through == "reader":
        return np.concatenate(list(resample([fine], len(fine), _PULSE_HZ, INPUT_HZ)))
    # The converter's third-order sinc filter at 500 Hz, and then the device's own decimation.
    box = np.full(_PULSE_HZ // 500, 500 / _PULSE_HZ)
    converted = np.convolve(fine, np.convolve(np.convolve(box, box), box), "same")[:: len(box)]
    return np.convolve(converted, [0.25, 0.5, 0.25], "same")[::2]


def sawtooth(seconds: float, millivolts: float, bpm: float) -> Floats:
    phase = 2 * np.pi * bpm / 60 * np.arange(round(seconds * INPUT_HZ)) / INPUT_HZ
    return millivolts / 2 * signal.sawtooth(phase, 0.7)


def noise(samples: int, seed: int) -> Floats:
    """An amplifier's hiss of 10 uV, 0.1 mV of hum, and 0.2 mV of breathing."""
    t, rng = np.arange(samples) / INPUT_HZ, np.random.default_rng(seed)
    hum = 0.1 * np.sin(2 * np.pi * (50, 60)[seed % 2] * t)
    return rng.normal(0, 0.01, samples) + hum + 0.2 * np.sin(2 * np.pi * 0.25 * t)


def motion(samples: int, seed: int) -> Floats:
    """An electrode that moves: 0.6 mV RMS of wander, with jerks that reach into the band of a QRS complex."""
    rng = np.random.default_rng(seed)
    jerks = rng.normal(size=samples) * (rng.random(samples) < 3 / INPUT_HZ)
    moved = signal.sosfilt(signal.butter(2, (0.3, 8), "bandpass", fs=INPUT_HZ, output="sos"), jerks)
    wander = signal.lfilter([1], [1, -0.97], moved)
    return 0.6 * wander / wander.std()
