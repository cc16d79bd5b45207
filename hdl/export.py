"""Writes a core for another project: Verilog, datasheet, FuseSoC core file, and a testbench with vectors."""

import importlib.metadata
import logging
import math
from dataclasses import dataclass, field
from pathlib import Path

from amaranth import Shape
from amaranth.lib.wiring import Out
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..common.files import refuse_overwrite, write
from ..golden import formats, results
from ..golden.config import INPUT_HZ, Config
from ..golden.designs import choose
from ..golden.engines import interleaved, pulses_of, rounds
from ..golden.formats import Floats, Integers, encode_samples
from ..golden.input_stage import Adc
from ..golden.model import Model
from ..golden.network import image
from ..golden.network.layout import CAPACITY
from .blocks import KernelBlock, make_block
from .core import SmallCore
from .designs import Core, make_core
from .input_stage import StagedCore
from .network.block import NetworkBlock
from .registers import registers
from .top import Top
from .verilog import convert

log = logging.getLogger(__name__)

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
#: The datasheet works out the stalls for these clocks.
_CLOCKS_MHZ = (1, 4, 12, 25, 48, 100)


@dataclass(frozen=True)
class Export:
    design: str = "vf"
    preset: str = "small"
    config: Config = field(default_factory=Config)
    model: Model = field(default_factory=Model.load)
    #: The top module's name; by default `ecgate_vf` or `ecgate_rhythm`.
    name: str | None = None
    axi: bool = False
    #: With one, an input stage stands before the core.
    adc: Adc | None = None

    def files(self, millivolts: Floats) -> dict[str, str]:
        """Each file's text by name. The testbench plays `millivolts`, at the rate of the core's input."""
        config, design, name = (
            self.config,
            choose(self.design, self.config),
            self.name or f"ecgate_{self.design}",
        )
        core = make_core(self.design, self.preset, config, self.model)
        staged = StagedCore(core, self.adc, config) if self.adc else None
        whole = staged or core
        top = Top(whole, config.channels, self.axi)
        verilog = convert(top, name)
        samples, codes = self._vectors(millivolts, staged)
        sample_bits = len(whole.i.payload)
        expected = [word for answer in rounds(codes, design, config, self.model) for word in answer.tolist()]
        table = design.words(self.model, config)
        pulses = pulses_of(codes, config, self.model).tolist() if design.has_beats else None
        weights = image.image(self.model.networks) if design.has_beats and self.model.networks else None
        facts = {
            "pulses": pulses,
            "weights": weights,
            "image": image,
            "capacity": CAPACITY,
            "name": name,
            "export": self,
            "core": whole,
            "stage": staged and staged.stage,
            "stalls": _stalls(whole, self.adc.hz if self.adc else INPUT_HZ * config.channels, config),
            "sample_bits": sample_bits,
            "version": importlib.metadata.version("ecgate"),
            "port": {plain: port for plain, (port, _) in top.ports.items()},
            "ports": [
                (plain, port, "out" if member.flow is Out else "in", Shape.cast(member.shape).width)
                for plain, (port, member) in top.ports.items()
            ],
            "registers": registers(design.table, table, config),
            "samples": len(samples),
            "words": len(expected),
            "patience": whole.reset_cycles
            + whole.latency_cycles
            + 1000
            + 4 * (staged.stage.depth if staged else 0),
            "input_hz": INPUT_HZ,
            "formats": formats,
            "results": results,
        }
        optional = {
            f"{name}.lst": isinstance(core, SmallCore) and core.program.listing(),
            f"{name}_pulses.hex": pulses is not None and _hex([*pulses, -1], 32),
            f"{name}_weights.hex": weights and _hex(weights, 16),
        }
        return {
            f"{name}.v": _TEMPLATES.get_template("heading.v").render(facts) + verilog,
            f"{name}.md": _TEMPLATES.get_template("datasheet.md").render(facts),
            f"{name}.core": _TEMPLATES.get_template("fusesoc.core").render(facts),
            f"{name}_tb.v": _TEMPLATES.get_template("testbench.v").render(facts),
            f"{name}_samples.hex": _hex(samples.tolist(), sample_bits),
            f"{name}_results.hex": _hex(expected, 16),
            f"{name}_table.hex": _hex(table, 16),
        } | {file: text for file, text in optional.items() if text}

    def _vectors(self, millivolts: Floats, staged: StagedCore | None) -> tuple[Integers, Integers]:
        """What the testbench offers, and the whole segments of sample codes that the core then gets."""
        size = 2 * self.config.segment
        if not staged:
            codes = interleaved(encode_samples(millivolts[: len(millivolts) // size * size])[0], self.config)
            return codes, codes
        model = staged.stage.filter
        counts = model.adc.counts(millivolts)
        codes = model(counts)
        length = len(codes) // size * size
        return counts[: model.needed(length)], codes[:length]

    def block_files(self, block: str) -> dict[str, str]:
        name, made = self.name or f"ecgate_{block}", make_block(block, self.config, self.model, self.preset)
        if self.preset == "fast" and isinstance(made, KernelBlock | NetworkBlock):
            log.warning(f"warning: --preset has no effect on the block '{block}', which is the same in both")
        if self.model.name != "default" and "load" not in made.signature.members:
            log.warning(f"warning: --model has no effect on the block '{block}', which holds no table")
        return {f"{name}.v": convert(made, name)}


def save(files: dict[str, str], out: Path, inputs: list[Path]) -> list[Path]:
    for name in files:
        refuse_overwrite(out / name, inputs)
    return [write(out / name, text) for name, text in files.items()]


def _hex(words: list[int], bits: int) -> str:
    return "".join(f"{word & (1 << bits) - 1:0{(bits + 3) // 4}x}\n" for word in words)


def _stalls(core: Core | StagedCore, rate_hz: float, config: Config) -> list[tuple[int, float, int]]:
    """For each clock that keeps up: its MHz, the longest stall in ms, and the samples that come meanwhile."""
    longest = core.latency_cycles + core.reset_cycles
    least_hz = core.worst_cycles * config.channels * INPUT_HZ / (2 * config.segment)
    return [
        (mhz, longest / mhz / 1e3, math.ceil(longest * rate_hz / mhz / 1e6) + config.channels)
        for mhz in _CLOCKS_MHZ
        if mhz * 1e6 >= least_hz
    ]
