"""The `band` AF method: a band-pass for 100 to 175 bpm and a comparator with hysteresis.

A Sallen-Key stage with equal parts has a double real pole, so the band-pass is four one-pole sections.
It responds to any large, fast rhythm, and cannot tell which of them is AF.
"""

from typing import Any

import numpy as np

from ...config import ANALYSIS_HZ, Config
from ...formats import COEFFICIENT, SAMPLE, Floats
from ...kernel import clamp, kernel, mul
from ...storage import Constants, State, Table

HIGHPASS_HZ, LOWPASS_HZ = 1.67, 2.92
#: The comparator lets go 2**-3 of its threshold below it.
HYSTERESIS_SHIFT = 3
#: The first section saturates here, which keeps the others far inside a word.
_LIMIT = 512 * SAMPLE.one

_HIGH_POLE, _LOW_POLE = np.exp(-2 * np.pi * np.array([HIGHPASS_HZ, LOWPASS_HZ]) / ANALYSIS_HZ)
#: The digital sections pass 1 / `_HIGH_POLE` of what the circuit does, and the threshold makes up for it.
GAIN = float(1 / _HIGH_POLE)


def circuit_gain(hz: Floats) -> Floats:
    """The magnitude response of the analog band-pass."""
    return 1 / (1 + (HIGHPASS_HZ / hz) ** 2) / (1 + (hz / LOWPASS_HZ) ** 2)


class BandConstants(Constants):
    band_high_pole: int
    band_low_rate: int

    @staticmethod
    def derive(config: Config) -> dict[str, Any]:
        return {
            "band_high_pole": COEFFICIENT.code(_HIGH_POLE),
            "band_low_rate": COEFFICIENT.code(1 - _LOW_POLE),
        }


class Band(State):
    #: The output of each section.
    first: int
    second: int
    third: int
    output: int
    comparator: bool
    #: Whether the comparator has been high in this second.
    lit: bool


class BandTable(Table):
    #: In `SAMPLE` units, times `GAIN`.
    band_threshold: int


@kernel
def tick(s: Band, c: BandConstants, t: BandTable, difference: int) -> None:
    """Takes the input's change over one tick of 125 Hz, in `SAMPLE` units."""
    first = clamp(mul(s.first, c.band_high_pole) + difference, _LIMIT)
    s.second = mul(s.second, c.band_high_pole) + first - s.first
    s.first = first
    s.third += mul(s.second - s.third, c.band_low_rate)
    s.output += mul(s.third - s.output, c.band_low_rate)

    threshold = t.band_threshold
    if s.comparator:
        threshold -= threshold >> HYSTERESIS_SHIFT
    s.comparator = s.output > threshold
    s.lit |= s.comparator


@kernel
def start_second(s: Band) -> None:
    s.lit = False
