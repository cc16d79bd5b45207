"""What the regression checks: exported Verilog, each piece with the model that it must equal."""

from collections.abc import Callable
from dataclasses import dataclass

from ...golden.blocks import BLOCKS, burg_model
from ...golden.config import Config
from ...golden.designs import choose
from ...golden.engines import interleaved, rounds
from ...golden.formats import Integers
from ...golden.model import Model
from ...hdl.blocks import KernelBlock, make_block
from ...hdl.designs import make_core
from ...hdl.top import Top
from ...hdl.verilog import convert
from .stimuli import block_input
from .streams import Dut


@dataclass(frozen=True)
class Subject:
    name: str
    dut: Dut
    #: Its input words when a core gets these sample codes.
    stimulus: Callable[[Integers], Integers]
    #: The fixed model's answer to each input packet, with a given model in the table.
    answers: Callable[[Integers, Model], list[Integers]]
    #: Words per input packet, and the most clocks for one and for a reset.
    packet: int
    cycles: int
    reset_cycles: int
    #: The table that loads a model, if the subject has one.
    table: Callable[[Model], list[int]] | None = None


def block_subject(name: str, config: Config, model: Model, preset: str = "small") -> Subject:
    block, top = make_block(name, config, model, preset), f"ecgate_{name}"
    dut = Dut(convert(block, top), top)

    def stimulus(codes: Integers) -> Integers:
        return block_input(name, codes, config, model)

    if not isinstance(block, KernelBlock):
        return Subject(
            name, dut, stimulus, lambda words, _: burg_model(words, config), config.segment, block.cycles, 0
        )
    return Subject(
        name,
        dut,
        stimulus,
        lambda words, loaded: BLOCKS[name].model(words, config, loaded),
        BLOCKS[name].packet(config),
        block.cycles,
        block.program.reset_cycles + 2,
    )


def core_subject(design: str, config: Config, model: Model, preset: str = "small") -> Subject:
    """With several channels, each gets the signal shifted by a different amount, and a packet is a round of all."""
    core, top, chosen = make_core(design, preset, config, model), f"ecgate_{design}", choose(design, config)
    channels, size = config.channels, 2 * config.segment
    dut = Dut(
        convert(Top(core, channels), top),
        top,
        ("sample_valid", "sample_ready", "sample_data"),
        ("result_valid", "result_ready", "result_data"),
        ("table_valid", "table_ready", "table_write"),
    )

    return Subject(
        f"{design} core",
        dut,
        lambda codes: interleaved(codes, config),
        lambda words, loaded: rounds(words, chosen, config, loaded),
        size * channels,
        core.worst_cycles * channels,
        core.reset_cycles + core.latency_cycles - core.worst_cycles,
        lambda loaded: chosen.words(loaded, config),
    )
