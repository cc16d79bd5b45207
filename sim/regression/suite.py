"""The regression as a whole: the fixed model against float and for overflows, then the RTL against that model."""

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.memo import remembered
from ...common.parallel import Aside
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


def _in_scenes(design: str) -> Verdict:
    return _against_float("scenes", *_scenes(design))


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
        chosen, lead, probe = chosen or simulators(), first_lead(recording), synthesize(_PROBE, seed=2).signal
        with ExitStack() as stack:
            # Numba compiles the core's model aside, and the blocks' here. Threads wait for the simulators.
            aside, pool = stack.enter_context(closing(Aside())), ThreadPoolExecutor(os.cpu_count())
            stack.callback(pool.shutdown, cancel_futures=True)
            of_models = [
                compiled := aside.start(partial(self._beside_float, "recording"), recording),
                aside.start(partial(self._beside_float, "five rhythms"), probe),
                lambda: _against_float("sweeps", *judge_blocks(self.config, self.model)),
                aside.start(_in_scenes, self.design.name),
            ]

            def start(subject: Subject, signal: Floats) -> Iterator[Future[Verdict]]:
                for simulator in chosen:
                    # Icarus is some hundred times slower than Verilator, so it gets one segment of each case.
                    part, segments = (
                        (signal[:size], 1) if simulator == "icarus" else (signal, _CORNER_SEGMENTS)
                    )
                    listed = cases(subject, part, self.config, self.model, segments)
                    yield pool.submit(check, subject, listed, out, simulator)

            core = core_subject(self.design.name, self.config, self.model, self.preset)
            if "verilator" in chosen:
                pool.submit(verilated, core.dut.verilog, core.dut.top)
            of_blocks = [future for block in self._blocks() for future in start(block, lead)]
            compiled()
            of_core = list(start(core, recording))
            if self.design.has_beats and self.model.networks:  # its inputs come from the core's model
                of_blocks += start(network_subject(self.config.replace(leads=1), self.model), lead)
            yield from (verdict() for verdict in of_models)
            yield self.overflows(recording)
            staged = list(input_regression(lead[: 2 * INPUT_HZ], chosen))
            yield from (future.result() for future in of_blocks + of_core)
            yield from staged

    def _blocks(self) -> Iterator[Subject]:
        """Each sees one lead."""
        config = self.config.replace(leads=1)
        yield arithmetic_subject(config, pipelined=(self.design.name, self.preset) == ("vf", "fast"))
        for name in BLOCKS_OF[self.design.name]:
            yield block_subject(name, config, self.model, self.preset)

    def _beside_float(self, name: str, signal: Floats) -> Verdict:
        size, comparison = 2 * self.config.segment, Comparison(self.design, self.config, self.model)
        comparison(in_turn(encode_samples(signal[: len(signal) // size * size])[0], self._one_channel))
        return _against_float(name, *comparison.judge(self.bounds))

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
