"""Inputs for the network unit on its own, and networks that no training would give."""

import functools
from typing import Any, cast

import numpy as np

from ...golden import kernel
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import DESIGNS
from ...golden.engines import FixedCore
from ...golden.formats import Integers
from ...golden.model import Model
from ...golden.network.layout import ACTIVATION, FEATURES, INTERFACES, Interface
from ...golden.network.settings import Layer, Networks, pack

#: One run of each network: its number, its wave and its features.
PACKET = sum(1 + interface.words for interface in INTERFACES.values())


def stimulus(codes: Integers, config: Config, model: Model) -> Integers:
    """After each second, what stands in the core's working memory."""
    core, words = FixedCore(DESIGNS["rhythm"], config, model), []
    for second in codes.reshape(-1, INPUT_HZ):
        core(second)
        memory = np.asarray(kernel.words(cast(Any, core.state)["leads"][0]["workspace"]))
        for number, each in enumerate(INTERFACES.values()):
            wave = memory[each.wave :][: each.samples * each.channels]
            words += [number, *wave, *memory[FEATURES:][: each.feature_count]]
    return np.array(words, np.int64)


def corners() -> Integers:
    """Both rails, which fill the sums and saturate the layers, and then words of every size."""
    rng, words, top = np.random.default_rng(3), [], ACTIVATION.largest
    for low, high in (-top - 1, -top), (top, top + 1), (-top - 1, top + 1), (-40, 40):
        for number, interface in enumerate(INTERFACES.values()):
            words += [number, *rng.integers(low, high, interface.words)]
    return np.array(words, np.int64)


def _filled(layers: list[Layer], interface: Interface, rng: np.random.Generator) -> tuple[Layer, ...]:
    filled, samples, channels = [], interface.samples, interface.channels
    for layer in layers:
        samples, taps = layer.shape(samples, channels, interface)
        codes = rng.integers(-128, 128, (layer.outputs, taps + 1)) >> rng.integers(0, 6, (layer.outputs, 1))
        codes[0] = -128
        if layer.kind == "average":
            codes[:, 0], codes[:, 1] = 0, rng.integers(1, 65, layer.outputs)
        filled.append(layer.replace(weights=pack(codes)))
        channels = layer.outputs
    return tuple(filled)


@functools.cache
def unusual() -> Networks:
    """The longest and the shortest sums, no ReLU between layers, and weights at the ends of their format."""
    rng, (beat, second) = np.random.default_rng(4), INTERFACES.values()
    longest = [
        Layer(kind="convolution", outputs=8, kernel=21, stride=3, relu=False),
        Layer(kind="dense", outputs=2, features=True),
        Layer(kind="dense", outputs=len(beat.outputs), relu=False),
    ]
    shortest = [
        Layer(kind="convolution", outputs=2, kernel=1, stride=62),
        Layer(kind="average", outputs=6, relu=False),
        Layer(kind="dense", outputs=len(second.outputs), relu=False),
    ]
    return Networks(beat=_filled(longest, beat, rng), second=_filled(shortest, second, rng))
