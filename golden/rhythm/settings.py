"""What a host can load into the rhythm core, in physical units."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...common.schema import Schema
from ..config import INPUT_HZ, Config
from ..formats import SAMPLE, Floats
from .beats import hamming
from .fuzzy import rules, trained
from .fuzzy.inference import WEIGHT, rule_words
from .second import band

#: Samples at 250 Hz that a reference shape covers to either side of its centre.
SHAPE_REACH = 25
MAX_WEIGHT = WEIGHT.largest / WEIGHT.one
Weights = tuple[Annotated[float, Field(ge=-MAX_WEIGHT, le=MAX_WEIGHT)], ...]
Shape = Annotated[tuple[Annotated[float, Field(ge=-1e6, le=1e6)], ...], Field(min_length=4, max_length=64)]


class RhythmSettings(Schema):
    """The `rhythm` part of a model file."""

    #: The alarms sound below and above these heart rates.
    bradycardia_bpm: int = Field(default=50, ge=0, le=300, strict=True)
    tachycardia_bpm: int = Field(default=100, ge=0, le=300, strict=True)
    #: A run of ventricular beats is VT above this rate.
    vt_bpm: int = Field(default=100, ge=30, le=300, strict=True)
    #: The pause alarm sounds after this long without a beat.
    pause_s: float = Field(default=3.0, ge=1, le=30)
    #: "rr" judges the irregularity of the beats; "band" is the band-pass and comparator.
    af_method: Literal["rr", "band"] = "rr"
    #: The comparator's threshold, referred to the input.
    band_threshold_mv: float = Field(default=0.21, gt=0, le=1.8)
    #: The Hamming network's references: evenly spaced samples from 100 ms before the centre of a complex to
    #: 100 ms after it, at any scale and of either polarity.
    supraventricular_shape: Shape = trained.SUPRAVENTRICULAR_SHAPE
    ventricular_shape: Shape = trained.VENTRICULAR_SHAPE
    #: Log odds for each rule in `rules`.
    qrs_weights: Weights = trained.QRS_WEIGHTS
    beat_weights: Weights = trained.BEAT_WEIGHTS
    af_weights: Weights = trained.AF_WEIGHTS

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.bradycardia_bpm > self.tachycardia_bpm:
            raise ValueError("'bradycardia_bpm' is above 'tachycardia_bpm'; lower the one or raise the other")
        for key, ruled in ("qrs", rules.QRS_RULES), ("beat", rules.BEAT_RULES), ("af", rules.AF_RULES):
            if len(getattr(self, f"{key}_weights")) != len(ruled):
                raise ValueError(f"'{key}_weights' needs {len(ruled)} values, one for each rule")
        for key in "supraventricular_shape", "ventricular_shape":
            if np.ptp(getattr(self, key)) == 0:
                raise ValueError(f"'{key}' is flat; give the samples of a QRS complex")
        return self

    def table_values(self, config: Config) -> dict[str, Any]:
        """The fields that `RhythmTable` adds to `VfTable`."""
        shapes = [
            _reference(shape, config) for shape in (self.supraventricular_shape, self.ventricular_shape)
        ]
        return {
            "bradycardia_bpm": self.bradycardia_bpm,
            "tachycardia_bpm": self.tachycardia_bpm,
            "vt_interval": round(60 * INPUT_HZ / self.vt_bpm),
            "pause_samples": round(self.pause_s * INPUT_HZ),
            "af_by_band": self.af_method == "band",
            "band_threshold": SAMPLE.code(self.band_threshold_mv * band.GAIN),
            "references": hamming.REFERENCE.quantise(shapes),
            "rule_words": rule_words(rules.RULES, self.qrs_weights + self.beat_weights + self.af_weights),
        }


def _reference(shape: tuple[float, ...], config: Config) -> Floats:
    """`shape` as the network samples it, without mean and of unit length, padded to the table's stride."""
    places = np.arange(config.shape_samples) * hamming.spacing(config) - hamming.LEAD_IN
    given = np.linspace(-SHAPE_REACH, SHAPE_REACH, len(shape))
    samples = np.interp(places, given, shape) - np.interp(places - hamming.EMPHASIS_LAG, given, shape) / 2
    samples -= samples.mean()
    return np.pad(samples / (np.linalg.norm(samples) or 1), (0, hamming.STRIDE - len(samples)))
