"""Inputs for the regression: signals, and what each block sees of a signal inside the core."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ...golden import kernel
from ...golden.blocks import BLOCKS, burg_model
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import DESIGNS
from ...golden.engines import FixedCore, interleaved
from ...golden.formats import INVALID, SAMPLE, Floats, Integers, encode_samples
from ...golden.model import Model
from ...golden.notes import Kind
from ...golden.results import AF, Rhythm
from ...golden.rhythm import blocks as rhythm
from ...golden.rhythm.alarms.settings import Alarm
from ...golden.rhythm.beats.trace import MILLIVOLT
from ...golden.vf import burg
from ...golden.vf.core import VfState
from ...records.synthetic import Compressions, synthesize


def first_lead(signal: NDArray[Any]) -> NDArray[Any]:
    return signal if signal.ndim == 1 else signal[:, 0]


def in_turn(codes: Integers, config: Config) -> Integers:
    """As a core takes them. A plain signal stands for all its leads or channels."""
    return interleaved(codes, config) if codes.ndim == 1 else codes.ravel()


def resuscitation(seconds: int) -> Integers:
    """Sample codes of VF, under compressions for all but the last of several seconds."""
    pressed = Compressions(0, max(seconds - 1, 1), millivolts=1.5)
    return encode_samples(synthesize([("vf", seconds)], compressions=[pressed]).signal)[0]


def talkative(model: Model) -> Model:
    """It sends notes, and its events come and go with their findings."""
    prompt = {
        kind.name.lower(): Alarm(hold_off_s=0, release_s=0, priority=("low", "medium", "high")[kind % 3])
        for kind in Kind
    }
    return model.replace(alarms=model.alarms.replace(notes=True, **prompt))


def signals(recording: Floats, config: Config, corner_segments: int) -> dict[str, Integers]:
    """Sample codes of whole segments: the recording, and corner cases of `corner_segments` each.

    Only the recording can have a column for each lead.
    """
    size, rng = 2 * config.segment, np.random.default_rng(1)
    t = np.arange(corner_segments * size) / INPUT_HZ
    codes = encode_samples(recording[: len(recording) // size * size])[0]

    def square(hz: float) -> Integers:
        return np.where(np.sin(2 * np.pi * hz * t) < 0, -SAMPLE.largest, SAMPLE.largest)

    return {
        "recording": codes,
        "zeros": np.zeros(len(t), np.int64),
        "full scale": square(4.3),
        "steepest": square(36),  # fills the sums of slopes, as the slower wave does those of levels
        "faint": rng.integers(-20, 21, len(t)),  # below what the scaling can make up, so quotients saturate
        "full-scale noise": rng.integers(-SAMPLE.largest, SAMPLE.largest + 1, len(t)),
        "pure tone": encode_samples(np.sin(2 * np.pi * 5 * t))[0],
        "invalid samples": np.where(rng.random(len(t)) < 0.1, INVALID, np.resize(first_lead(codes), len(t))),
    }


def block_input(name: str, codes: Integers, config: Config, model: Model) -> Integers:
    """The words that block `name` gets when the core gets `codes`, from the models of the blocks before it."""

    def answers(before: str) -> list[Integers]:
        return BLOCKS[before].model(block_input(before, codes, config, model), config, model)

    match name:
        case "burg":
            constants = burg.BurgConstants.of(config)
            segments = np.reshape(answers("filters"), (-1, config.segment)).tolist()
            gains = [burg.lattice_gain(constants, max(map(abs, segment))) for segment in segments]
            words = [[kernel.mul(x, gain) for x in row] for row, gain in zip(segments, gains, strict=True)]
        case "tracker":
            words = burg_model(block_input("burg", codes, config, model), config)
        case "poles":
            words = [answer[1:] for answer in answers("tracker")]
        case "codebook":
            core, words = FixedCore(DESIGNS["vf"], config, model), []
            for segment in codes.reshape(-1, 2 * config.segment):
                core(segment)
                words.append(np.array(cast(VfState, core.state).features))
        case "hamming":
            centres = _beats(answers("qrs"))
            trace = np.pad(
                np.diff(codes, prepend=codes[0]).cumsum() * (MILLIVOLT // SAMPLE.one), rhythm.EXCERPT
            )
            starts = centres + rhythm.EXCERPT - rhythm.EXCERPT_CENTRE
            words = [[n % 3 - 1, *trace[start : start + rhythm.EXCERPT]] for n, start in enumerate(starts)]
        case "af":
            words = np.resize(np.diff(_beats(answers("qrs")), prepend=0), 100)
        case "alarms":
            intervals = np.resize(np.diff(_beats(answers("qrs")), prepend=0), 60)
            events = np.resize([-1, -1, 0, -2, -2, -2, -2, AF, -1, Rhythm.asystole], len(intervals))
            words = np.column_stack([intervals, events])
        case _:
            words = codes
    return np.ravel(words).astype(np.int64)


def _beats(verdicts: list[Integers]) -> Integers:
    """The samples at which the QRS detector reported something, and the last sample."""
    return 2 * np.append(np.flatnonzero([answer[0] > 0 for answer in verdicts]), len(verdicts) - 1)
