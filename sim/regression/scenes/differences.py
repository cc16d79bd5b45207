"""Runs the fixed and the float model from reset, and lists all that they report differently.

Rounding now and then tips a decision, and what the core learns from it can part the two for minutes. But that needs
a value within a hair of its limit. So a signal has several *takes*, each bent a little: a mistake shows in all.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from ....golden import results
from ....golden.config import INPUT_HZ, Config
from ....golden.designs import Design
from ....golden.engines import FixedCore, by_lead, decoding
from ....golden.formats import Floats, Integers, decode_samples, encode_samples
from ....golden.model import Model
from ....golden.results import Results, Rhythm
from .sketch import Drawing

#: The most that each take is bent, in mV.
_BENDS_MV = 0, 0.01, -0.01, 0.02, -0.02, 0.03
_ALARMS = {"bradycardia": results.BRADYCARDIA, "tachycardia": results.TACHYCARDIA, "pause": results.PAUSE}
_SIGNALS = {"compressions": results.COMPRESSIONS, "too fast": results.TOO_FAST}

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
            "alarms": [_named(each, _ALARMS | _SIGNALS) for each in status],
            "priorities": found.alarm.tolist(),
        }
    ends = (np.arange(1, len(status) + 1) * 2 * config.segment / INPUT_HZ).tolist()
    listed: Findings = {kind: dict(zip(ends, each, strict=True)) for kind, each in by_segment.items()}
    if pulses is not None:
        listed["beats"] = dict(zip(found.beat_time.tolist(), found.beat_class.tolist(), strict=True))
        listed["notes"] = {
            second + 1.0: ", ".join(f"{head:#x} {value}" for _, head, value in notes)
            for second, notes in groupby(found.notes.tolist(), lambda note: note[0])
        }
        listed["R pulses"] = {sample / INPUT_HZ: "one" for sample in pulses}
    return listed


def play(
    codes: Integers, told: Integers, design: Design, config: Config, model: Model
) -> list[tuple[Results, list[int] | None]]:
    """The results and the R pulses of the fixed and of the float model. A core without beats is `told` nothing."""
    fixed, reference = FixedCore(design, config, model), design.reference(config, model)
    if not design.has_beats:
        return [(Results.decode(fixed(codes)), None), (reference.feed(decode_samples(codes)), None)]
    engine, rows = decoding(fixed), codes.reshape(len(told), -1)
    parts: tuple[list[Results], ...] = [], []
    pulses: tuple[list[int], ...] = [], []
    for first, stop in pairwise([0, *(np.flatnonzero(np.diff(told)) + 1).tolist(), len(told)]):
        stretch, word = rows[first:stop].ravel(), int(told[first])
        reference.tell(word)
        parts[0].append(engine(stretch, word))
        parts[1].append(reference.feed(by_lead(decode_samples(stretch), config)))
        for own, core in zip(pulses, (fixed, reference), strict=True):
            own += (core.pulses + first * INPUT_HZ).tolist()
    return list(zip(map(Results.join, parts), pulses, strict=True))


def takes(drawing: Drawing, design: Design, config: Config, model: Model) -> Iterator[Take]:
    """The first take is the signal as it is. Samples that are equal stay so in the others."""
    size, config, model = 2 * config.segment, config.replace(leads=drawing.leads), model.with_notes()
    millivolts = drawing.millivolts[: len(drawing.millivolts) // size * size].ravel()
    for bend in _BENDS_MV:
        codes, _ = encode_samples(millivolts + bend * np.sin(2 * millivolts))
        both = play(codes, drawing.told, design, config, model)
        fixed, reference = (findings(found, pulses, config) for found, pulses in both)
        times = {kind: fixed[kind].keys() | reference[kind].keys() for kind in fixed}
        differences = [
            Difference(time, kind, *pair)
            for kind in times
            for time in times[kind]
            if len(set(pair := (fixed[kind].get(time, "none"), reference[kind].get(time, "none")))) > 1
        ]
        counts = {kind: len(each) for kind, each in times.items()}
        errors = both[0][0].score - both[1][0].score
        yield Take(counts, sorted(differences, key=lambda each: each.time_s), errors)
