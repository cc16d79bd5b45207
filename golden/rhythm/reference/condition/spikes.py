"""Steep deflections that come regularly, and faster than any pacemaker."""

from typing import NamedTuple

import numpy as np

from ....formats import Floats, Integers
from ..signals import TICK_S, Timeline, rounded_down, samples, seconds, smoother

#: A spike is a step above this, above half the fading peak, and above so many times the mean step.
LEAST_STEP_MV, OVER_MEAN = 0.03, 2.5
#: The mean follows at this rate a tick, and the peak fades at it. So much of the mean does not count.
RATE, SLIGHT_MV = 1 / 64, 0.002
#: Spikes lie at least the first time apart, and those of a train less than the second. It is over after the third.
REFRACTORY_S, RACING_S, OVER_S = 0.048, 0.44, 0.88
#: A train is so many like intervals. It counts up to `LONG_TRAIN`, and an unlike one costs `UNLIKE`.
TRAIN, LONG_TRAIN, UNLIKE = 5, 12, 3
#: Its mean interval is kept in steps of the first time. Below the second, the QRS detector skips beats.
STEP_S, TOO_FAST_S = 0.001, 0.1965
#: Too fast takes a longer train than hum makes after reset.
SURE_TRAIN = 9


class Train(NamedTuple):
    last_spike: int = -1
    last_interval: int = 0
    length: int = 0
    mean_interval_s: float = 0.0

    def racing(self, now: int) -> bool:
        return self.length >= TRAIN and now - self.last_spike < samples(OVER_S)

    def too_fast(self, now: int) -> bool:
        return self.racing(now) and self.length >= SURE_TRAIN and self.mean_interval_s < TOO_FAST_S

    def extended(self, now: int) -> "Train":
        interval, mean_s = now - self.last_spike, self.mean_interval_s
        if interval > samples(OVER_S):
            return Train(now, samples(OVER_S))
        if (
            interval >= samples(RACING_S)
            or abs(interval - self.last_interval) > samples(TICK_S) + interval / 8
        ):
            return Train(now, interval, max(self.length - UNLIKE, 0), mean_s)
        mean_s += rounded_down((seconds(interval) - mean_s) / (4 if self.length else 1), STEP_S)
        return Train(now, interval, min(self.length + 1, LONG_TRAIN), mean_s)


class Spikes:
    """Call it with the ticks and the steps of each block."""

    def __init__(self) -> None:
        self.train, self._mean, self._log_peak = Timeline(Train()), smoother(RATE), -np.inf

    def __call__(self, ticks: Integers, steps: Floats) -> None:
        self.train.start_block()
        steepest = np.maximum(np.abs(steps[::2]), np.abs(steps[1::2]))
        fading = np.log(1 - RATE) * np.arange(1, len(ticks) + 1)
        unfaded = np.maximum(np.log(np.maximum(steepest, LEAST_STEP_MV)) - fading, self._log_peak)
        log_peak = np.maximum.accumulate(unfaded) + fading
        self._log_peak = log_peak[-1]
        least = np.maximum(np.exp(log_peak) / 2, OVER_MEAN * (self._mean(steepest) - SLIGHT_MV))
        for now in ticks[steepest > np.maximum(least, LEAST_STEP_MV)].tolist():
            if now - (train := self.train.values[-1]).last_spike >= samples(REFRACTORY_S):
                self.train.set(now, train.extended(now))
