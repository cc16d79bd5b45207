"""Writes a core for another project: Verilog, datasheet, constraints, C header, and a testbench with vectors."""

import importlib.metadata
import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from amaranth import Shape
from amaranth.lib.wiring import Out
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...common.errors import InputError
from ...common.files import refuse_overwrite, write
from ...golden import formats, notes, results
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import choose
from ...golden.engines import interleaved, pulses_of, rounds
from ...golden.formats import Floats, Integers, encode_samples
from ...golden.input_stage import Adc
from ...golden.model import Model
from ...golden.network import image
from ...golden.network.layout import CAPACITY
from ..blocks import KernelBlock, make_block
from ..bus import packets
from ..bus.map import TABLE_OFFSET, RegisterMap
from ..bus.peripheral import Peripheral
from ..bus.slaves import find_bus
from ..core import SmallCore
from ..designs import make_core
from ..input_stage import StagedCore
from ..network.block import NetworkBlock
from ..top import Top
from ..verilog import convert
from .memories import ICE40_BLOCKS, hex_lines, ice40_blocks, split_contents
from .pace import Pace

log = logging.getLogger(__name__)

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
#: The clock of the SDC file, unless another is given.
CLOCK_MHZ = 25.0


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
    #: With one, registers take the place of the streams for results and the table.
    bus: str | None = None
    #: Whether the memories' first contents go into files of their own.
    readmemh: bool = False
    clock_mhz: float = CLOCK_MHZ
    #: Whether the working memory is marked for the SPRAM of an iCE40 UP5K.
    spram: bool = False

    def files(self, millivolts: Floats) -> dict[str, str]:
        """Each file's text by name. The testbench plays `millivolts`, at the rate of the core's input."""
        config, design = self.config, choose(self.design, self.config)
        name, bus = self.name or f"ecgate_{self.design}", self.bus is not None and find_bus(self.bus)
        # Behind a bus no released program can stumble over notes, and the register of events needs them.
        model = self.model.with_notes() if bus else self.model
        if self.spram and (model.networks or not design.has_beats):
            raise InputError(
                "--spram is for a rhythm core without networks; add --design rhythm --model rules"
            )
        core = make_core(self.design, self.preset, config, model, large_memory=self.spram)
        staged = StagedCore(core, self.adc, config) if self.adc else None
        whole = staged or core
        pace = Pace(whole, config, self.adc.hz if self.adc else INPUT_HZ * config.channels * config.leads)
        if not pace.least_hz <= self.clock_mhz * 1e6 <= 1e9:
            raise InputError(
                f"--clock {self.clock_mhz:g}: this core keeps up with real time from "
                f"{pace.least_hz / 1e6 + 0.0005:.3f} MHz on; give a clock between that and 1000"
            )
        registers = RegisterMap.of(design, config, model, len(whole.i.payload))
        if self.bus:
            top = Peripheral(whole, registers, self.bus, self.axi)
        else:
            top = Top(whole, config.channels, self.axi)
        verilog = convert(top, name)
        in_files, contents = split_contents(verilog)
        samples, codes = self._vectors(millivolts, staged)
        expected = [word for answer in rounds(codes, design, config, model) for word in answer.tolist()]
        pulses = pulses_of(codes, config, model).tolist() if design.has_beats and not bus else None
        weights = image.image(model.networks) if design.has_beats and model.networks else None
        facts: dict[str, Any] = {
            "pulses": pulses,
            "weights": weights,
            "image": image,
            "capacity": CAPACITY,
            "name": name,
            "export": self,
            "core": whole,
            "stage": staged and staged.stage,
            "pace": pace,
            "bus": bus,
            "map": registers,
            "table_offset": TABLE_OFFSET,
            "contents": contents,
            "blocks": ice40_blocks(verilog),
            "ice40_blocks": ICE40_BLOCKS,
            "version": importlib.metadata.version("ecgate"),
            "port": {plain: port for plain, (port, _) in top.ports.items()},
            "ports": [
                (plain, port, "out" if member.flow is Out else "in", Shape.cast(member.shape).width)
                for plain, (port, member) in top.ports.items()
            ],
            "samples": len(samples),
            "words": len(expected),
            "patience": whole.reset_cycles
            + whole.latency_cycles
            + 1000
            + 4 * (staged.stage.depth if staged else 0),
            "input_hz": INPUT_HZ,
            "formats": formats,
            "results": results,
            "notes": notes,
            "packets": packets,
        }

        def rendered(template: str) -> str:
            return _TEMPLATES.get_template(template).render(facts)

        files: dict[str, Any] = {
            f"{name}.v": rendered("heading.v") + (in_files if self.readmemh else verilog),
            f"{name}.md": rendered("datasheet.md"),
            f"{name}.h": bus and rendered("driver.h"),
            f"{name}.sdc": rendered("constraints.sdc"),
            f"{name}.core": rendered("fusesoc.core"),
            f"{name}_tb.v": rendered("bus_testbench.v" if bus else "testbench.v"),
            f"{name}_samples.hex": hex_lines(samples.tolist(), registers.sample_bits),
            f"{name}_results.hex": hex_lines(expected, 16),
            f"{name}_table.hex": hex_lines(registers.table_words, 16),
            f"{name}.lst": isinstance(core, SmallCore) and core.program.listing(),
            f"{name}_pulses.hex": pulses is not None and hex_lines([*pulses, -1], 32),
            f"{name}_weights.hex": weights and hex_lines(weights, 16),
        } | {each.file: self.readmemh and each.text for each in contents}
        return {file: text for file, text in files.items() if text}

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
        verilog = convert(made, name)
        verilog, contents = split_contents(verilog) if self.readmemh else (verilog, [])
        return {f"{name}.v": verilog} | {each.file: each.text for each in contents}


def save(files: dict[str, str], out: Path, inputs: list[Path]) -> list[Path]:
    for name in files:
        refuse_overwrite(out / name, inputs)
    return [write(out / name, text) for name, text in files.items()]
