"""The adaptive comb: the trace less what it was one period before."""

import math
from typing import NamedTuple

import numpy as np

from ....formats import Floats
from ..signals import History, samples, seconds, window

#: It takes a sample of the trace this often, over three blocks of this length.
STEP_S, BLOCK_S, BLOCKS = 0.016, 0.512, 3
#: The lags that it tries. Only those from `SHORTEST_S` on can be the period.
LAGS, SHORTEST_S = window(0.208, 0.832, STEP_S), 0.4
#: A period lies within this share of one that was told.
TOLERANCE = 1 / 8
#: Each block has a lag of its own, which differs from the period by one of these.
NUDGES = window(-0.048, 0.048, 0.012)

_AGES = window(0, BLOCKS * BLOCK_S - STEP_S, STEP_S)


class Combed(NamedTuple):
    #: In mV, the newest first.
    wave: Floats
    residue: Floats
    #: For each lag, the mean distance of the wave from itself.
    mismatch_mv: Floats
    period_s: float

    @property
    def per_minute(self) -> int:
        return math.floor(60 / self.period_s + 0.5)


def comb(wave: History, now: int, told_per_minute: int) -> Combed:
    """Of the trace up to `now`. Distances are taken at every second sample."""
    instants = now - _AGES
    mismatch = np.abs(wave[instants[::2]] - wave[instants[::2] - LAGS[:, None]]).mean(1)
    possible = LAGS >= samples(SHORTEST_S)
    if told_per_minute:
        possible &= np.abs(LAGS * told_per_minute / samples(60) - 1) <= TOLERANCE
    period = int(LAGS[possible][mismatch[possible].argmin()])

    blocks = instants.reshape(BLOCKS, -1)
    residues = wave[blocks] - wave[blocks - period - NUDGES[:, None, None]]
    best = np.abs(residues[:, :, ::2]).sum(2).argmin(0)
    return Combed(wave[instants], residues[best, np.arange(BLOCKS)].ravel(), mismatch, seconds(period))
