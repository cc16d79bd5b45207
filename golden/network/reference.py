"""The float model of a network."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from ..formats import Floats
from .settings import Layer


def forward(layers: Sequence[Layer], waves: Floats, features: Floats) -> Floats:
    """The outputs of successive runs from reset. `waves` is by run, sample and channel."""
    x = waves
    for layer in layers:
        weights, biases = layer.real
        if layer.kind == "convolution":
            windows = sliding_window_view(x, layer.kernel, axis=1)[:, :: layer.stride].swapaxes(2, 3)
            x = windows.reshape(*windows.shape[:2], -1) @ weights.T + biases
        elif layer.kind == "dense":
            values = np.hstack([x.reshape(len(x), -1), *[features] * layer.features])
            x = (values @ weights.T + biases)[:, None]
        else:
            columns = zip(weights[:, 0], x.reshape(len(x), -1).T, strict=True)
            x = np.column_stack([signal.lfilter([new], [1, new - 1], each) for new, each in columns])[:, None]
        x = np.maximum(x, 0) if layer.relu else x
    return x[:, 0]
