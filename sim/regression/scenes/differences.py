"""Runs the fixed and the float model from reset, and lists all that they report differently.

Rounding now and then tips a decision, and what the core learns from it can part the two for minutes. But that needs
a value within a hair of its limit. So a signal has several *takes*, each bent a little: a mistake shows in all.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ....golden import results
from ....golden.config import INPUT_HZ, Config
from ....golden.designs import Design
from ....golden.engines import FixedCore
from ....golden.formats import Floats, decode_samples, encode_samples
from ....golden.model import Model
from ....golden.results import Results, Rhythm

#: The most that each take is bent, in mV.
_BENDS_MV = 0, 0.01, -0.01, 0.02, -0.02, 0.03
_ALARMS = {"bradycardia": results.BRADYCARDIA, "tachycardia": results.TACHYCARDIA, "pause": results.PAUSE}

#: For each kind of finding, what was found at each time in seconds.
Findings = dict[str, dict[float, object]]


@dataclass(frozen=True)
class Difference:
    time_s: float
    kind: str
    fixed: object
    reference: object

    def __str__(self) -> str:
        return f"{self.kind} at {self.time_s:g} s: fixed gives {self.fixed}, float {self.reference}"


@dataclass(frozen=True)
class Take:
    #: How many findings of each kind either model made.
    counts: Mapping[str, int]
    #: In order of time.
    differences: list[Difference]
    #: For each segment, fixed less float.
    score_errors: Floats


def _named(status: int, bits: Mapping[str, int]) -> str:
    return " and ".join(name for name, bit in bits.items() if status & bit) or "none"


def findings(found: Results, pulses: list[int] | None, config: Config) -> Findings:
    """`pulses` is None for a core without beats."""
    status = found.status.tolist()
    by_segment: dict[str, list[object]] = {
        "decisions": [_named(each, {"shock": results.SHOCK, "AF": results.AF}) for each in status],
        "rhythms": [Rhythm(each).name for each in found.rhythm],
    }
    if pulses is not None:
        by_segment |= {
            "rates": found.heart_rate.tolist(),
            "alarms": [_named(each, _ALARMS) for each in status],
        }
    ends = (np.arange(1, len(status) + 1) * 2 * config.segment / INPUT_HZ).tolist()
    listed: Findings = {kind: dict(zip(ends, each, strict=True)) for kind, each in by_segment.items()}
    if pulses is not None:
        listed["beats"] = dict(zip(found.beat_time.tolist(), found.beat_class.tolist(), strict=True))
        listed["R pulses"] = {sample / INPUT_HZ: "one" for sample in pulses}
    return listed


def takes(millivolts: Floats, design: Design, config: Config, model: Model) -> Iterator[Take]:
    """The first take is the signal as it is. Samples that are equal stay so in the others."""
    size = 2 * config.segment
    millivolts = millivolts[: len(millivolts) // size * size]
    for bend in _BENDS_MV:
        codes, _ = encode_samples(millivolts + bend * np.sin(2 * millivolts))
        cores = FixedCore(design, config, model), design.reference(config, model)
        both = Results.decode(cores[0](codes)), cores[1].feed(decode_samples(codes))
        fixed, reference = (
            findings(found, core.pulses.tolist() if design.has_beats else None, config)
            for found, core in zip(both, cores, strict=True)
        )
        times = {kind: fixed[kind].keys() | reference[kind].keys() for kind in fixed}
        differences = [
            Difference(time, kind, *pair)
            for kind in times
            for time in times[kind]
            if len(set(pair := (fixed[kind].get(time, "none"), reference[kind].get(time, "none")))) > 1
        ]
        counts = {kind: len(each) for kind, each in times.items()}
        yield Take(counts, sorted(differences, key=lambda each: each.time_s), both[0].score - both[1].score)
