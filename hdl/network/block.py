"""The network unit on its own, with a working memory and streams."""

from amaranth import Array, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component

from ...golden.network import layout
from ...golden.network.image import image
from ...golden.network.layout import INTERFACES
from ...golden.network.settings import Networks
from ..component import SCRATCH_MEMORY, TABLE_WRITE, gives, takes
from .unit import ACTIVATION_SHAPE, NetworkUnit, cycles


class NetworkBlock(Component):
    """Takes a network's number, its wave and its features on `i`, and gives its outputs on `o`.

    `load` replaces the weights while `i` waits for a number. One run of each network takes at most `cycles`
    clocks. Bit-true to `golden.network.unit.block_model`.
    """

    def __init__(self, networks: Networks) -> None:
        self._unit = NetworkUnit(image(networks))
        passing = sum(each.words + 2 * len(each.outputs) + 2 for each in INTERFACES.values())
        running = sum(cycles(networks)[: len(INTERFACES)])  # the block has no memory for the arrest network
        self.cycles, self.reset_cycles = running + passing, layout.MEMORY + 1
        ports = {"i": takes(ACTIVATION_SHAPE), "o": gives(ACTIVATION_SHAPE), "load": takes(TABLE_WRITE)}
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.unit = unit = self._unit
        m.submodules.memory = memory = Memory(
            shape=ACTIVATION_SHAPE, depth=layout.MEMORY, init=[], attrs=SCRATCH_MEMORY
        )
        read, write, space = memory.read_port(), memory.write_port(), unit.workspace
        address = Signal(range(layout.MEMORY))
        storing = Signal()
        network = Signal.like(unit.request.payload)
        m.d.comb += [
            read.addr.eq(Mux(space.busy, space.address, address)),
            write.addr.eq(read.addr),
            write.en.eq(space.store | storing),
            write.data.eq(Mux(space.busy, space.write, Mux(self.i.ready, self.i.payload, 0))),
            space.read.eq(read.data),
            self.o.payload.eq(read.data),
            unit.request.payload.eq(self.i.payload),
            unit.load.payload.eq(self.load.payload),
            unit.load.valid.eq(self.load.valid & self.load.ready),
        ]
        with m.If(storing):
            m.d.sync += address.eq(address + 1)

        def ends(lasts: list[int]) -> Value:
            return address == Array(lasts)[network]

        interfaces = INTERFACES.values()
        with m.FSM(name="block"):
            with m.State("clear"):
                m.d.comb += storing.eq(1)
                with m.If(address.all()):
                    m.next = "number"
            with m.State("number"):
                m.d.comb += [self.i.ready.eq(1), self.load.ready.eq(1), unit.request.valid.eq(self.i.valid)]
                m.d.sync += [
                    network.eq(self.i.payload),
                    address.eq(Array(each.wave for each in interfaces)[unit.request.payload]),
                ]
                with m.If(self.i.valid):
                    m.next = "inputs"
            with m.State("inputs"):
                m.d.comb += [self.i.ready.eq(1), storing.eq(self.i.valid)]
                with m.If(
                    storing & ends([each.wave + each.samples * each.channels - 1 for each in interfaces])
                ):
                    m.d.sync += address.eq(layout.FEATURES)
                with m.If(storing & ends([layout.FEATURES + each.feature_count - 1 for each in interfaces])):
                    m.d.sync += address.eq(layout.OUTPUTS)
                    m.next = "run"
            with m.State("run"):
                m.d.comb += unit.reply.ready.eq(1)
                with m.If(unit.reply.valid):
                    m.next = "read"
            with m.State("read"):
                m.next = "give"
            with m.State("give"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += address.eq(address + 1)
                    m.next = "read"
                    with m.If(ends([layout.OUTPUTS + len(each.outputs) - 1 for each in interfaces])):
                        m.next = "number"
        return m
