"""Synthetic noise and signals for training. Recorded noise is kept for tests of the result."""

import itertools
from functools import partial

import numpy as np
from scipy import ndimage, signal

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats
from ...records.synthetic import synthesize
from ..network.simulation import simulated
from ..rhythm.variants import bursts

_BURST = 30 * INPUT_HZ
_ABOVE_WANDER = signal.butter(2, 1, "highpass", fs=INPUT_HZ, output="sos")


def ecg_level(millivolts: Floats) -> Floats:
    """At each sample, the RMS above 1 Hz: the median of the 15 seconds around it."""
    levelled = np.cumsum(np.nan_to_num(np.diff(millivolts, prepend=np.nan)))
    squares = np.asarray(signal.sosfilt(_ABOVE_WANDER, levelled)) ** 2
    seconds = np.add.reduceat(squares, np.arange(0, len(squares), INPUT_HZ)) / INPUT_HZ
    return np.repeat(np.sqrt(ndimage.median_filter(seconds, 15)), INPUT_HZ)[: len(squares)]


def _band(random: np.random.Generator, low_hz: float, high_hz: float, order: int) -> Floats:
    """A burst of band-limited noise with an RMS of one."""
    shape = signal.butter(order, (low_hz, high_hz), "bandpass", fs=INPUT_HZ, output="sos")
    noise = np.asarray(signal.sosfilt(shape, random.normal(size=_BURST)))
    return noise / noise.std()


def _hum(random: np.random.Generator) -> Floats:
    """A burst of 60 Hz, or of nothing. The filters leave enough of it to draw a pole; of 50 Hz they do not."""
    millivolts = random.choice([0, random.uniform(0.05, 0.5)])
    return millivolts * np.sin(2 * np.pi * 60 * np.arange(_BURST) / INPUT_HZ)


def roughened(millivolts: Floats, seed: int) -> Floats:
    """The recording at another gain, under half-minutes of muscle-like noise or baseline wander, and hum."""
    random = np.random.default_rng(seed)

    band = partial(_band, random)

    def burst() -> Floats:
        swell = np.exp(0.4 * band(0.05, 0.7, 2))
        if random.random() < 0.6:
            return swell * band(random.uniform(3, 20), 100, 1) * random.uniform(0.1, 0.8)
        return swell * band(0.2, random.uniform(0.5, 1.5), 2) * random.uniform(0.5, 2.5)

    parts = range(len(millivolts) // _BURST + 1)
    noise = np.concatenate([burst() for _ in parts])[: len(millivolts)]
    gain = 2 ** random.uniform(-1, 1)
    hum = np.concatenate([_hum(random) for _ in parts])[: len(millivolts)]
    return (millivolts + noise * ecg_level(millivolts)) * gain + hum


def heartless(count: int = 60) -> list[Floats]:
    """Asystole under slow waves, as of breathing, motion or chest compressions, and an amplifier's hiss."""
    random, signals = np.random.default_rng(1), []
    for n in range(count):
        hz, width = random.uniform(0.5, 2.0), random.uniform(1.05, 1.5)
        regular = 2**0.5 * np.sin(2 * np.pi * hz * np.arange(_BURST) / INPUT_HZ)
        waves = _band(random, hz / width, hz * width, 3) if n % 2 else regular
        waves = waves * 2 ** random.uniform(-3, 0.5)
        signals.append(waves + random.normal(0, 2 ** random.uniform(-8, -5), _BURST))
    return [each + _hum(random) for each in signals]


def lifeless(count: int = 120) -> list[Floats]:
    """Asystole with drift, hum and hiss just large enough to pass the gates, and every third with P waves."""
    random, signals = np.random.default_rng(5), []
    for n in range(count):
        drift = _band(random, 0.1, random.uniform(0.5, 1.5), 1) * 2 ** random.uniform(-6, -3)
        drift += _band(random, 0.03, random.uniform(0.1, 0.4), 2) * 2 ** random.uniform(-3, 0.5) * (n % 2)
        hiss = _band(random, 1, random.uniform(20, 100), 1) * 2 ** random.uniform(-7, -5)
        atria = (
            np.zeros(_BURST)
            if n % 3
            else np.resize(simulated(random, "standstill").millivolts[-2500:], _BURST)
        )
        signals.append(drift + hiss + atria + _hum(random))
    return signals


def slow_hearts(count: int = 120) -> list[Floats]:
    """Heart block and slow rhythms under some noise, so that many a second holds nothing but that and P waves."""
    random, signals = np.random.default_rng(6), []
    for n in range(count):
        heart = simulated(random, ("slow", "third degree", "second degree", "third degree")[n % 4]).millivolts
        noise = random.normal(0, random.uniform(0.004, 0.02), _BURST) + _hum(random) / 2
        noise += _band(random, 0.15, 0.5, 2) * random.uniform(0, 0.25)
        signals.append(heart + np.resize(noise, len(heart)))
    return signals


def narrow_tachycardias(count: int = 30) -> list[Floats]:
    """Supraventricular rhythms faster than the databases hold. They leave short pauses, and need no shock."""
    random, signals = np.random.default_rng(2), []
    for seed in range(count):
        script = [("sinus" if seed % 3 else "af", _BURST / INPUT_HZ, random.uniform(150, 220))]
        leads = list(synthesize(script, fs=INPUT_HZ, seed=seed).leads.values())
        signals.append(leads[seed % len(leads)])
    return [each + _hum(random) for each in signals]


def crowded_tachycardias(count: int = 120) -> list[Floats]:
    """Fast rhythms of every shape, up to 220 bpm. T waves, often taller than the complexes, fill the pauses."""
    random = np.random.default_rng(3)
    episodes = (simulated(random, "fast") for _ in itertools.count())
    within = (each for each in episodes if np.diff(each.beats[-2:]) >= 60 * INPUT_HZ / 222)
    return [each.millivolts for each in itertools.islice(within, count)]


def shaken(count: int = 80) -> list[Floats]:
    """Sinus rhythm under bursts of electrode motion, muscle noise and pops, up to half as large as its beats."""
    random = np.random.default_rng(4)
    signals = (simulated(random, "sinus").millivolts for _ in range(count))
    return [each + np.ptp(each) * random.uniform(0.05, 0.25) * bursts(len(each), random) for each in signals]
