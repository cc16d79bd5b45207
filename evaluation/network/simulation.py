"""Made-up hearts, for what the databases lack: block, pacing, flutter, extreme rates and towering T waves.

Every shape, size and timing is drawn at random. The bench has signals of its own.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator
from scipy.signal import sawtooth

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats
from .episodes import Beat, Episode, Heart

#: A wave's template reaches this far to either side of its beat.
_REACH = 160
_T = np.arange(-_REACH, _REACH + 1) / INPUT_HZ
_SMALL_MV = 0.33
#: How often each rhythm is drawn.
_RHYTHMS = {
    "sinus": 6,
    "fast": 5,
    "slow": 2.5,
    "ectopic": 2,
    "af": 1.5,
    "flutter": 4.5,
    "second degree": 5,
    "third degree": 2.5,
    "standstill": 4,
    "paced": 2,
    "pulses alone": 1.5,
    "vt": 1.2,
    "vf": 3,
    "flat": 1.5,
    "slow waves": 1,
}


def spread(rng: Generator, low: float, high: float) -> float:
    """Evenly in the logarithm."""
    return float(low * (high / low) ** rng.random())


def _bump(rng: Generator, centre: float, width: float, round_: bool = False) -> Floats:
    """Of unit height, and anything from pointed to domed to bell-shaped."""
    skew = rng.uniform(0.7, 1.3)
    distance = np.abs(_T - centre) / (width / 2 * np.where(_T < centre, skew, 2 - skew))
    power = rng.uniform(1.6, 2.4) if round_ else rng.uniform(1, 2)
    return np.maximum(1 - distance**power, 0) ** rng.uniform(1, 1.3 + 1.4 * rng.random())


def _complex(rng: Generator, width: float) -> Floats:
    """Of unit size from peak to peak."""
    if rng.random() < 0.4:
        return _bump(rng, 0, width)
    q, s = 0.3 * rng.random() ** 2, 1.2 * rng.random() ** 2
    wave = _bump(rng, 0, width * 0.65) - q * _bump(rng, -width * 0.33, width / 3)
    wave -= s * _bump(rng, width * 0.3, width * 0.45)
    return wave / np.ptp(wave)


@dataclass(frozen=True)
class _Shapes:
    p: Floats
    normal: Floats
    wide: Floats
    pr_s: float

    @classmethod
    def drawn(cls, rng: Generator, period: float) -> Self:
        size = spread(rng, 0.14, 0.45) if rng.random() < 0.25 else spread(rng, 0.42, 5)
        width = rng.uniform(0.04, 0.135) if period > 0.3 else rng.uniform(0.03, min(0.125, period / 2))
        qt = min(rng.uniform(0.33, 0.46) * min(period, 1.3) ** rng.uniform(0.3, 0.5), 0.88 * period)
        t_width = min(rng.uniform(0.4, 0.62) * qt, qt - width)
        t_size = rng.choice([0, rng.uniform(-0.3, 0.5), rng.uniform(-0.9, 2.1)], p=(0.3, 0.42, 0.28))
        if size < _SMALL_MV and abs(t_size) < 0.12:  # nothing else tells it from a P wave
            t_size = rng.uniform(0.15, 0.4) * rng.choice([1, 1, -1])
        normal = _complex(rng, width) + t_size * _bump(rng, qt - width / 2 - t_width / 2, t_width, True)
        wide_s = max(rng.uniform(0.155, 0.23), width * 1.4)
        wide = _complex(rng, wide_s) - rng.uniform(0.25, 0.6) * _bump(rng, max(qt - 0.1, wide_s), 0.24, True)
        p_size = min(rng.uniform(0.04, 0.27), size * rng.uniform(0.15, 0.55))
        p = _bump(rng, 0, rng.uniform(0.07, 0.13) * min(period / 0.5, 1) ** 0.5, rng.random() < 0.8)
        return cls(
            p * p_size * rng.choice([1, -1], p=(0.85, 0.15)),
            size * normal,
            size * wide * spread(rng, 0.7, 2.2) * rng.choice([1, -1]),
            rng.uniform(0.13, 0.24) * min(period / 0.7, 1) ** 0.6,
        )


def add_pulses(millivolts: Floats, seconds: Floats, rng: Generator) -> Floats:
    """Pacing pulses of one size, as some filter before the core has left them."""
    area = spread(rng, 0.2, 110) * rng.choice([1, -1])
    cutoff, reach = rng.choice([(0.44, 16), (0.48, 3), (0.3, 4), (0.22, 24)], p=(0.45, 0.3, 0.15, 0.1))
    area, paced = area if cutoff > 0.4 else np.clip(area, -6, 6), millivolts.copy()
    for place in seconds * INPUT_HZ:
        near = np.arange(max(int(place - reach) + 1, 0), min(int(place + reach) + 1, len(paced)))
        window = np.cos(np.pi / 2 * (near - place) / reach) ** 3
        paced[near] += area * 2 * cutoff * np.sinc(2 * cutoff * (near - place)) * window
    return paced


def _swaying(rng: Generator, samples: int, hz: float) -> Floats:
    """Smooth noise of about unit size."""
    knots = rng.standard_normal(int(samples * hz / INPUT_HZ) + 2)
    place = np.arange(samples) * hz / INPUT_HZ
    whole, part = place.astype(int), (1 - np.cos(np.pi * (place % 1))) / 2
    return knots[whole] * (1 - part) + knots[whole + 1] * part


def waves(rng: Generator, samples: int, hz: float, unrest: float) -> Floats:
    """Of about unit height, and the less regular the more `unrest`."""
    phase = 2 * np.pi * (hz * np.arange(samples) / INPUT_HZ + unrest * 0.3 * _swaying(rng, samples, 1.5))
    total = sum(np.sin(n * phase + rng.uniform(0, 1)) * rng.uniform(0.2, 1) ** (n - 1) / n for n in (1, 2, 3))
    return total * np.exp(unrest * 0.35 * _swaying(rng, samples, 1.5))


def _steady(rng: Generator, period: float, seconds: float) -> Floats:
    count = np.arange(int(seconds / period * 1.2) + 2)
    sway = rng.choice([0, 0.02, 0.07]) * min(period, 1) * rng.random()
    intervals = period * (
        1 + sway * (np.sin(count * period * rng.uniform(1, 2)) + rng.normal(0, 0.3, len(count)))
    )
    return np.cumsum(intervals) - period * rng.random()


def _episode(rng: Generator, rhythm: str, seconds: float, period: float, shapes: _Shapes) -> Episode:
    samples, none = int(seconds * INPUT_HZ), np.zeros(0)
    beats = _steady(rng, period, seconds)
    kinds, atrial = np.full(len(beats), Beat.normal, np.int8), beats - shapes.pr_s
    heart, signal, pulses = Heart.sinus, np.zeros(samples + 2 * _REACH), none
    match rhythm:
        case "sinus" | "fast" | "slow":
            if rng.random() < (0.4 if rhythm == "fast" else 0.3):
                atrial, heart = none, Heart.not_af
            if rhythm == "slow" and rng.random() < 0.4:
                pulses, heart = _steady(rng, rng.uniform(0.6, 1.2), seconds), Heart.not_sinus
        case "ectopic":
            every = rng.integers(2, 9)
            early = np.arange(len(beats)) % every == every - 1
            ventricular, advance = rng.random() < 0.6, period * rng.uniform(0.2, 0.42)
            kinds[early] = Beat.ventricular if ventricular else Beat.supraventricular
            beats -= advance * (early if ventricular else early + 0.8 * (np.cumsum(early) - early))
            atrial, heart = (beats - shapes.pr_s)[~early | (not ventricular)], Heart.not_af
        case "af":
            floor = rng.uniform(0.45, 0.7)
            beats = np.cumsum(period * (floor + rng.gamma(3, (1 - floor) / 3, len(beats))))
            signal += (
                waves(rng, len(signal), rng.uniform(5, 8), 1.3) * np.abs(shapes.p).max() * rng.random() / 2
            )
            atrial, heart = none, Heart.af
        case "flutter":
            hz, ratio = rng.uniform(3.9, 5.7), rng.integers(2, 5)
            ratios = np.maximum(ratio + rng.integers(-1, 2, 200) * (rng.random() < 0.25), 2)
            beats, kinds = (np.cumsum(ratios) + rng.random()) / hz - 0.5, np.full(200, Beat.normal, np.int8)
            turns = 2 * np.pi * hz * np.arange(len(signal)) / INPUT_HZ
            wave = waves(rng, len(signal), hz, 0) if rng.random() < 0.6 else sawtooth(turns, rng.random())
            signal += wave * np.abs(shapes.p).max() * rng.uniform(0.3, 0.9)
            atrial, heart = none, Heart.flutter
        case "second degree":
            every = rng.integers(2, 7)
            turn = np.arange(len(beats)) % every
            kept = turn == 0 if every < 5 and rng.random() < 0.4 else turn > 0
            delays = np.sqrt(np.maximum(turn - 1, 0)) * rng.choice([0, 1, 1]) * rng.uniform(0.03, 0.1)
            beats, kinds = (beats + delays)[kept], kinds[kept]
            heart = Heart.not_sinus
        case "third degree":
            beats, heart = _steady(rng, rng.uniform(1.2, 3), seconds), Heart.not_sinus
            kinds = np.full(len(beats), rng.choice([Beat.normal, Beat.unknown]), np.int8)
        case "paced":
            chambers, heart = rng.choice(["atrium", "ventricle", "both"]), Heart.paced
            if chambers != "ventricle":
                pulses = atrial - 0.05
            if chambers != "atrium":
                pulses, kinds[:] = np.r_[pulses, beats - rng.uniform(0.06, 0.12)], Beat.paced
                atrial = atrial if rng.random() < 0.6 else none
        case "vt":
            kinds[:], atrial = Beat.ventricular, none
            heart = Heart.rapid_vt if period < 0.375 else Heart.slow_vt if period > 0.45 else Heart.unknown
        case _:
            pulses = beats if rhythm == "pulses alone" else none
            atrial = atrial if rhythm == "standstill" else none
            beats, kinds, heart = none, kinds[:0], Heart.vf if rhythm == "vf" else Heart.asystole
            if rhythm == "vf":
                signal += waves(rng, len(signal), spread(rng, 2.3, 12), rng.uniform(0.3, 1.3)) * spread(
                    rng, 0.08, 1.5
                )
            if rhythm == "slow waves":  # as of breathing, motion or chest compressions
                signal += waves(rng, len(signal), rng.uniform(0.5, 1.7), rng.random()) * spread(rng, 0.1, 1.5)

    inside = (beats > 0.05) & (beats < seconds - 0.05)
    places, kinds = np.round(beats[inside] * INPUT_HZ).astype(np.int64), kinds[inside]
    gains = 1 + rng.choice([0, 0.04, 0.1]) * np.sin(places / rng.uniform(100, 250))
    for place, kind, gain in zip(places, kinds, gains, strict=True):
        wide = kind in (Beat.ventricular, Beat.paced, Beat.unknown)
        signal[place : place + len(_T)] += gain * (shapes.wide if wide else shapes.normal)
    for place in np.round(atrial[(atrial > 0) & (atrial < seconds - 0.05)] * INPUT_HZ).astype(int):
        signal[place : place + len(_T)] += shapes.p
    signal = add_pulses(signal[_REACH:-_REACH], pulses, rng)
    return Episode(signal, np.full(samples, heart, np.int8), places, kinds)


def regular_vf(rng: Generator, samples: int) -> Episode:
    """Ventricular flutter, and VF of one narrow peak. They repeat, so the comb cancels them as it does compressions."""
    hz, unrest = spread(rng, 2.9, 10), spread(rng, 0.08, 0.9)
    wave = waves(rng, samples, hz, unrest)
    wave += rng.uniform(0, 0.3) * waves(rng, samples, hz * rng.uniform(0.7, 1.3), unrest)
    millivolts = wave * spread(rng, 0.12, 2) + rng.normal(0, spread(rng, 0.001, 0.02), samples)
    return Episode(
        millivolts, np.full(samples, Heart.vf, np.int8), np.zeros(0, np.int64), np.zeros(0, np.int8)
    )


def simulated(rng: Generator, rhythm: str | None = None) -> Episode:
    """Half a minute of one rhythm, drawn unless it is given, which often sets in after a normal one."""
    weights = np.array(list(_RHYTHMS.values()))
    rhythm = rhythm or str(rng.choice(list(_RHYTHMS), p=weights / weights.sum()))
    rates = {"fast": (130, 300), "slow": (14, 45), "af": (55, 160), "vt": (105, 250), "sinus": (45, 130)}
    period = 60 / spread(rng, *rates.get(rhythm, (52, 115)))
    shapes = _Shapes.drawn(rng, period)
    episode = _episode(rng, rhythm, rng.uniform(18, 30), period, shapes)
    if rng.random() < 0.5:
        before = rng.uniform(0.6, 1.1) if rhythm in rates else period
        episode = _episode(rng, "sinus", rng.uniform(6, 14), max(before, min(period, 0.6)), shapes).then(
            episode
        )
    if rng.random() < 0.8:
        samples, millivolts = len(episode.heart), episode.millivolts
        millivolts += rng.normal(0, spread(rng, 0.001, 0.03), samples)
        millivolts += spread(rng, 0.01, 0.2) * _swaying(rng, samples, rng.uniform(0.3, 1.2))
        if episode.heart[-1] == Heart.asystole:  # far below the limit for VF, but of its frequencies
            millivolts += spread(rng, 0.002, 0.014) * _swaying(rng, samples, rng.uniform(6, 30))
    return episode
