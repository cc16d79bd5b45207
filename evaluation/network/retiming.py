"""Real sinus rhythm with other intervals, so that the networks learn which unevenness is AF and which is not."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats, Integers
from .episodes import Beat, Episode, Heart
from .simulation import spread, waves

#: Samples before and after a beat that are its complex.
_ONSET, _OFFSET = 14, 20


def _with_p_waves(millivolts: Floats, beats: Integers, reach: int, gains: Floats) -> Floats:
    """With the stretch before each complex scaled about the line through its ends."""
    millivolts = millivolts.copy()
    for beat, gain in zip(beats[beats > reach], gains[beats > reach], strict=True):
        stretch = millivolts[beat - reach : beat - _ONSET]
        line = np.linspace(stretch[0], stretch[-1], len(stretch))
        stretch[:] = line + gain * (stretch - line)
    return millivolts


def _warped(episode: Episode, intervals: Floats, reach: int) -> Episode:
    """The rest between the T wave and the next P wave takes up the change; if it is too short, both waves do too."""
    old = episode.beats
    new = np.round(old[0] + np.r_[0, np.cumsum(intervals)]).astype(np.int64)
    after = np.minimum(0.4 * INPUT_HZ * np.sqrt(np.diff(old) / INPUT_HZ), np.diff(old) - reach - 2)
    squeeze = np.minimum((np.diff(new) - _OFFSET - _ONSET - 2) / (after + reach - _OFFSET - _ONSET), 1)

    def knots(beats: Integers, share: Floats | float) -> Floats:
        ends = beats[:-1] + _OFFSET + share * (after - _OFFSET)
        starts = beats[1:] - _ONSET - share * (reach - _ONSET)
        return np.r_[0, np.column_stack([beats[:-1] + _OFFSET, ends, starts, beats[1:] - _ONSET]).ravel()]

    places = np.interp(np.arange(new[-1] - _ONSET), knots(new, squeeze), knots(old, 1.0))
    millivolts = np.interp(places, np.arange(len(episode.heart)), episode.millivolts)
    return replace(
        episode,
        millivolts=millivolts,
        heart=episode.heart[places.astype(int)],
        beats=new[:-1],
        kinds=episode.kinds[:-1],
    )


def retimed(episode: Episode, rng: Generator) -> Episode:
    """Sinus rhythm that sways and changes its pace, has many early atrial beats, or has become AF."""
    period, count = float(np.median(np.diff(episode.beats))), len(episode.beats) - 1
    reach, clock = int(min(60, 0.33 * period)), np.arange(count) * period / INPUT_HZ
    breathing = np.sin(
        2 * np.pi * (clock / rng.uniform(3, 9) + rng.random()) + rng.normal(0, 0.25, count).cumsum()
    )
    gains, chance = np.full(count + 1, rng.choice([1, rng.uniform(0.3, 1)])), rng.random()
    if chance < 0.42:
        trend = rng.normal(0, 0.12) * np.tanh((clock - rng.uniform(0, 20)) / rng.uniform(2, 12))
        shares = np.exp(
            trend + spread(rng, 0.015, 0.14) * breathing + rng.normal(0, spread(rng, 0.005, 0.045), count)
        )
    elif chance < 0.82:
        early, usual, again = np.zeros(count + 1, bool), rng.uniform(0.06, 0.45), rng.choice([0, 0, 0.3, 0.6])
        for n in range(1, count + 1):
            early[n] = rng.random() < (again if early[n - 1] else usual)
        advance = rng.uniform(0.58, 0.82) + rng.normal(0, rng.uniform(0.01, 0.07), count)
        pause = 1 + early[:-1] * (rng.uniform(0, 0.25) + rng.normal(0, 0.04, count))
        shares = np.where(early[1:], advance, pause * (1 + rng.uniform(0, 0.05) * breathing))
        gains[early] = rng.uniform(-1, 1.2)
        kinds = np.where(early, Beat.supraventricular, episode.kinds).astype(np.int8)
        episode = replace(episode, kinds=kinds, heart=np.full_like(episode.heart, Heart.not_af))
    else:
        floor = rng.uniform(0.45, 0.75)
        shares, gains[:] = (floor + rng.gamma(3, (1 - floor) / 3, count)) * rng.uniform(0.65, 1.1), 0
        episode = replace(episode, heart=np.full_like(episode.heart, Heart.af))
    episode = replace(episode, millivolts=_with_p_waves(episode.millivolts, episode.beats, reach, gains))
    episode = _warped(episode, np.maximum(period * shares, 70), reach)
    if episode.heart[0] == Heart.af:
        ripple = waves(rng, len(episode.heart), rng.uniform(5, 8), 1.3) * np.std(episode.millivolts)
        return replace(episode, millivolts=episode.millivolts + ripple * spread(rng, 0.03, 0.25))
    return episode
