"""Measures a core's mean clocks per segment in simulation."""

import weakref

import numpy as np

from ...boards.build import Target
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import Design, choose
from ...golden.formats import Floats, Integers, encode_samples
from ...records.synthetic import synthesize
from .engine import RtlCore, _library

#: Long enough that filling the fast preset's pipeline adds under 1 %; so are this many segments of each lead.
_SCRIPT = [("sinus", 150), ("vf", 150), ("af", 100), ("pvc", 100), ("vt", 100)]
_LEAST_ROUNDS = 150


class InterleavedCore(RtlCore):
    """The core with all its `channels`, where the engine has one lead. Its table holds the default model."""

    def __init__(self, design: Design, config: Config, preset: str) -> None:
        self._library, self._patience = _library(design.name, preset, config)
        self._inputs, self._core = 2 * config.segment, self._library.core_open()
        weakref.finalize(self, self._library.core_close, self._core)


def as_leads(millivolts: Floats, config: Config) -> Integers:
    """Interleaved sample codes, in which each channel plays its own stretch of one signal."""
    size = 2 * config.segment
    segments = encode_samples(millivolts[: len(millivolts) // size * size])[0].reshape(-1, size)
    apart = -(-len(segments) // config.channels)
    rounds = np.arange(max(apart, min(_LEAST_ROUNDS, len(segments))))
    leads = [segments[(n * apart + rounds) % len(segments)].ravel() for n in range(config.channels)]
    return np.column_stack(leads).ravel()


def mean_cycles(target: Target, millivolts: Floats | None = None) -> float:
    """With samples offered as fast as they are taken; by default on ten minutes of synthetic ECG."""
    design, config = choose("vf" if target.design == "vf" else "rhythm", target.config), target.config
    codes = as_leads(synthesize(_SCRIPT, fs=INPUT_HZ).signal if millivolts is None else millivolts, config)
    if config.channels > 1:
        core = InterleavedCore(design, config, target.preset)
    else:
        core = RtlCore(design, config, target.model, target.preset)
    core(codes)
    return core.clocks * 2 * config.segment / len(codes)
