"""The regression as a whole: the fixed model against float and for overflows, then the RTL against that model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.memo import remembered
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import DESIGNS, Design
from ...golden.engines import Segmenter
from ...golden.formats import Floats, encode_samples
from ...golden.model import Model
from ...records.synthetic import synthesize
from ..bench import simulators
from ..engine.engine import RtlCore
from ..input_stage import input_regression
from .agreement import Bounds, Comparison, judge_blocks
from .overflow import describe, watched_core
from .scenes.check import judge_scenes
from .stimuli import signals
from .streams import Output, Run
from .subjects import Subject, arithmetic_subject, block_subject, core_subject, network_subject
from .verify import BLOCKS_OF, Case, Verdict, cases, check, mismatch

#: Held against float beside the user's recording, which may be short or of one rhythm.
_PROBE = [("sinus", 20), ("pvc", 20), ("af", 20), ("vt", 20), ("vf", 40)]
#: From this many seconds on it is quicker to compile the search for overflows than to interpret it.
_COMPILE_FROM_S = 300
_CORNER_SEGMENTS = 3
_ROOT = Path(__file__).parents[2]


def _against_float(subject: str, finding: str, within: bool) -> Verdict:
    return Verdict(subject, "float", 1, 0, "" if within else f"fixed parts from float: {finding}", finding)


@remembered(
    "scenes", [_ROOT / "golden", _ROOT / "common", Path(__file__).parent / "scenes"], ["numpy", "scipy"]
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

    def regression(self, recording: Floats, out: Path, chosen: Sequence[str] = ()) -> Iterator[Verdict]:
        """Everything, on `recording` (250 Hz, mV) and the corner cases, under the `chosen` simulators or all."""
        size = 2 * self.config.segment
        require_segment(recording, self.config)
        if unknown := set(chosen) - set(simulators()):
            raise InputError(
                f"the simulator '{min(unknown)}' is not here; choose {' or '.join(simulators())}"
            )
        yield from self.against_float(recording)
        yield self.overflows(recording)
        for subject in self._subjects():
            for simulator in chosen or simulators():
                # Icarus is some hundred times slower than Verilator, so it gets one segment of each case.
                signal, segments = (
                    (recording[:size], 1) if simulator == "icarus" else (recording, _CORNER_SEGMENTS)
                )
                yield check(
                    subject, cases(subject, signal, self.config, self.model, segments), out, simulator
                )
        yield from input_regression(recording[: 2 * INPUT_HZ], chosen or simulators())

    def _subjects(self) -> Iterator[Subject]:
        yield arithmetic_subject(self.config, pipelined=(self.design.name, self.preset) == ("vf", "fast"))
        for name in BLOCKS_OF[self.design.name]:
            yield block_subject(name, self.config, self.model, self.preset)
        if self.design.has_beats and self.model.networks:
            yield network_subject(self.config, self.model)
        yield core_subject(self.design.name, self.config, self.model, self.preset)

    def against_float(self, recording: Floats) -> Iterator[Verdict]:
        size = 2 * self.config.segment
        for name, signal in (("recording", recording), ("five rhythms", synthesize(_PROBE, seed=2).signal)):
            comparison = Comparison(self.design, self.config, self.model)
            comparison(encode_samples(signal[: len(signal) // size * size])[0])
            yield _against_float(name, *comparison.judge(self.bounds))
        yield _against_float("sweeps", *judge_blocks(self.config, self.model))
        yield _against_float("scenes", *_scenes(self.design.name))

    def overflows(self, recording: Floats) -> Verdict:
        named = signals(recording, self.config, _CORNER_SEGMENTS)
        compiled = len(recording) >= _COMPILE_FROM_S * INPUT_HZ
        for name, codes in named.items():
            core, watched = watched_core(self.design, self.config, self.model, compiled)
            core(codes)
            if watched.overflows:
                return Verdict("fixed model", "words", 1, 0, f"case '{name}': {describe(watched.overflows)}")
        return Verdict("fixed model", "words", len(named), 0, finding=f"no overflow in {len(named)} cases")

    def whole(self, name: str, blocks: Iterable[Floats]) -> Verdict:
        """A whole recording through the compiled core, the fixed model and the float model."""
        given, size = (self.design, self.config, self.model), 2 * self.config.segment
        rtl, comparison = RtlCore(*given, self.preset), Comparison(*given)
        fixed, watched = watched_core(*given, compiled=True)
        words = segment = 0
        for codes in Segmenter(blocks, self.config):
            got, parts, pulses = rtl(codes), [], []
            for start in range(0, len(codes), size):
                parts.append(fixed(codes[start : start + size]))
                pulses += (fixed.pulses + start).tolist()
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
