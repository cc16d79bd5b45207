"""The one configuration that sizes both the fixed-point model and the hardware."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from ..common import files, schema
from .formats import Format

INPUT_HZ = 250
ANALYSIS_HZ = 125
MAX_ORDER = 12
MAX_SEGMENT = 250
MAX_LEADS = 3

_KIND, _VERSION = "ecgate-config", 1


class Config(schema.Schema):
    """Parameters fixed at synthesis. What a host can load later is in `golden.model.Model`."""

    #: Poles of the autoregressive model.
    order: int = Field(default=8, ge=4, le=MAX_ORDER, strict=True)
    #: Samples at 125 Hz per decision.
    segment: int = Field(default=125, ge=32, le=MAX_SEGMENT, strict=True)
    #: Width of the prediction errors in Burg's lattice.
    error_bits: int = Field(default=18, ge=10, le=24, strict=True)
    #: Width of the reflection coefficients.
    reflection_bits: int = Field(default=18, ge=10, le=24, strict=True)
    #: Iterations that the root tracker may spend on one segment, for each quadratic factor it must find.
    iterations: int = Field(default=11, ge=1, le=64, strict=True)
    #: Samples taken from each QRS complex for the Hamming network.
    shape_samples: int = Field(default=10, ge=6, le=16, strict=True)
    #: Leads that share one VF core.
    channels: int = Field(default=1, ge=1, le=64, strict=True)
    #: Leads of one patient that the rhythm core judges together.
    leads: int = Field(default=1, ge=1, le=MAX_LEADS, strict=True)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.segment < 4 * self.order:
            raise ValueError(
                f"a 'segment' of {self.segment} samples is too short to fit {self.order} poles; "
                f"use at least {4 * self.order} or a lower 'order'"
            )
        return self

    @model_serializer(mode="wrap")
    def _brief(self, everything: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """For one lead, a file stays one that every release opens."""
        return {key: value for key, value in everything(self).items() if (key, value) != ("leads", 1)}

    def __hash__(self) -> int:
        return hash(tuple(self))

    @property
    def error(self) -> Format:
        return Format(self.error_bits, self.error_bits - 1)

    @property
    def reflection(self) -> Format:
        return Format(self.reflection_bits, self.reflection_bits - 1)

    @property
    def factors(self) -> int:
        """Quadratic factors of the model's polynomial. An odd order gains a root at zero."""
        return (self.order + 1) // 2

    @classmethod
    def load(cls, path: Path | str | None) -> Self:
        """Reads a configuration file; with none, gives the defaults."""
        return cls() if path is None else schema.load(Path(path), cls, _KIND, _VERSION)

    def save(self, path: Path | str) -> Path:
        return files.write(Path(path), schema.dump(self, _KIND, _VERSION))
