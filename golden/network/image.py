"""Turns the networks into what the unit runs: passes over its working memory, and the words that hold them.

The unit knows one operation, the `Pass`. The image starts with the address of each network's first pass.
A pass is `HEADER_WORDS` words, and then for each pair of outputs a word of biases
and a word for each tap, with the first output in the low byte.
"""

from typing import NamedTuple

import numpy as np

from ...common.errors import InputError
from ..formats import Integers
from . import layout
from .layout import WEIGHT, Interface
from .settings import Layer, Networks

#: The fields of a pass's header and their bits, lowest first. `source` is one less than the first tap's address,
#: since the biases go first, and `pairs` and `places` are one less than their count.
HEADER = {"source": 10, "stride": 6, "target": 10, "pairs": 6, "taps": 8, "places": 6, "relu": 1, "last": 1}
HEADER_WORDS = sum(HEADER.values()) // 16
#: Addresses of the core's table port. A write to the first goes back to the start of the image, and each write
#: to the second is its next word.
REWIND, APPEND = 254, 255
#: With this many taps at most, no sum can overflow 32 bits.
MOST_TAPS = 255
MOST_PLACES, MOST_STRIDE, MOST_PAIRS = 64, 63, 64


class Pass(NamedTuple):
    """At each of `places` windows, `stride` words apart from `source` on: each row of `codes` times the window.

    The sums go to successive words from `target` on.
    """

    source: int
    stride: int
    places: int
    target: int
    relu: bool
    #: A row for each output: the bias, and a weight for each tap.
    codes: Integers

    @property
    def taps(self) -> int:
        return self.codes.shape[1] - 1

    @property
    def pairs(self) -> int:
        return len(self.codes) // 2

    def words(self, last: bool) -> list[int]:
        counts = {"pairs": self.pairs - 1, "places": self.places - 1, "taps": self.taps, "last": last}
        fields = self._asdict() | counts | {"source": (self.source - 1) % layout.MEMORY}
        packed = 0
        for name, bits in reversed(HEADER.items()):
            packed = packed << bits | fields[name]
        header = [packed >> 16 * n & 0xFFFF for n in range(HEADER_WORDS)]
        return header + (self.codes[::2] & 0xFF | (self.codes[1::2] & 0xFF) << 8).ravel().tolist()


def _target(layers: tuple[Layer, ...], n: int, size: int) -> int:
    """Where layer `n` leaves its values. Layers take the two ends of the work area in turn, so that the one
    before the features ends next to them.
    """
    if n + 1 == len(layers):
        return layout.OUTPUTS
    if layers[n + 1].kind == "average":
        return layout.AVERAGES
    joining = next((k for k, layer in enumerate(layers) if layer.features), 0)
    return layout.FEATURES - size if (joining - n) % 2 else layout.WORK


def _passes(name: str, layers: tuple[Layer, ...], interface: Interface) -> list[Pass]:
    passes, source, samples, channels = [], interface.wave, interface.samples, interface.channels
    for n, layer in enumerate(layers):
        places, taps = layer.shape(samples, channels, interface)
        codes, size, extent = layer.codes, places * layer.outputs, max(samples * channels, taps)
        target = _target(layers, n, size)
        if layer.kind == "average":
            # The means stand behind the new values. Each sum reads no mean but its own, so it may replace it.
            new = codes[:, 1]
            codes = np.column_stack([codes[:, 0], np.diag(new), np.diag(WEIGHT.one - new)])
            target, fits = source + size, source == layout.AVERAGES and source + 2 * size <= layout.MEMORY
            fits &= name != "beat" and [each.kind for each in layers].count("average") == 1
        else:
            fits = layout.WORK <= target and (target >= source + extent or target + size <= source)
            fits &= target != layout.WORK or target + size <= layout.FEATURES
            fits &= not layer.features or source + samples * channels == layout.FEATURES
        step = Pass(source, layer.stride * channels if places > 1 else 0, places, target, layer.relu, codes)
        limits = (
            (step.taps, MOST_TAPS),
            (places, MOST_PLACES),
            (step.stride, MOST_STRIDE),
            (step.pairs, MOST_PAIRS),
        )
        if not fits or any(value > most for value, most in limits):
            raise InputError(
                f"layer {n} of the '{name}' network does not fit the unit; docs/networks.md has its limits"
            )
        passes.append(step)
        source, samples, channels = target, places, layer.outputs
    return passes


def programs(networks: Networks) -> list[list[Pass]]:
    """The passes of each network."""
    return [
        _passes(name, getattr(networks, name), interface) for name, interface in networks.interfaces.items()
    ]


def image(networks: Networks) -> list[int]:
    """The unit's weight memory from address 0, in unsigned words of 16 bits."""
    words = [0] * len(networks.interfaces)
    for which, passes in enumerate(programs(networks)):
        words[which] = len(words)
        for step in passes:
            words += step.words(last=step is passes[-1])
    if 2 * len(words) > layout.CAPACITY - 8:  # the flash adds a length and a checksum
        raise InputError(
            f"the networks take {2 * len(words)} bytes and the unit holds {layout.CAPACITY - 8}; shrink them"
        )
    return words


def weight_writes(networks: Networks) -> list[int]:
    """The image as words for the table port: address, then data. No sample may come between them."""
    return [REWIND << 16, *(APPEND << 16 | word for word in image(networks))]
