"""The regression as a whole: the fixed model against float and for overflows, then the RTL against that model."""

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.memo import remembered
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import DESIGNS, Design, choose
from ...golden.engines import Segmenter, for_leads
from ...golden.formats import Floats, Integers, encode_samples
from ...golden.model import Model
from ...golden.rhythm.arrest.watch import FASTEST, SOME, UNKNOWN
from ...records.synthetic import synthesize
from ..bench import simulators, verilated
from ..engine.engine import RtlCore
from ..input_stage import input_regression
from .agreement import Bounds, Comparison, judge_blocks
from .overflow import describe, watched_core
from .scenes.check import judge_scenes
from .stimuli import first_lead, in_turn, resuscitation, signals, talkative
from .streams import Output, Run
from .subjects import Subject, arithmetic_subject, block_subject, core_subject, network_subject
from .verify import BLOCKS_OF, Case, Verdict, cases, check, mismatch

#: Held against float beside the user's recording, which may be short or of one rhythm.
_PROBE = [("sinus", 20), ("pvc", 20), ("af", 20), ("vt", 20), ("vf", 40)]
#: Enough for several leads to find a rate and a run of VT.
_BRIEF = [("sinus", 5, 100), ("vt", 4)]
#: From this many seconds on it is quicker to compile the search for overflows than to interpret it.
_COMPILE_FROM_S = 300
_CORNER_SEGMENTS = 3
_ROOT = Path(__file__).parents[2]


def _against_float(subject: str, finding: str, within: bool) -> Verdict:
    return Verdict(subject, "float", 1, 0, "" if within else f"fixed parts from float: {finding}", finding)


@remembered(
    "scenes",
    [_ROOT / "golden", _ROOT / "common", _ROOT / "records", Path(__file__).parent / "scenes"],
    ["numpy", "scipy"],
)
def _scenes(design: str) -> tuple[str, bool]:
    """They bring their own signals and models, so only an edit changes the outcome."""
    return judge_scenes(DESIGNS[design])


def require_segment(recording: Floats, config: Config) -> None:
    if len(recording) < 2 * config.segment:
        seconds = 2 * config.segment / INPUT_HZ
        raise InputError(f"the regression needs at least one segment, {seconds:g} s; raise --seconds")


