"""Measures a core's mean clocks per segment in simulation."""

import numpy as np

from ...boards.build import Target
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import choose
from ...golden.formats import Floats, Integers, encode_samples
from ...records.synthetic import synthesize
from .engine import RtlCore

#: Long enough that filling the fast preset's pipeline adds under 1 %; so are this many segments of each lead.
_SCRIPT = [("sinus", 150), ("vf", 150), ("af", 100), ("pvc", 100), ("vt", 100)]
_LEAST_ROUNDS = 150


def as_leads(millivolts: Floats, config: Config) -> Integers:
    """Interleaved sample codes, in which each channel plays its own stretch of one signal, and all leads the same."""
    size = 2 * config.segment
    segments = encode_samples(millivolts[: len(millivolts) // size * size])[0].reshape(-1, size)
    apart = -(-len(segments) // config.channels)
    rounds = np.arange(max(apart, min(_LEAST_ROUNDS, len(segments))))
    leads = [segments[(n * apart + rounds) % len(segments)].ravel() for n in range(config.channels)]
    return np.column_stack(leads * config.leads).ravel()


def mean_cycles(target: Target, millivolts: Floats | None = None) -> float:
    """With samples offered as fast as they are taken; by default on ten minutes of synthetic ECG."""
    design, config = choose("vf" if target.design == "vf" else "rhythm", target.config), target.config
    codes = as_leads(synthesize(_SCRIPT, fs=INPUT_HZ).signal if millivolts is None else millivolts, config)
    core = RtlCore(design, config, target.model, target.preset, interleaved=True)
    core(codes)
    return core.clocks * 2 * config.segment * config.leads / len(codes)
