"""The bit-true regression: cocotb plays each case through the Verilog, and every word must equal the model's."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from ...golden.blocks import BLOCKS
from ...golden.config import Config
from ...golden.formats import INVALID, SCORE, Floats, Integers
from ...golden.model import Model
from ...golden.network.image import weight_writes
from ...golden.rhythm.arrest.watch import UNKNOWN
from ...golden.vf.settings import Gates
from . import network, ports
from .stimuli import resuscitation, signals, talkative
from .streams import Output, Run, play, record
from .subjects import Subject

log = logging.getLogger(__name__)

VF_BLOCKS = ("filters", "burg", "tracker", "poles", "codebook")
BLOCKS_OF = {"vf": VF_BLOCKS, "rhythm": (*VF_BLOCKS, *(name for name in BLOCKS if name not in VF_BLOCKS))}
#: The longest pause of the bench, with its handshake, in clocks.
_PAUSE = 64
_TOLD_PER_MINUTE = 110


@dataclass(frozen=True)
class Case:
    name: str
    run: Run
    answers: list[Integers]
    #: Segments of signal that the run stands for.
    segments: int
    #: The samples after which R pulses are due.
    pulses: Sequence[int] = ()
    #: For each of `Run.meanwhile`, all the words if that write had stood from the start.
    rewritten: Mapping[int | None, list[int]] = field(default_factory=dict)


@dataclass(frozen=True)
class Verdict:
    subject: str
    #: Or what else the subject was held against.
    simulator: str
    cases: int
    words: int
    #: Empty where all is well.
    mismatch: str = ""
    #: What was found, if more than equal words.
    finding: str = ""

    def __str__(self) -> str:
        equal = f"equal: {self.cases} cases, {self.words} words" if self.words else ""
        outcome = (
            f"MISMATCH: {self.mismatch}" if self.mismatch else "; ".join(filter(None, (equal, self.finding)))
        )
        return f"{self.subject:<12} {self.simulator:<10} {outcome}"


def _case(subject: Subject, name: str, words: Integers, segments: int, model: Model, **how: object) -> Case:
    answers = subject.answers(words, model)
    count = sum(map(len, answers))
    run = replace(Run([[word] for word in words.tolist()], count, 0), **how)
    loads = len(run.table) + len(run.writes)
    pauses = _PAUSE * (len(words) + count + loads) * bool(run.stalls) + loads
    pulses = subject.pulses(words, model).tolist() if subject.pulses else []
    patience = subject.reset_cycles + len(answers) * subject.cycles + pauses + 2
    return Case(name, replace(run, patience=patience), answers, segments or len(answers), pulses)


def _with_notes(told: Callable[[int], Subject], model: Model, corner_segments: int) -> Iterator[Case]:
    """The arrest network needs some seconds to recognise compressions."""
    for name, word, seconds in (
        ("compressions told", _TOLD_PER_MINUTE, min(corner_segments, 2)),
        ("compressions untold", UNKNOWN, 2 * corner_segments - 1),
    ):
        subject, loaded = told(word), talkative(model)
        assert subject.table
        words = subject.stimulus(resuscitation(seconds))
        yield _case(subject, name, words, seconds, loaded, table=subject.table(loaded))


def cases(
    subject: Subject, recording: Floats, config: Config, model: Model, corner_segments: int = 3
) -> list[Case]:
    def case(name: str, codes: Integers, loaded: Model = model, **how: object) -> Case:
        return _case(
            subject, name, subject.stimulus(codes), len(codes) // (2 * config.segment), loaded, **how
        )

    named = signals(recording, config, corner_segments)
    short = named["recording"][-len(named["zeros"]) :]
    first = [[word] for word in subject.stimulus(short).tolist()]
    listed = [case(name, codes) for name, codes in named.items()]
    if subject.corners is not None:
        listed.append(_case(subject, "corners of the arithmetic", subject.corners, 0, model))
    listed += [
        case("random stalls", short, stalls=0.4),
        case("reset in mid-segment", short, interrupted=first[: (len(first) + subject.packet) // 2 - 1]),
        case("reset while computing", short, interrupted=first[: subject.packet], reset_after=37),
    ]
    if subject.has_networks:
        other = model.replace(networks=network.unusual())
        listed.append(
            _case(
                subject,
                "other networks",
                network.corners(),
                0,
                other,
                writes=weight_writes(network.unusual()),
            )
        )
    if subject.table:  # last, since a table outlasts a reset
        if writes := _thresholds(subject.table, model):
            order = np.random.default_rng(0).choice(list(writes), 101).tolist()
            busy = case("writes while computing", short, writes[order[0]], meanwhile=order, stalls=0.3)
            words = subject.stimulus(short)
            rewritten = {
                write: np.concatenate(subject.answers(words, each)).tolist() for write, each in writes.items()
            }
            listed.append(replace(busy, rewritten=rewritten))
        if subject.told:
            listed += _with_notes(subject.told, model, corner_segments)
        other = Model.load("rules" if model.name == "classic" else "classic")
        listed.append(case("another codebook", short, other, table=subject.table(other), stalls=0.1))
        # Whatever the recording holds, the advice must come on and go off once.
        advising, tone = eager(), named["pure tone"]
        codes = np.concatenate([tone, np.full(2 * config.segment, INVALID)])
        listed.append(case("advice at once", codes, advising, table=subject.table(advising)))
    return listed


def _thresholds(table: Callable[[Model], list[int]], model: Model) -> dict[int, Model]:
    """Single writes, each with the model that it makes. They move the score, but too little to turn the advice."""
    models = [model.replace(vf=model.vf.replace(threshold=64 + n / SCORE.one)) for n in range(5)]
    tables = np.array([table(each) for each in models])
    return {
        address << 16 | word & 0xFFFF: each
        for address in np.flatnonzero(np.ptp(tables, axis=0)).tolist()
        for word, each in zip(tables[:, address].tolist(), models, strict=True)
    }


def eager() -> Model:
    """A model that advises a shock on any signal at all."""
    classic = Model.load("classic")
    return classic.replace(vf=classic.vf.replace(threshold=-100.0, gates=Gates(noise_floor=1)))


def mismatch(
    case: Case, output: Output, further: Sequence[str] = (), channels: int = 1
) -> tuple[int, str] | None:
    """The packet in which `output` first differs, and how. `further` names the ports beside the data."""
    words = [word for answer in case.answers for word in answer.tolist()]
    for at, write in enumerate(output.written):
        words[at] = case.rewritten.get(write, words)[at]
    due = iter(words)
    got, beside = iter(output.words), iter(ports.expected(further, words, channels) if further else ())
    for packet, answer in enumerate(case.answers):
        for place, expected in enumerate(islice(due, len(answer))):
            segment = packet * case.segments // len(case.answers)
            where = f"case '{case.name}', segment {segment}, word {place} of answer {packet}"
            word, *shown = next(got, [None])
            if word != expected:
                found = f"the RTL {word}" if word is not None else "the RTL nothing within its cycle bound"
                return packet, f"{where}: the model gives {expected}, {found}"
            for (name, wanted), value in zip(next(beside, {}).items(), shown, strict=True):
                if value != wanted:
                    return packet, f"{where}: on the port '{name}' the model gives {wanted}, the RTL {value}"
    if output.pulses != list(case.pulses):
        wanted, given = next(pair for pair in zip_longest(case.pulses, output.pulses) if pair[0] != pair[1])
        found = f"the model's comes after sample {wanted}, the RTL's after {given}"
        return len(case.answers) - 1, f"case '{case.name}': on the port 'r_pulse' {found}"
    return (len(case.answers) - 1, f"case '{case.name}': {output.faults[0]}") if output.faults else None


def check(subject: Subject, listed: list[Case], out: Path, simulator: str = "verilator") -> Verdict:
    """On a mismatch, leaves a waveform of that case in `out`, up to the answer that differs."""
    verdict = Verdict(subject.name, simulator, len(listed), sum(case.run.count for case in listed))
    outputs = play(subject.dut, [case.run for case in listed], simulator)
    for case, output in zip(listed, outputs, strict=True):
        if found := mismatch(case, output, subject.dut.output[3:], subject.channels):
            packet, message = found
            log.info(f"Recording a waveform of the mismatch in {subject.name}, {message}")
            waveform = out / f"{subject.dut.top}-{simulator}.vcd"
            run = replace(case.run, count=sum(map(len, case.answers[: packet + 1])))
            record(subject.dut, run, waveform, simulator)
            return replace(verdict, mismatch=f"{message}; waveform in {waveform}")
    return verdict
