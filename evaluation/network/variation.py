"""New episodes from real ones: other leads, gains and rates, noise, and hearts that stop, flutter or are paced."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import signal

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats
from ...records.compressions import artefact
from ..arrest.mixing import rms_mv
from ..rhythm.heart_block import LEAST_INTERVAL, Atria
from ..rhythm.variants import bursts
from .episodes import Beat, Episode, Heart
from .retiming import retimed
from .simulation import add_pulses, spread

#: As recorders of 100 to 128 samples a second leave a signal.
_DULL = signal.butter(4, 40, fs=INPUT_HZ, output="sos")
_VENTRICULAR = (Heart.slow_vt, Heart.rapid_vt, Heart.vf)
_LARGEST_P_MV = 0.28
#: Smaller VF is taught neither way, so it is made larger.
_LEAST_VF_MV = 0.17
_LARGEST_ARTEFACT_MV = 2.0


def _one_lead(leads: Floats, rng: Generator) -> Floats:
    """The usual lead, another, or a view of the heart from between two."""
    first, second = leads[1 if len(leads) > 2 else 0], leads[rng.integers(len(leads))]
    chance, angle = rng.random(), rng.uniform(-1.3, 1.3)
    if chance < 0.4 or len(leads) == 1:
        return first
    if chance < 0.6 or len(leads) > 2 and chance < 0.9:
        return second
    return np.cos(angle) * first + np.sin(angle) * leads[-1]


def _blocked(episode: Episode, rng: Generator) -> Episode:
    """Real P waves without their QRS complexes and T waves: every other one, or all from some time on."""
    atria, heart = Atria.of(episode.millivolts, episode.beats), episode.heart.copy()
    number, first = np.arange(len(atria.beats)), rng.integers(len(atria.beats) // 2)
    standstill = rng.random() < 0.6
    lost = (number >= first) & (standstill | (number % rng.choice([2, 2, 3, 4]) == 0))
    heart[atria.beats[first] :] = Heart.asystole if standstill else Heart.not_sinus
    # Larger P waves would teach that a plain complex of half a millivolt is none.
    gain = min(spread(rng, 0.8, 2), _LARGEST_P_MV / max(atria.p_mv, 0.01))
    kept = ~np.isin(episode.beats, atria.beats[lost])
    blocked = Episode(gain * atria.without(lost), heart, episode.beats[kept], episode.kinds[kept])
    # Half of the hearts have stopped before the recording starts. The last complex cannot be taken apart.
    start = atria.beats[first] if standstill and rng.random() < 0.5 else 0
    return blocked.part(start, atria.onsets[-1] - start)


def _small(episode: Episode, rng: Generator) -> Floats:
    """Complexes as small as P waves, with the noise of an amplifier that is no smaller for that."""
    hiss = signal.lfilter([0.6], [1, -0.6], rng.standard_normal(len(episode.heart))) * spread(
        rng, 0.002, 0.02
    )
    return episode.millivolts * spread(rng, 0.16, 0.4) / max(_size(episode), 0.16) + hiss


def _tall_t(episode: Episode, size: float, rng: Generator) -> Floats:
    period = np.median(np.diff(episode.beats)) / INPUT_HZ
    width = int(rng.uniform(0.16, 0.26) * min(period, 1) ** 0.5 * INPUT_HZ)
    delay = int(rng.uniform(0.2, 0.3) * min(period, 1.2) ** 0.5 * INPUT_HZ) - width // 2
    marks = np.bincount(episode.beats + delay, minlength=len(episode.heart))
    wave = np.hanning(width) ** rng.uniform(0.6, 1.6) * size * rng.uniform(0.4, 1.8) * rng.choice([1, 1, -1])
    return episode.millivolts + np.convolve(marks, wave)[: len(episode.heart)]


def _fluttering(episode: Episode, rng: Generator) -> Episode:
    """Real complexes, with a sawtooth in step with them where their P waves were."""
    beats, millivolts = episode.beats, episode.millivolts.copy()
    period = np.median(np.diff(beats))
    for beat in beats[beats > 70]:
        start, stop = beat - int(min(70, 0.35 * period)), beat - 14
        millivolts[start:stop] = np.linspace(millivolts[start], millivolts[stop], stop - start)
    ratio = max(round(period / INPUT_HZ * rng.uniform(4.2, 5.4)), 2)
    marks = np.r_[beats[0] - 2 * period, beats, beats[-1] + 2 * period]
    turns = np.interp(np.arange(len(millivolts)), marks, np.r_[-2, np.arange(len(beats)), len(beats) + 1])
    waves = signal.sawtooth(2 * np.pi * (ratio * turns + rng.random()), rng.uniform(0.15, 0.85))
    waves = np.convolve(waves, np.full(width := rng.integers(1, 12), 1 / width), "same")
    millivolts += waves * _size(episode) * spread(rng, 0.04, 0.16)
    return replace(episode, millivolts=millivolts, heart=np.full_like(episode.heart, Heart.flutter))


def _noise(samples: int, recorded: Sequence[Floats], rng: Generator) -> Floats:
    """Of about unit size while it is on."""
    if not recorded or rng.random() < 0.25:
        return bursts(samples, rng)
    source, speed = recorded[int(rng.integers(len(recorded)))], spread(rng, 0.7, 1.5)
    places = (rng.integers(len(source)) + speed * np.arange(samples)).astype(int) % (2 * len(source))
    noise = source[np.minimum(places, 2 * len(source) - 1 - places)] * rng.choice([1, -1])
    if rng.random() < 0.5:
        return noise
    knots = np.arange(0, samples + 1500, rng.integers(400, 1500))
    return noise * np.interp(np.arange(samples), knots, rng.random(len(knots)) < 0.5)


def disturbed(episode: Episode, recorded: Sequence[Floats], rng: Generator, chance: float) -> Episode:
    """With noise at that chance, and now and then hum, wander or a sudden change of gain."""
    millivolts, samples = episode.millivolts, len(episode.heart)
    if rng.random() < 0.13 and not np.isin(episode.heart, (Heart.asystole, Heart.not_sinus)).any():
        steps = np.nan_to_num(np.diff(millivolts, prepend=np.nan))
        steps[rng.integers(samples) :] *= max(spread(rng, 0.07, 5), 0.14 / max(_size(episode), 0.14))
        millivolts = np.cumsum(steps)
    if rng.random() < 0.15:
        hum = np.sin(2 * np.pi * rng.choice([50, 60]) * np.arange(samples) / INPUT_HZ)
        millivolts = millivolts + spread(rng, 0.02, 0.4) * hum
    if rng.random() < 0.1:
        hz = spread(rng, 0.1, 0.6)
        phase = 2 * np.pi * (hz * np.arange(samples) / INPUT_HZ + rng.random())
        millivolts = millivolts + _size(episode) * spread(rng, 0.1, 1) / hz * np.sin(phase)
    noisy = rng.random() < chance
    if noisy:
        # Under heavy noise nobody could tell VF, so that gets only a little.
        most = 0.12 if np.isin(episode.heart, _VENTRICULAR).any() else 0.7
        millivolts = millivolts + _size(episode) * spread(rng, 0.02, most) * _noise(samples, recorded, rng)
    return replace(episode, millivolts=millivolts, disturbed=noisy)


def compressed(episode: Episode, rng: Generator) -> Episode:
    """With chest compressions that may start late, pause and stop. Under them, VF is seldom lost altogether."""
    samples = len(episode.heart)
    t, own = np.arange(samples) / INPUT_HZ, max(rms_mv(episode.millivolts), 0.005)
    start = rng.choice([-1, rng.uniform(0, 0.4) * t[-1]])
    stop = rng.choice([t[-1] + 1, rng.uniform(0.55, 0.85) * t[-1]])
    on = np.clip(np.minimum(t - start, stop - t) / rng.uniform(0.1, 0.6), 0, 1)
    if np.isin(episode.heart, _VENTRICULAR).any():
        size = own * 10 ** (rng.triangular(-10, 4, 14) / 20)
    elif (episode.heart == Heart.asystole).any():
        size = spread(rng, 0.06, 1.6)
    else:
        size = own * 10 ** (rng.triangular(-10, 3, 20) / 20)
    wave = artefact(t, rng.triangular(70, 110, 152), rng)
    size = min(size, _LARGEST_ARTEFACT_MV)
    # The chest springs back as the hands let go.
    release = rng.normal(0, 0.8) * np.exp(-(((t - stop - rng.uniform(0, 0.5)) / rng.uniform(0.08, 0.3)) ** 2))
    millivolts = episode.millivolts + size * (on * wave / rms_mv(wave) + release)
    return replace(episode, millivolts=millivolts, pressed=(on > 0.5) * size / own, disturbed=True)


def _size(episode: Episode, heart: Heart | None = None) -> float:
    """From peak to peak, in a usual two seconds; if possible, of that `heart`."""
    stop = len(episode.heart) // 500 * 500
    ranges = np.nan_to_num(np.ptp(episode.millivolts[:stop].reshape(-1, 500), axis=1))
    own = ranges[episode.heart[250:stop:500] == heart]
    return max(float(np.median(own if len(own) else ranges)), 1e-3) if len(ranges) else 1.0


def varied(source: Episode, seconds: int, rng: Generator) -> Episode:
    """Some seconds of one lead. Ectopic beats and VF are rare, so they are sought out."""
    samples, length = seconds * INPUT_HZ, len(source.heart)
    start = int(rng.integers(max(length - samples, 1)))
    if length > 2 * samples and rng.random() < 0.6:
        kind = rng.choice([Beat.ventricular, Beat.supraventricular])
        rare = 50 * np.flatnonzero(np.isin(source.heart[::50], _VENTRICULAR))
        rare = rare if len(rare) > 40 else source.beats[source.kinds == kind]
        if len(rare):
            start = int(np.clip(rng.choice(rare) - samples * rng.uniform(0.2, 0.9), 0, length - samples))
    present = np.bincount(source.heart[start : start + 2 * samples : 25], minlength=len(Heart)) > 0
    speed = spread(rng, 0.8, 1.35) if rng.random() < 0.7 else 1
    if present[Heart.vf] and not present[[Heart.slow_vt, Heart.rapid_vt]].any():
        # The few patients with long VF must stand for slow, fast and fine VF too.
        speed = spread(rng, 0.55, 1.4) if length > 2 * samples else spread(rng, 0.9, 1.5)
        speed *= rng.uniform(1.2, 1.7) if rng.random() < 0.15 else 1
    elif present[list(_VENTRICULAR)].any():
        speed **= 0.3
    elif length > 2 * samples and rng.random() < 0.1:
        speed = spread(rng, 1.3, 1.8) if rng.random() < 0.7 else spread(rng, 1.8, 2.8)  # as of a child
    episode = source.part(start, samples, speed)
    gains = (0.25, 2) if present[Heart.vf] else (0.5, 2) if rng.random() < 0.9 else (0.2, 4)
    gain = spread(rng, *gains)
    episode = replace(episode, millivolts=_one_lead(episode.millivolts, rng) * gain * rng.choice([1, -1]))

    if present[Heart.vf] and (size := _size(episode, Heart.vf)) < _LEAST_VF_MV:
        episode = replace(episode, millivolts=episode.millivolts * spread(rng, 1, 2) * _LEAST_VF_MV / size)
    plain = len(episode.beats) > 6 and episode.is_plain_sinus
    chance = rng.random()
    if plain and chance < 0.15 and np.diff(episode.beats).min() > LEAST_INTERVAL:
        episode = _blocked(episode, rng)
    elif plain and chance < 0.26:
        episode = replace(episode, millivolts=_tall_t(episode, _size(episode), rng))
    elif plain and chance < 0.3:
        paced = add_pulses(episode.millivolts, episode.beats / INPUT_HZ - rng.uniform(0.16, 0.26), rng)
        episode = replace(episode, millivolts=paced, heart=np.full_like(episode.heart, Heart.paced))
    elif plain and chance < 0.42 and np.ptp(np.diff(episode.beats)) < 0.15 * np.diff(episode.beats).min():
        episode = _fluttering(episode, rng)
    elif plain and chance < 0.7 and np.diff(episode.beats).min() > 0.5 * INPUT_HZ:
        episode = retimed(episode, rng)
    elif chance > 0.93 and len(episode.beats) and not present[list(_VENTRICULAR)].any():
        episode = replace(episode, millivolts=_small(episode, rng))
    if rng.random() < 0.1 and np.isfinite(episode.millivolts).all():
        episode = replace(episode, millivolts=signal.sosfiltfilt(_DULL, episode.millivolts))
    return episode
