"""Measures a core's mean clocks per segment in simulation."""

from ...boards.build import Target
from ...golden.config import INPUT_HZ
from ...golden.designs import choose
from ...golden.formats import Floats, encode_samples
from ...records.synthetic import synthesize
from .engine import RtlCore

#: Long enough that filling the fast preset's pipeline adds under 1 %.
_SCRIPT = [("sinus", 150), ("vf", 150), ("af", 100), ("pvc", 100), ("vt", 100)]


def mean_cycles(target: Target, millivolts: Floats | None = None) -> float:
    """With samples offered as fast as they are taken; by default on ten minutes of synthetic ECG."""
    design = choose("vf" if target.design == "vf" else "rhythm", target.config)
    signal = synthesize(_SCRIPT, fs=INPUT_HZ).signal if millivolts is None else millivolts
    core, inputs = RtlCore(design, target.config, target.model, target.preset), 2 * target.config.segment
    segments = len(signal) // inputs
    core(encode_samples(signal[: segments * inputs])[0])
    return core.clocks / segments
