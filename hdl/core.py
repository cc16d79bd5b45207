"""The small preset: one sequencer runs every block in turn, beside the Burg unit and any network unit."""

import functools
from types import SimpleNamespace

from amaranth import C, Cat, DomainRenamer, Elaboratable, EnableInserter, Module, ResetInserter, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Component, In, Out

from ..golden.config import Config
from ..golden.designs import Design
from ..golden.model import Model
from ..golden.network.image import image
from .component import RESULT_SHAPE, SAMPLE_SHAPE, TABLE_WRITE, gives, takes
from .microcode.places import Port
from .microcode.program import Program, compile_kernel
from .microcode.sequencer import LENT, Sequencer
from .network import unit as network
from .store import SharedStore
from .vf.burg import SHARED_INTERVAL, Burg

#: The units that stop while they have no work.
UNITS = ("sequencer", "burg", "networks")


@functools.cache
def _program(design: Design, config: Config, networks: bool) -> Program:
    burg = SimpleNamespace(samples=Port("to_burg", SHARED_INTERVAL), reflections=Port("from_burg"))
    records = (design.sized_state(config), design.constants.of(config), design.table, burg)
    if not design.has_beats:
        return compile_kernel(design.step, (*records, Port("i"), Port("o")))
    unit = SimpleNamespace(fitted=networks, request=Port("to_networks"), reply=Port("from_networks"))
    arguments = (*records, unit, Port("i"), Port("o"), Port("pulses"))
    return compile_kernel(design.step, arguments, grouping=False)


class SmallCore(Component):
    """Takes 250 Hz samples on `i` and gives the packets of `golden.results` on `o`.

    `i` stalls while the core computes. `load` writes the table, which starts as `model`; it is ready exactly
    when `i` is. At most `worst_cycles` clocks per segment, and `reset_cycles` more after a reset. Bit-true to
    `golden.engines.FixedCore`.

    The rhythm design has `r_pulse`, high for one clock at each prompt R pulse, and the network unit if `model`
    has networks. While `idle` is high, no register changes until something is offered on `i` or `load`.
    `large_memory` puts the memories into an iCE40's single-port RAM, which has no first contents.

    With both, the core is `flashed`: its program shares the weights' memory. Until `programmed` is high it drops
    samples, and takes the program through `load` as it would take weights. It then goes by the rules until the
    weights and `use_networks` have come. A sample and a word for `load` must not be offered together.

    Each of the `UNITS` has a clock enable. With `own_clocks`, these come out as the bits of `awake` instead, and
    each unit is in the domain of its name, whose clock must tick exactly when its bit is high. A simulator then
    spends no time on a unit that sleeps.
    """

    def __init__(
        self,
        design: Design,
        config: Config,
        model: Model,
        large_memory: bool = False,
        parallel_burg: bool = False,
        own_clocks: bool = False,
    ) -> None:
        networks = model.networks if design.has_beats else None
        self._has_beats = design.has_beats
        self.program = _program(design, config, bool(networks))
        self._networks = networks and network.NetworkUnit(None if large_memory else image(networks))
        self._burg = burg = Burg(config, parallel_burg)
        shapes = {
            "i": SAMPLE_SHAPE,
            "o": RESULT_SHAPE,
            "to_burg": burg.i.payload.shape(),
            "from_burg": burg.o.payload.shape(),
        }
        if unit := self._networks:
            shapes |= {
                "to_networks": unit.request.payload.shape(),
                "from_networks": unit.reply.payload.shape(),
            }
        table = design.words(model.replace(networks=None) if large_memory else model, config)
        self.flashed = large_memory and bool(networks)
        workspace = networks and network.WORKSPACE
        self._sequencer = Sequencer(
            self.program, shapes, table, large_memory, workspace, outside=self.flashed
        )
        self.reset_cycles = self.program.reset_cycles + 2
        # The sequencer has other work while the Burg unit runs. It then reads a coefficient every second clock.
        waiting = max(0, burg.latency - self.program.timing.between("to_burg", "from_burg")) + config.order
        waiting += network.worst_cycles(networks) if networks else 0
        waiting += network.MOST_RUNS * self.flashed  # an instruction is fetched again after each
        waiting *= config.leads
        self.worst_cycles = self.latency_cycles = self.busy_cycles = self.program.worst_cycles + waiting
        ports = {
            "i": takes(SAMPLE_SHAPE),
            "o": gives(RESULT_SHAPE),
            "load": takes(TABLE_WRITE),
            "idle": Out(1),
        }
        ports |= {"programmed": In(1)} if self.flashed else {}
        ports |= {"awake": Out(len(UNITS))} if own_clocks else {}
        super().__init__(ports | ({"r_pulse": Out(1)} if design.has_beats else {}))

    def _add(self, m: Module, name: str, unit: Elaboratable, awake: Value) -> None:
        if "awake" in self.signature.members:
            m.d.comb += self.awake[UNITS.index(name)].eq(awake)
            m.submodules[name] = DomainRenamer({"sync": name, LENT: "sync"})(unit)
        else:
            m.submodules[name] = DomainRenamer({LENT: "sync"})(EnableInserter(awake)(unit))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sequencer, burg, unit = self._sequencer, self._burg, self._networks
        if self.flashed:  # it must see that its program's memory is borrowed
            self._add(m, "sequencer", ResetInserter(~self.programmed)(sequencer), C(1))
        else:
            self._add(m, "sequencer", sequencer, ~unit.workspace.busy | unit.reply.valid if unit else C(1))
        # In the VF core it works a third of the time, and its enable would be the longest path.
        self._add(m, "burg", burg, burg.i.valid | ~burg.i.ready if self._has_beats else C(1))
        wiring.connect(m, wiring.flipped(self.i), sequencer.i)
        wiring.connect(m, wiring.flipped(self.load), sequencer.load)
        wiring.connect(m, sequencer.to_burg, burg.i)
        wiring.connect(m, burg.o, sequencer.from_burg)
        wiring.connect(m, sequencer.o, wiring.flipped(self.o))
        if "pulses" in self.program.outputs:
            m.d.comb += sequencer.pulses.ready.eq(1)
            m.d.sync += self.r_pulse.eq(sequencer.pulses.valid)
        m.d.comb += self.idle.eq(self.i.ready & ~getattr(self, "r_pulse", C(0)))
        if unit:
            self._add(m, "networks", unit, Cat(unit.request.valid, unit.reply.ready, unit.load.valid).any())
            wiring.connect(m, sequencer.to_networks, unit.request)
            wiring.connect(m, unit.reply, sequencer.from_networks)
            wiring.connect(m, unit.workspace, sequencer.shared)
            m.d.comb += [
                unit.load.payload.eq(self.load.payload),
                unit.load.valid.eq(self.load.valid & self.load.ready),
            ]
        if unit and self.flashed:
            m.submodules.store = store = SharedStore()
            wiring.connect(m, sequencer.store, store.program)
            wiring.connect(m, unit.weights, store.weights)
            m.d.comb += store.programmed.eq(self.programmed)
            with m.If(~self.programmed):
                m.d.comb += [self.i.ready.eq(1), self.load.ready.eq(1)]
        return m
