"""From any ADC's counts to the core's samples: the exact model of `hdl.input_stage`.

Each output is the count before it plus a weighted sum of the steps between the counts around it, which is a
windowed-sinc filter rearranged. An offset passes exactly, and a step into or out of a rail can be left out.
The weights include the gain, so one multiplier does everything.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Real

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..common.errors import InputError
from .config import INPUT_HZ
from .formats import INVALID, SAMPLE, Floats, Integers, decode_samples

LOWEST_HZ, HIGHEST_HZ = 100, 8000
FEWEST_BITS, MOST_BITS = 8, 32
#: A coarser step hides fine VF, and a smaller range clips most QRS complexes.
LARGEST_STEP_MV, SMALLEST_RANGE_MV = 0.1, 0.5

#: A longer stay at a rail is no wave of the heart's.
LONGEST_CLIP_MS = 250

WEIGHT_BITS = 16
#: The filter in terms of the lower rate: its cut-off, and how far it looks ahead. Below 250 Hz the cut-off is
#: near the band that the core measures, so the edge must be steeper.
CUTOFF, REACH_DOWN, REACH_UP, KAISER_BETA = 0.44, 6, 16, 7.0
#: Every phase of the filter has its own weights if that takes no more than this many.
MOST_WEIGHTS = 512
#: Otherwise a period of the lower rate has this many rows of them, and 2**6 phases are interpolated from each.
ROWS, FINE_BITS = 15, 6
#: Outputs per batch, to bound the model's memory.
_BATCH = 4096


@dataclass(frozen=True)
class Adc:
    """A source of one lead: `hz` samples a second of `bits` bits, `counts_per_mv` to the mV at the electrodes.

    Counts are two's complement, or with `offset_binary` unsigned with zero at mid-scale. The lowest and the
    highest count are the rails. They are invalid, but for the first `clip_ms` of each stay there.
    """

    hz: float
    bits: int
    counts_per_mv: float
    offset_binary: bool = False
    clip_ms: float = 0

    def __post_init__(self) -> None:
        if not (isinstance(self.hz, Real) and LOWEST_HZ <= self.hz <= HIGHEST_HZ):
            raise InputError(
                f"an input rate of {self.hz} Hz is not supported; give {LOWEST_HZ} to {HIGHEST_HZ}"
            )
        if not (isinstance(self.bits, Integral) and FEWEST_BITS <= self.bits <= MOST_BITS):
            raise InputError(
                f"an input of {self.bits} bits is not supported; give {FEWEST_BITS} to {MOST_BITS}"
            )
        least, most = 1 / LARGEST_STEP_MV, self.half / SMALLEST_RANGE_MV
        if not (isinstance(self.counts_per_mv, Real) and least <= self.counts_per_mv <= most):
            raise InputError(
                f"{self.counts_per_mv} counts per mV cannot show an ECG in {self.bits} bits; give {least:g} to "
                f"{most:.0f}, for 1 mV at the electrodes"
            )
        if not (isinstance(self.clip_ms, Real) and 0 <= self.clip_ms <= LONGEST_CLIP_MS):
            raise InputError(
                f"clipping of {self.clip_ms} ms cannot pass for a signal; give 0 to {LONGEST_CLIP_MS}"
            )

    @property
    def clip_samples(self) -> int:
        return math.floor(self.clip_ms * self.hz / 1000)

    @property
    def half(self) -> int:
        """The counts from mid-scale to the lower rail."""
        return 1 << self.bits - 1

    @property
    def rails(self) -> tuple[int, int]:
        lowest = 0 if self.offset_binary else -self.half
        return lowest, lowest + 2 * self.half - 1

    def counts(self, millivolts: ArrayLike) -> Integers:
        """What an ideal converter reads. NaN is the lower rail."""
        lowest, highest = self.rails
        exact = np.asarray(millivolts, float) * self.counts_per_mv + lowest + self.half
        return np.clip(np.floor(np.nan_to_num(exact, nan=lowest) + 0.5), lowest, highest).astype(np.int64)

    def convert(self, counts: ArrayLike) -> Floats:
        """Exactly what the input stage hands the core: mV at 250 Hz, with NaN for invalid samples."""
        return decode_samples(InputFilter(self)(counts))


class InputFilter:
    """The stage's arithmetic for one `Adc`. Call it with all the counts since a reset, for the sample codes."""

    def __init__(self, adc: Adc) -> None:
        self.adc = adc
        #: Counts per output.
        self.ratio = ratio = Fraction(adc.hz).limit_denominator(1000) / INPUT_HZ
        self._reach = REACH_DOWN * ratio if ratio > 1 else REACH_UP * (ratio < 1)
        #: An output reads `window` counts: `behind` it, the one at or just before its time, and `ahead`.
        self.ahead = math.ceil(self._reach)
        self.behind = max(self.ahead - 1, 0)
        self.window = self.behind + 1 + self.ahead
        exact = ratio.denominator * (self.window + 1) <= MOST_WEIGHTS
        self.fine_bits = 0 if exact else FINE_BITS
        #: Output times are rounded to this many places between two counts. They never drift.
        self.phases = ratio.denominator if exact else math.ceil(ROWS / max(ratio, 1)) << FINE_BITS
        #: From one output to the next: whole phases, and parts of `ratio.denominator`.
        self.stride = divmod(ratio.numerator * self.phases, ratio.denominator)
        #: The sum of products is in sample codes times 2**`shift`. A weight may exceed the gain by a tenth.
        self.shift = math.floor(math.log2(0.85 * 2 ** (WEIGHT_BITS - 1) * adc.counts_per_mv / SAMPLE.one))

    @cached_property
    def table(self) -> tuple[Integers, Integers]:
        """Rows of weights, and how each rises to the next row.

        A row has the gain, for the output's own count, and then a weight for the step to each count.
        """
        places, rows = np.arange(-self.behind, self.ahead + 1), self.phases >> self.fine_bits
        offset = places - np.arange(rows + 1)[:, None] / rows
        edge = np.clip(1 - (offset / float(self._reach or 2)) ** 2, 0, None)
        taps = np.sinc(2 * CUTOFF * offset / max(float(self.ratio), 1)) * np.i0(KAISER_BETA * np.sqrt(edge))
        taps *= edge > 0
        earlier = (np.cumsum(taps, axis=1) - taps) / taps.sum(axis=1, keepdims=True)
        shares = np.column_stack([np.ones(rows + 1), (places > 0) - earlier])
        weights = np.rint(shares * SAMPLE.one / self.adc.counts_per_mv * 2**self.shift).astype(np.int64)
        return weights[:-1], np.diff(weights, axis=0)

    def weights(self, phase: Integers) -> Integers:
        (coarse, slope), (row, fine) = self.table, np.divmod(phase, 1 << self.fine_bits)
        return coarse[row] + (slope[row] * fine[:, None] >> self.fine_bits)

    def position(self, output: Integers) -> Integers:
        """The times of outputs, in phases from the first count."""
        whole, part = self.stride
        return output * whole + (output * part + self.ratio.denominator // 2) // self.ratio.denominator

    def needed(self, outputs: int) -> int:
        """The counts that it takes to give this many outputs."""
        return int(self.position(np.array(outputs - 1))) // self.phases + 1 + self.ahead

    def __call__(self, counts: ArrayLike) -> Integers:
        given, (lowest, highest) = np.asarray(counts), self.adc.rails
        if given.ndim != 1 or given.dtype.kind not in "iu" or ((given < lowest) | (given > highest)).any():
            raise InputError(f"give the counts of one lead, as integers from {lowest} to {highest}")
        at, railed = np.arange(len(given)), (given == lowest) | (given == highest)
        stay = at - np.maximum.accumulate(np.where(railed, -1, at))
        valid = np.r_[np.zeros(self.behind, bool), stay <= self.adc.clip_samples]
        # The gateware keeps the lowest count to mean invalid.
        levels = np.maximum(given.astype(np.int64) - lowest, 1) - self.adc.half
        levels = np.r_[np.zeros(self.behind, np.int64), levels]
        steps, faults = np.r_[0, np.diff(levels) * (valid[1:] & valid[:-1])], np.r_[0, np.cumsum(~valid)]
        times = self.position(np.arange(int(len(given) / self.ratio) + 2))
        first, phase = np.divmod(times[:-1], self.phases)
        # An output is invalid if its period touches an invalid count, which is any before this one.
        untouched = -(-times[1:] // self.phases) + self.behind
        codes = np.zeros(np.count_nonzero(first + self.window <= len(levels)), np.int64)
        for start in range(0, len(codes), _BATCH):
            batch = slice(start, min(start + _BATCH, len(codes)))
            weights, own = self.weights(phase[batch]), first[batch] + self.behind
            around = sliding_window_view(steps, self.window)[first[batch]]
            total = levels[own] * weights[:, 0] + (around * weights[:, 1:]).sum(axis=1)
            value = total + (1 << self.shift - 1) >> self.shift
            good = (faults[untouched[batch]] == faults[own]) & (abs(value) <= SAMPLE.largest)
            codes[batch] = np.where(good, value, INVALID)
        return codes
