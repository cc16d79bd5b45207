"""The `networks` part of a model file: each network's layers, with their weights."""

import base64
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ...common.schema import Schema
from ..formats import Floats, Integers
from .layout import ALL_INTERFACES, BIAS, WEIGHT, Interface

_Count = Annotated[int, Field(ge=1, le=255, strict=True)]


def pack(codes: ArrayLike) -> str:
    """Signed bytes as text."""
    return base64.b64encode(np.asarray(codes, np.int8).tobytes()).decode()


class Layer(Schema):
    """`outputs` sums of a window of the last layer's values.

    A "convolution" slides a window of `kernel` samples by `stride`. A "dense" layer takes all values, and with
    `features` the network's features behind them. An "average" has one weight for each value: the share that
    the newest has in its running mean.
    """

    kind: Literal["convolution", "dense", "average"]
    outputs: _Count
    kernel: _Count = 1
    stride: _Count = 1
    features: bool = False
    relu: bool = True
    #: Signed bytes in base 64. For each output: its bias in `BIAS` format, then its weights in `WEIGHT` format.
    weights: str = Field(default="", repr=False)

    @property
    def codes(self) -> Integers:
        """A row for each output."""
        return (
            np.frombuffer(base64.b64decode(self.weights), np.int8).astype(np.int64).reshape(self.outputs, -1)
        )

    @property
    def real(self) -> tuple[Floats, Floats]:
        """The weights, a row for each output, and the biases."""
        return WEIGHT.real(self.codes[:, 1:]), BIAS.real(self.codes[:, 0])

    def filled(self, weights: ArrayLike, biases: ArrayLike) -> Self:
        return self.replace(weights=pack(np.column_stack([BIAS.quantise(biases), WEIGHT.quantise(weights)])))

    def shape(self, samples: int, channels: int, interface: Interface) -> tuple[int, int]:
        """After values of this shape: the places of its window, and the weights of each output."""
        if self.kind == "convolution":
            return (samples - self.kernel) // self.stride + 1, self.kernel * channels
        return (
            1,
            1 if self.kind == "average" else samples * channels + self.features * interface.feature_count,
        )


Network = Annotated[tuple[Layer, ...], Field(min_length=1, max_length=12)]


class Networks(Schema):
    beat: Network
    second: Network
    #: A model of version 2 has none, and knows compressions only when it is told.
    arrest: Network | None = None
    #: For each database, the records that the networks were fitted on, with spaces between them.
    trained_on: dict[str, str] = Field(default={}, repr=False)

    @property
    def interfaces(self) -> dict[str, Interface]:
        """Of those that are there."""
        return {name: interface for name, interface in ALL_INTERFACES.items() if getattr(self, name)}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, interface in self.interfaces.items():
            samples, channels, layers = interface.samples, interface.channels, getattr(self, name)
            for n, layer in enumerate(layers):
                places, taps = layer.shape(samples, channels, interface)
                if fault := _fault(layer, places, taps, samples * channels):
                    raise ValueError(f"layer {n} of '{name}' {fault}")
                samples, channels = places, layer.outputs
            if (samples, channels) != (1, len(interface.outputs)) or layers[-1].kind != "dense":
                raise ValueError(f"'{name}' must end in a dense layer of {len(interface.outputs)} outputs")
        return self


def _fault(layer: Layer, places: int, taps: int, values: int) -> str | None:
    if places < 1:
        return "has a 'kernel' longer than its input; shorten it"
    if layer.outputs % 2:
        return "has an odd number of 'outputs'; the unit makes two at a time"
    if layer.kind != "convolution" and (layer.kernel, layer.stride) != (1, 1):
        return "has a 'kernel' or 'stride', which only a convolution takes"
    if layer.features and layer.kind != "dense":
        return "has 'features', which only a dense layer takes"
    if layer.kind == "average" and layer.outputs != values:
        return f"averages {values} values; give it as many 'outputs'"
    try:
        size = len(base64.b64decode(layer.weights, validate=True))
    except ValueError:
        return "has 'weights' that are not base 64; take the file as `ecgate train` wrote it"
    if size != layer.outputs * (taps + 1):
        return f"has {size} bytes of 'weights' and needs {layer.outputs * (taps + 1)}; train it again"
    if layer.kind == "average":
        shares, biases = layer.real
        if biases.any() or not np.all((shares > 0) & (shares <= 1)):
            return "is an average, so it needs weights above 0 and up to 1, and no biases"
    return None
