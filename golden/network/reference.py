"""The float model of a network."""

from collections.abc import Sequence

import numpy as np

from ..formats import Floats
from .settings import Layer


class FloatNetwork:
    """Call it with successive runs. `waves` is by run, sample and channel. Every layer saturates at `limit`."""

    def __init__(self, layers: Sequence[Layer], limit: float = np.inf) -> None:
        self._layers, self._limit = [(layer, *layer.real) for layer in layers], limit
        self._means = [np.zeros(layer.outputs) for layer in layers]

    def forget(self) -> None:
        """The running means."""
        for mean in self._means:
            mean[:] = 0

    def __call__(self, waves: Floats, features: Floats) -> Floats:
        x, runs = waves, len(waves)
        for (layer, weights, biases), mean in zip(self._layers, self._means, strict=True):
            if layer.kind == "convolution":
                starts = np.arange(0, x.shape[1] - layer.kernel + 1, layer.stride)
                windows = x[:, starts[:, None] + np.arange(layer.kernel)]
                x = windows.reshape(runs, len(starts), -1) @ weights.T + biases
            elif layer.kind == "dense":
                values = np.concatenate([x.reshape(runs, -1), *[features] * layer.features], 1)
                x = (values @ weights.T + biases)[:, None]
            else:
                x = x.reshape(runs, 1, -1).copy()
                for newest in x[:, 0]:
                    mean += weights[:, 0] * (newest - mean)
                    newest[:] = mean
            x = np.minimum(np.maximum(x, 0 if layer.relu else -self._limit), self._limit)
        return x[:, 0]


def forward(layers: Sequence[Layer], waves: Floats, features: Floats) -> Floats:
    """The outputs of successive runs from reset."""
    return FloatNetwork(layers)(waves, features)
