"""The bit-true regression: cocotb plays each case through the Verilog, and every word must equal the model's."""

import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...common.files import atomic
from ...golden.blocks import BLOCKS
from ...golden.config import Config
from ...golden.designs import Design
from ...golden.engines import FixedCore, Segmenter
from ...golden.formats import Floats, Integers
from ...golden.model import Model
from ..engine.engine import RtlCore
from .stimuli import signals
from .streams import Output, Run, play
from .subjects import Subject

VF_BLOCKS = ("filters", "burg", "tracker", "poles", "codebook")
BLOCKS_OF = {"vf": VF_BLOCKS, "rhythm": (*VF_BLOCKS, *(name for name in BLOCKS if name not in VF_BLOCKS))}
#: The longest pause of the bench, with its handshake, in clocks.
_PAUSE = 64


@dataclass(frozen=True)
class Case:
    name: str
    run: Run
    answers: list[Integers]
    #: Segments of signal that the run stands for.
    segments: int


@dataclass(frozen=True)
class Verdict:
    subject: str
    simulator: str
    cases: int
    words: int
    #: Empty where every word was equal.
    mismatch: str = ""

    def __str__(self) -> str:
        outcome = (
            f"MISMATCH: {self.mismatch}"
            if self.mismatch
            else f"equal: {self.cases} cases, {self.words} words"
        )
        return f"{self.subject:<12} {self.simulator:<10} {outcome}"


def cases(
    subject: Subject, recording: Floats, config: Config, model: Model, corner_segments: int = 3
) -> list[Case]:
    def case(name: str, codes: Integers, loaded: Model = model, **how: object) -> Case:
        words = subject.stimulus(codes)
        answers = subject.answers(words, loaded)
        count = sum(map(len, answers))
        run = replace(Run([[word] for word in words.tolist()], count, 0), **how)
        pauses = _PAUSE * (len(words) + count + len(run.table)) * bool(run.stalls) + len(run.table)
        patience = subject.reset_cycles + len(answers) * subject.cycles + pauses + 2
        return Case(name, replace(run, patience=patience), answers, len(codes) // (2 * config.segment))

    named = signals(recording, config, corner_segments)
    short = named["recording"][-len(named["zeros"]) :]
    first = [[word] for word in subject.stimulus(short).tolist()]
    listed = [case(name, codes) for name, codes in named.items()]
    listed += [
        case("random stalls", short, stalls=0.4),
        case("reset in mid-segment", short, interrupted=first[: (len(first) + subject.packet) // 2 - 1]),
        case("reset while computing", short, interrupted=first[: subject.packet], reset_after=37),
    ]
    if subject.table:  # last, since a table outlasts a reset
        other = Model.load("default" if model.name == "classic" else "classic")
        listed.append(case("another codebook", short, other, table=subject.table(other), stalls=0.1))
    return listed


def _mismatch(case: Case, output: Output) -> tuple[int, str] | None:
    """The packet in which `output` first differs, and how."""
    got = iter(word for word, *_ in output.words)
    for packet, answer in enumerate(case.answers):
        for place, expected in enumerate(answer.tolist()):
            if (word := next(got, None)) != expected:
                found = f"the RTL {word}" if word is not None else "the RTL nothing within its cycle bound"
                segment = packet * case.segments // len(case.answers)
                where = f"case '{case.name}', segment {segment}, word {place} of answer {packet}"
                return packet, f"{where}: the model gives {expected}, {found}"
    return None


def check(subject: Subject, listed: list[Case], out: Path, simulator: str = "verilator") -> Verdict:
    """On a mismatch, leaves a waveform of that case in `out`, up to the answer that differs."""
    verdict = Verdict(subject.name, simulator, len(listed), sum(case.run.count for case in listed))
    with tempfile.TemporaryDirectory() as scratch:
        outputs = play(subject.dut, [case.run for case in listed], Path(scratch), simulator)
        for case, output in zip(listed, outputs, strict=True):
            if found := _mismatch(case, output):
                packet, message = found
                run = replace(case.run, count=sum(map(len, case.answers[: packet + 1])))
                play(subject.dut, [run], Path(scratch), simulator, waves=True)
                waveform = out / f"{subject.dut.top}-{simulator}.vcd"
                with atomic(waveform) as path:
                    shutil.copyfile(Path(scratch, "waves.vcd"), path)
                return replace(verdict, mismatch=f"{message}; waveform in {waveform}")
    return verdict


def check_whole(
    name: str, blocks: Iterator[Floats], design: Design, config: Config, model: Model, preset: str
) -> Verdict:
    """A whole recording through the compiled core and the fixed model."""
    rtl, fixed = RtlCore(design, config, model, preset), FixedCore(design, config, model)
    words = segment = 0
    for codes in Segmenter(blocks, config):
        got, parts = rtl(codes), [fixed(part) for part in codes.reshape(-1, 2 * config.segment)]
        if not np.array_equal(got, np.concatenate(parts)):
            case = Case(name, Run([], 0, 0), parts, len(parts))
            _, message = _mismatch(case, Output([[word] for word in got.tolist()], 0)) or (
                0,
                "words too many",
            )
            return Verdict(
                name, "compiled", 1, words, f"{design.name} core, counting from segment {segment}, {message}"
            )
        words, segment = words + len(got), segment + len(parts)
    return Verdict(name, "compiled", 1, words)
