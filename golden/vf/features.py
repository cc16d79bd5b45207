"""What is measured on each segment: the codebook's features, and the levels that the gates test.

VF has no pauses. Between the QRS complexes of any organised rhythm the band around 15 Hz falls silent, so the
strongest feature is `envelope_floor`, that band's lowest envelope over its highest. None depends on polarity.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from ..config import ANALYSIS_HZ, Config
from ..formats import COEFFICIENT, HZ, SIGNAL, Floats
from ..kernel import ONE, divide, kernel, mul
from ..storage import Constants, State, array
from . import burg, filters, poles, tracker
from .settings import FEATURES

FIRST_POLE, SECOND_POLE, LOWEST_POLE, REFLECTION, FLOOR, STEADINESS, FLOOR_TO_SLOPE, SLOPE = range(
    len(FEATURES)
)
COUNT = len(FEATURES)

#: The denominator of a resonator at 15 Hz with poles of radius 0.75. It is fed the second difference.
RESONATOR = np.array([1, -2 * 0.75 * np.cos(2 * np.pi * 15 / ANALYSIS_HZ), 0.75**2])
#: The envelope's time constant is 2**4 samples, 128 ms: longer than half a wave of VF, shorter than a pause.
ENVELOPE_SHIFT = 4
#: The mean slope at which `slope_level` is one half; that of fine VF.
HALF_SLOPE_MV_S = 2.0
#: No amplifier saturates below this, but a coarse converter sticks.
LEAST_RAIL_MV = 0.5

_LEAST_RAIL = SIGNAL.code(LEAST_RAIL_MV)
_LOWEST_POLE_CAP = HZ.code(FEATURES["lowest_pole_hz"])
_POLE_SHIFT = (ONE // HZ.code(32)).bit_length() - 2  # 64 Hz, just outside `HZ`, becomes ONE
_LOWEST_POLE_SHIFT = (ONE // _LOWEST_POLE_CAP).bit_length() - 1
#: Above any envelope, and zero after reset stands for it.
_CEILING = 1 << 30


@dataclass(frozen=True)
class Measures:
    """One row per segment."""

    #: A column for each of `FEATURES`, in its own unit.
    features: Floats
    poles: poles.Poles
    first_reflection: Floats
    peak_mv: Floats
    #: The largest second difference.
    bend_mv: Floats
    #: The share of the segment in which the input stood still, weighted by the level against the peak.
    stuck: Floats
    invalid: NDArray[np.bool_]


def slope_level(slope_mv_s: Any) -> Any:
    return slope_mv_s / (slope_mv_s + HALF_SLOPE_MV_S)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.ones_like(part), where=part < whole)


class _Filter:
    """A linear filter that carries its state from block to block."""

    def __init__(self, numerator: Any, denominator: Any = (1,)) -> None:
        self._taps = numerator, denominator
        self._state = np.zeros(max(len(numerator), len(denominator)) - 1)

    def __call__(self, samples: Floats) -> Floats:
        output, self._state = signal.lfilter(*self._taps, samples, zi=self._state)
        return output


class FloatFeatures:
    """The float model. Call it with consecutive blocks of whole segments at 250 Hz, in mV."""

    def __init__(self, config: Config) -> None:
        self._config, self._filters, self._last_bend = config, filters.FloatFilters(), 0.0
        self._slope, self._bend, self._band = _Filter([1, -1]), _Filter([1, -1]), _Filter([1], RESONATOR)
        self._envelope = _Filter([2.0**-ENVELOPE_SHIFT], [1, 2.0**-ENVELOPE_SHIFT - 1])

    def __call__(self, millivolts: Floats) -> Measures:
        steps = self._filters.differences(millivolts)
        x = self._filters.filter(steps)
        slope = self._slope(x)
        bend = self._bend(slope)
        envelope = self._envelope(np.abs(self._band(bend)))
        still = (steps[::2] == 0) & (steps[1::2] == 0)
        x, slope, bend, envelope, still = (
            each.reshape(-1, self._config.segment) for each in (x, slope, bend, envelope, still)
        )

        reflections = burg.fit(x, self._config.order)
        found = poles.dominant(tracker.roots(tracker.polynomial(reflections)))
        peak, sharpest = np.abs(x).max(1), np.abs(bend).max(1)
        lowest, highest, mean_slope = envelope.min(1), envelope.max(1), np.abs(slope).mean(1)
        before, self._last_bend = np.r_[self._last_bend, sharpest[:-1]], sharpest[-1]
        features = {
            "first_pole_hz": found.hz[:, 0],
            "second_pole_hz": found.hz[:, 1],
            "lowest_pole_hz": np.minimum(found.lowest_hz, FEATURES["lowest_pole_hz"]),
            "second_reflection": reflections[:, 1],
            "envelope_floor": _ratio(lowest, highest),
            "steadiness": _ratio(np.minimum(sharpest, before), np.maximum(sharpest, before)),
            "floor_to_slope": _ratio(lowest, lowest + mean_slope),
            "slope_level": slope_level(mean_slope * ANALYSIS_HZ),
        }
        return Measures(
            features=np.column_stack([features[name] for name in FEATURES]),
            poles=found,
            first_reflection=reflections[:, 0],
            peak_mv=peak,
            bend_mv=sharpest,
            stuck=(np.abs(x) * still).mean(1) / np.maximum(peak, LEAST_RAIL_MV),
            invalid=np.isnan(millivolts.reshape(len(x), -1).sum(1)),
        )


class FeatureConstants(Constants):
    resonator_feedback: list[int] = array(2)
    #: 1 / segment.
    per_sample: int
    #: `slope_sum` at `HALF_SLOPE_MV_S`.
    half_slope_sum: int

    @staticmethod
    def derive(config: Config) -> dict[str, Any]:
        return {
            "resonator_feedback": COEFFICIENT.quantise(-RESONATOR[1:]),
            "per_sample": COEFFICIENT.code(1 / config.segment),
            "half_slope_sum": SIGNAL.code(HALF_SLOPE_MV_S * config.segment / ANALYSIS_HZ / 2),
        }


class FeatureState(State, folder=True):
    """Levels are in `SIGNAL` format. 250 samples of `filters.LIMIT_MV` just fit a word."""

    last_filtered: int
    last_slope: int
    resonator_delays: list[int] = array(2)
    #: 2**ENVELOPE_SHIFT times the band's mean magnitude.
    band_level: int

    # Summaries of this segment.
    lowest_sample: int
    peak: int
    sharpest_bend: int
    highest_band_level: int
    #: Less `_CEILING`.
    lowest_band_level: int
    #: Of half the magnitudes, since a slope can be twice the limit.
    slope_sum: int
    stuck_sum: int

    last_sharpest_bend: int
    #: As shares of their full scale, in `COEFFICIENT` format.
    features: list[int] = array(COUNT)


@kernel
def watch_input(s: FeatureState, sample: int) -> None:
    """At 250 Hz. `INVALID` is the lowest code."""
    s.lowest_sample = min(s.lowest_sample, sample)


@kernel
def watch_level(s: FeatureState, x: int, movement: int) -> None:
    """At 125 Hz, as each sample arrives. `movement` is zero if the input stood still."""
    size = abs(x)
    s.peak = max(s.peak, size)
    s.stuck_sum += size if movement == 0 else 0


@kernel
def watch_shape(s: FeatureState, c: FeatureConstants, x: int) -> None:
    """At 125 Hz, at any time before `summarise`."""
    slope = x - s.last_filtered
    bend = slope - s.last_slope
    s.last_filtered, s.last_slope = x, slope

    band = bend + s.resonator_delays[0]
    s.resonator_delays[0] = s.resonator_delays[1] + mul(band, c.resonator_feedback[0])
    s.resonator_delays[1] = mul(band, c.resonator_feedback[1])
    s.band_level = s.band_level - (s.band_level >> ENVELOPE_SHIFT) + abs(band)

    s.sharpest_bend = max(s.sharpest_bend, abs(bend))
    s.highest_band_level = max(s.highest_band_level, s.band_level)
    s.lowest_band_level = min(s.lowest_band_level, s.band_level - _CEILING)
    s.slope_sum += abs(slope) >> 1


@kernel
def summarise(s: FeatureState, c: FeatureConstants) -> None:
    """The features that need only the sums."""
    lowest = s.lowest_band_level + _CEILING
    s.features[FLOOR] = divide(lowest, s.highest_band_level)
    bend, before = s.sharpest_bend, s.last_sharpest_bend
    s.features[STEADINESS] = divide(min(bend, before), max(bend, before))
    mean_slope = mul(s.slope_sum, c.per_sample * (2 << ENVELOPE_SHIFT))  # on the scale of `band_level`
    s.features[FLOOR_TO_SLOPE] = divide(lowest, lowest + mean_slope)
    s.features[SLOPE] = divide(s.slope_sum, s.slope_sum + c.half_slope_sum)


@kernel
def take_model(s: FeatureState, first_hz: int, second_hz: int, lowest_hz: int, reflection: int) -> None:
    """The features of the autoregressive model; `reflection` is its second coefficient."""
    s.features[FIRST_POLE] = first_hz << _POLE_SHIFT
    s.features[SECOND_POLE] = second_hz << _POLE_SHIFT
    s.features[LOWEST_POLE] = min(lowest_hz, _LOWEST_POLE_CAP) << _LOWEST_POLE_SHIFT
    s.features[REFLECTION] = reflection


@kernel
def stuck_share(s: FeatureState, c: FeatureConstants) -> int:
    return divide(mul(s.stuck_sum, c.per_sample), max(s.peak, _LEAST_RAIL))


@kernel
def start_segment(s: FeatureState) -> None:
    s.last_sharpest_bend = s.sharpest_bend
    s.lowest_sample = s.peak = s.sharpest_bend = s.highest_band_level = s.lowest_band_level = 0
    s.slope_sum = s.stuck_sum = 0
