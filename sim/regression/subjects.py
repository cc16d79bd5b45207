"""What the regression checks: exported Verilog, each piece with the model that it must equal."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from amaranth import Module, Signal
from amaranth.lib.wiring import Component, Out

from ...golden.blocks import BLOCKS, burg_model
from ...golden.config import Config
from ...golden.designs import choose, filled_table
from ...golden.engines import pulses_of, rounds
from ...golden.formats import SAMPLE, WORD, Integers
from ...golden.model import Model
from ...golden.network.unit import block_model
from ...golden.rhythm.arrest.watch import UNKNOWN
from ...golden.storage import table_words
from ...hdl.blocks import make_block
from ...hdl.component import WORD_SHAPE, gives, takes
from ...hdl.designs import make_core
from ...hdl.microcode.pipeline import Pipeline
from ...hdl.microcode.places import Port
from ...hdl.microcode.program import compile_kernel
from ...hdl.microcode.sequencer import Sequencer
from ...hdl.plumbing import gathered, scatter
from ...hdl.top import Top
from ...hdl.verilog import convert
from . import corners, network, ports
from .stimuli import block_input, in_turn
from .streams import Dut

_PULSE, _IDLE = "r_pulse", "idle"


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
    #: Input words of its own, beside what the signals give it.
    corners: Integers | None = None
    channels: int = 1
    #: The model of its `Dut.pulse`, like `answers`.
    pulses: Callable[[Integers, Model], Integers] | None = None
    #: Whether its table port takes the weights of other networks.
    has_networks: bool = False
    #: The same with another word `compressions` in its table, if that has one.
    told: Callable[[int], "Subject"] | None = None


class _WordByWord(Component):
    """A kernel as a `Pipeline`, with the streams of a sequencer."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._pipeline = Pipeline(function, (Port("i"), Port("o")))
        self.cycles = (
            self._pipeline.latency + len(self._pipeline.i.payload) + len(self._pipeline.o.payload) + 2
        )
        super().__init__({"i": takes(WORD_SHAPE), "o": gives(WORD_SHAPE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.pipeline = pipeline = self._pipeline
        packets, giving = gathered(m, self.i, len(pipeline.i.payload), "packet"), Signal()
        free = pipeline.i.ready & ~giving
        given = scatter(m, giving, list(pipeline.o.payload), self.o, "answer")
        m.d.comb += [
            pipeline.i.payload.eq(packets.payload),
            pipeline.i.valid.eq(packets.valid & free),
            packets.ready.eq(free),
        ]
        m.d.sync += giving.eq(pipeline.o.valid | giving & ~given)
        return m


def arithmetic_subject(config: Config, pipelined: bool = False) -> Subject:
    """The datapath that kernels are compiled to, which no design drives to the ends of its words."""
    if pipelined:
        datapath = _WordByWord(corners.arithmetic)
        cycles, reset_cycles = datapath.cycles, 0
    else:
        datapath = Sequencer(program := compile_kernel(corners.arithmetic, (Port("i"), Port("o"))))
        cycles, reset_cycles = program.worst_cycles, program.reset_cycles + 2
    return Subject(
        "arithmetic",
        Dut(convert(datapath, "ecgate_arithmetic"), "ecgate_arithmetic"),
        lambda codes: codes[: len(codes) // 50 * 50 : 25] << WORD.bits - SAMPLE.bits,
        lambda words, _: corners.arithmetic_model(words),
        2,
        cycles,
        reset_cycles,
        corners=corners.corner_words("arithmetic", config),
    )


def block_subject(name: str, config: Config, model: Model, preset: str = "small") -> Subject:
    if name == "network":
        return network_subject(config, model)
    block, top = make_block(name, config, model, preset), f"ecgate_{name}"
    loads = "load" in block.signature.members

    def answers(words: Integers, loaded: Model) -> list[Integers]:
        return burg_model(words, config) if name == "burg" else BLOCKS[name].model(words, config, loaded)

    def table(loaded: Model) -> list[int]:
        return table_words(filled_table(BLOCKS[name].records()[2], loaded, config))

    return Subject(
        name,
        Dut(convert(block, top), top, table=("load__valid", "load__ready", "load__payload") if loads else ()),
        lambda codes: block_input(name, codes, config, model),
        answers,
        config.segment if name == "burg" else BLOCKS[name].packet(config),
        block.cycles,
        block.reset_cycles,
        table if loads else None,
        corners.corner_words(name, config),
    )


def network_subject(config: Config, model: Model) -> Subject:
    """A packet is one run of each network."""
    block, top = make_block("network", config, model), "ecgate_network"

    def answers(words: Integers, loaded: Model) -> list[Integers]:
        assert loaded.networks
        runs = block_model(words, loaded.networks)
        return [np.concatenate(pair) for pair in zip(runs[::2], runs[1::2], strict=True)]

    return Subject(
        "network",
        Dut(convert(block, top), top, table=("load__valid", "load__ready", "load__payload")),
        lambda codes: network.stimulus(codes, config, model),
        answers,
        network.PACKET,
        block.cycles,
        block.reset_cycles,
        corners=network.corners(),
        has_networks=True,
    )


def core_dut(component: Top, top: str) -> Dut:
    """Every output of the core is a handshake, the R pulse or `idle`, or has a model in `ports`."""
    handshakes = ("sample_ready", "result_valid", "table_ready")
    outputs = [name for name, (_, member) in component.ports.items() if member.flow is Out]
    others = [name for name in outputs if name not in (*handshakes, "result_data", _PULSE, _IDLE)]
    ports.require_models(others)
    return Dut(
        convert(component, top),
        top,
        ("sample_valid", "sample_ready", "sample_data"),
        ("result_valid", "result_ready", "result_data", *others),
        ("table_valid", "table_ready", "table_write"),
        levels=tuple(name for name in others if not name.startswith("result_")),
        in_reset=handshakes,
        pulse=_PULSE * (_PULSE in outputs),
        idle=_IDLE * (_IDLE in outputs),
    )


def core_subject(design: str, config: Config, model: Model, preset: str = "small") -> Subject:
    """With several channels, each gets the signal shifted by a different amount, and a packet is a round of all."""
    core, top, chosen = make_core(design, preset, config, model), f"ecgate_{design}", choose(design, config)
    channels, leads = config.channels, config.leads
    subject = Subject(
        f"{design} core",
        core_dut(Top(core, channels), top),
        lambda codes: in_turn(codes, config),
        lambda words, loaded: rounds(words, chosen, config, loaded),
        2 * config.segment * channels * leads,
        core.worst_cycles * channels,
        core.reset_cycles + core.latency_cycles - core.worst_cycles,
        lambda loaded: chosen.words(loaded, config),
        channels=channels,
    )

    def told(compressions: int) -> Subject:
        def table(loaded: Model) -> list[int]:
            words = chosen.words(loaded, config)
            words[chosen.table.address("compressions")] = compressions
            return words

        return replace(
            subject,
            answers=lambda words, loaded: rounds(words, chosen, config, loaded, compressions),
            # A pulse follows the last lead's sample.
            pulses=lambda words, loaded: (pulses_of(words, config, loaded, compressions) + 1) * leads - 1,
            table=table,
            told=told,
        )

    return told(UNKNOWN) if chosen.has_beats else subject
