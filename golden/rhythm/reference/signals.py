"""Time, filters and memory for signals that arrive in blocks."""

import math
from bisect import bisect_right
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from ...config import ANALYSIS_HZ, INPUT_HZ
from ...formats import Floats, Integers

SAMPLE_S, TICK_S = 1 / INPUT_HZ, 1 / ANALYSIS_HZ
#: Of a block's samples, those that end a tick.
TICKS = np.s_[1::2]
#: No block looks further back.
MEMORY_S = 2.0

_Value = TypeVar("_Value")


def samples(duration_s: float) -> int:
    return round(duration_s * INPUT_HZ)


def seconds(count: int) -> float:
    return count / INPUT_HZ


def rounded_down(time_s: float, step_s: float) -> float:
    return math.floor(round(time_s / step_s, 6)) * step_s


def window(first_s: float, last_s: float, step_s: float = SAMPLE_S) -> Integers:
    """Offsets from an instant, both ends included."""
    return np.arange(samples(first_s), samples(last_s) + 1, samples(step_s))


def against(a: float, b: float) -> float:
    """One half where the two are equal, and from 0 to 1 however they differ."""
    return a / (a + b) if b else 1.0


class Filter:
    """`scipy.signal.lfilter`, carried on from call to call."""

    def __init__(self, b: ArrayLike, a: ArrayLike = (1.0,)) -> None:
        self._b, self._a, self._delays = b, a, signal.lfiltic(b, a, [])

    def __call__(self, x: Floats) -> Floats:
        y, self._delays = signal.lfilter(self._b, self._a, x, zi=self._delays)
        return y


def smoother(rate: float) -> Filter:
    """A running mean in which the newest value has the share `rate`."""
    return Filter([rate], [1, rate - 1])


class HighPass:
    """One pole, fed the steps of its input. It saturates, and so forgets a step of any size as quickly."""

    def __init__(self, hz: float, fs: float, limit_mv: float) -> None:
        self.pole, self._limit_mv, self._output = float(np.exp(-2 * np.pi * hz / fs)), limit_mv, 0.0

    def __call__(self, steps: Floats) -> Floats:
        output, _ = signal.lfilter([1], [1, -self.pole], steps, zi=[self.pole * self._output])
        if np.abs(output).max() > self._limit_mv:
            level = self._output
            for n, step in enumerate(steps.tolist()):
                output[n] = level = max(-self._limit_mv, min(self.pole * level + step, self._limit_mv))
        self._output = float(output[-1])
        return output


class History:
    """The latest block of a signal and `MEMORY_S` before it, indexed by instant. Before the start it is zero."""

    def __init__(self) -> None:
        self._values = np.zeros(samples(MEMORY_S))
        self._first = -len(self._values)

    def extend(self, block: Floats) -> Integers:
        """Gives the block's instants."""
        stop, kept = self._first + len(self._values), samples(MEMORY_S)
        self._values, self._first = np.concatenate([self._values[-kept:], block]), stop - kept
        return np.arange(stop, stop + len(block))

    def __getitem__(self, instants: Integers) -> Floats:
        return self._values[instants - self._first]

    def at(self, instant: int) -> float:
        return self._values.item(instant - self._first)


class Timeline(Generic[_Value]):
    """A value that changes now and then."""

    def __init__(self, first: _Value) -> None:
        self._instants, self.values = [-1], [first]

    def set(self, now: int, value: _Value) -> None:
        if value != self.values[-1]:
            self._instants.append(now)
            self.values.append(value)

    def at(self, now: int) -> _Value:
        return self.values[bisect_right(self._instants, now) - 1]

    def start_block(self) -> None:
        """Keeps only the latest value."""
        self._instants, self.values = [-1], self.values[-1:]