@dataclass(frozen=True)
class Suite:
    design: Design
    preset: str
    config: Config
    model: Model
    bounds: Bounds

    @property
    def is_device(self) -> bool:
        """Whether this is the core that the device has."""
        return (self.design.name, self.preset) == ("rhythm", "small")

    @property
    def _one_channel(self) -> Config:
        return self.config.replace(channels=1)

    def for_leads(self, millivolts: Floats) -> "Suite":
        """For a core with as many leads as that signal has columns."""
        config = for_leads(self.config, millivolts)
        return replace(self, design=choose(self.design.name, config), config=config)

    def regression(self, recording: Floats, out: Path, chosen: Sequence[str] = ()) -> Iterator[Verdict]:
        """Everything, on `recording` (250 Hz, mV) and the corner cases, under the `chosen` simulators or all."""
        size = 2 * self.config.segment
        require_segment(recording, self.config)
        if unknown := set(chosen) - set(simulators()):
            raise InputError(
                f"the simulator '{min(unknown)}' is not here; choose {' or '.join(simulators())}"
            )
        chosen, subjects, checks = chosen or simulators(), list(self._subjects(recording)), []
        # Compilers and simulators are processes, which these threads wait for while the models run here.
        pool = ThreadPoolExecutor(os.cpu_count())
        try:
            if "verilator" in chosen:
                core = subjects[-1][0].dut
                pool.submit(verilated, core.verilog, core.top)
            for subject, given in reversed(subjects):  # the core takes longest
                for simulator in reversed(chosen):
                    # Icarus is some hundred times slower than Verilator, so it gets one segment of each case.
                    signal, segments = (
                        (given[:size], 1) if simulator == "icarus" else (given, _CORNER_SEGMENTS)
                    )
                    listed = cases(subject, signal, self.config, self.model, segments)
                    checks.append(pool.submit(check, subject, listed, out, simulator))
            yield from self.against_float(recording)
            yield self.overflows(recording)
            staged = list(input_regression(first_lead(recording)[: 2 * INPUT_HZ], chosen))
            yield from (each.result() for each in reversed(checks))
            yield from staged
        finally:
            pool.shutdown(cancel_futures=True)

    def _subjects(self, recording: Floats) -> Iterator[tuple[Subject, Floats]]:
        """Each with what it gets of the recording: a block sees one lead."""
        config, lead = self.config.replace(leads=1), first_lead(recording)
        yield arithmetic_subject(config, pipelined=(self.design.name, self.preset) == ("vf", "fast")), lead
        for name in BLOCKS_OF[self.design.name]:
            yield block_subject(name, config, self.model, self.preset), lead
        if self.design.has_beats and self.model.networks:
            yield network_subject(config, self.model), lead
        yield core_subject(self.design.name, self.config, self.model, self.preset), recording

    def against_float(self, recording: Floats) -> Iterator[Verdict]:
        size = 2 * self.config.segment
        for name, signal in (("recording", recording), ("five rhythms", synthesize(_PROBE, seed=2).signal)):
            comparison = Comparison(self.design, self.config, self.model)
            comparison(in_turn(encode_samples(signal[: len(signal) // size * size])[0], self._one_channel))
            yield _against_float(name, *comparison.judge(self.bounds))
        yield _against_float("sweeps", *judge_blocks(self.config, self.model))
        yield _against_float("scenes", *_scenes(self.design.name))

    def _overflow_cases(self, recording: Floats) -> Iterator[tuple[str, Integers, Config, int]]:
        """Each with its core's configuration and its word `compressions`."""
        config, named = self._one_channel, signals(recording, self.config, _CORNER_SEGMENTS)
        for name, codes in named.items():
            yield name, codes, config, UNKNOWN
        if self.design.has_beats:
            several, loud = config.replace(leads=max(config.leads, 2)), named["full scale"][: 2 * INPUT_HZ]
            yield "compressions", resuscitation(_CORNER_SEGMENTS), config, FASTEST
            yield "full-scale compressions", loud, several, SOME
            yield "several leads", encode_samples(synthesize(_BRIEF, seed=1).signal)[0], several, UNKNOWN

    def overflows(self, recording: Floats) -> Verdict:
        compiled, listed = len(recording) >= _COMPILE_FROM_S * INPUT_HZ, list(self._overflow_cases(recording))
        for name, codes, config, compressions in listed:
            core, watched = watched_core(self.design, config, talkative(self.model), compiled)
            if self.design.has_beats:
                core.tell(compressions)
            core(in_turn(codes, config))
            if watched.overflows:
                return Verdict("fixed model", "words", 1, 0, f"case '{name}': {describe(watched.overflows)}")
        return Verdict("fixed model", "words", len(listed), 0, finding=f"no overflow in {len(listed)} cases")

    def whole(self, name: str, blocks: Iterable[Floats]) -> Verdict:
        """A whole recording through the compiled core, the fixed model and the float model."""
        given, size = (
            (self.design, self.config, self.model.with_notes()),
            2 * self.config.segment * self.config.leads,
        )
        rtl, comparison = RtlCore(*given, self.preset), Comparison(*given)
        fixed, watched = watched_core(*given, compiled=True)
        words = segment = 0
        for codes in Segmenter(blocks, self.config):
            got, parts, pulses = rtl(codes), [], []
            for start in range(0, len(codes), size):
                parts.append(fixed(codes[start : start + size]))
                pulses += (fixed.pulses + start // self.config.leads).tolist()
            fault = describe(watched.overflows) if watched.overflows else ""
            if not (fault or np.array_equal(got, np.concatenate(parts)) and rtl.pulses.tolist() == pulses):
                output = Output(got[:, None].tolist(), 0, ["words too many"], rtl.pulses.tolist())
                _, fault = mismatch(Case(name, Run([], 0, 0), parts, len(parts), pulses), output) or (0, "")
            if fault:
                where = f"{self.design.name} core, counting from segment {segment}"
                return Verdict(name, "compiled", 1, words, f"{where}, {fault}")
            comparison(codes)
            words, segment = words + len(got), segment + len(parts)
        against = _against_float(name, *comparison.judge(self.bounds))
        return Verdict(
            name, "compiled", 1, words, against.mismatch, f"no overflow; as float: {against.finding}"
        )
