"""A core under the port names that users see."""

from amaranth import Module, Mux, ResetSignal, Signal
from amaranth.lib.wiring import Component, In, Out

from ..golden import results
from .component import RESULT_SHAPE, TABLE_WRITE


class Packets(Component):
    """Follows a stream of result words, and says whether the word on offer is the first or last of its packet."""

    def __init__(self) -> None:
        super().__init__({"word": In(RESULT_SHAPE), "passing": In(1), "first": Out(1), "last": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        left = Signal(range(results.SECOND_WORDS))
        m.d.comb += [self.first.eq(left == 0), self.last.eq(left == 1)]
        with m.If(self.passing):
            length = Mux(self.word & results.BEAT, results.BEAT_WORDS, results.SECOND_WORDS)
            m.d.sync += left.eq(Mux(self.first, length, left) - 1)
        return m


class Top(Component):
    """Flat ports around a core: plain valid/ready streams, or AXI4-Stream. `docs/integration.md` lists them."""

    def __init__(self, core: Component, channels: int = 1, axi: bool = False) -> None:
        self._core, self._channels = core, channels
        channel_bits = (channels - 1).bit_length()
        #: Each port by its plain name, as its name on this module and its direction.
        self.ports = {
            "sample_data": ("s_axis_tdata", In(core.i.payload.shape())),
            "sample_valid": ("s_axis_tvalid", In(1)),
            "sample_ready": ("s_axis_tready", Out(1)),
            "result_data": ("m_axis_tdata", Out(RESULT_SHAPE)),
            "result_channel": ("m_axis_tid", Out(channel_bits)),
            "result_last": ("m_axis_tlast", Out(1)),
            "result_valid": ("m_axis_tvalid", Out(1)),
            "result_ready": ("m_axis_tready", In(1)),
            "table_write": ("s_axis_table_tdata", In(TABLE_WRITE.size)),
            "table_valid": ("s_axis_table_tvalid", In(1)),
            "table_ready": ("s_axis_table_tready", Out(1)),
            "shock": ("shock", Out(channels)),
        }
        #: The core's ports that are no streams, which keep their names.
        self._pins = {name: member for name, member in core.signature.members.items() if member.is_port}
        self.ports |= {name: (name, member) for name, member in self._pins.items()}
        self.ports = {
            plain: (name if axi else plain, member)
            for plain, (name, member) in self.ports.items()
            if channels > 1 or not plain.endswith("_channel")
        }
        super().__init__(dict(self.ports.values()))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        m.submodules.packets = packets = Packets()
        port = {plain: getattr(self, name) for plain, (name, _) in self.ports.items()}
        running = ~ResetSignal()
        m.d.comb += [
            core.i.payload.eq(port["sample_data"]),
            core.i.valid.eq(port["sample_valid"]),
            port["sample_ready"].eq(core.i.ready & running),
            port["result_data"].eq(core.o.payload),
            port["result_last"].eq(packets.last),
            port["result_valid"].eq(core.o.valid & running),
            core.o.ready.eq(port["result_ready"]),
            core.load.payload.eq(port["table_write"]),
            core.load.valid.eq(port["table_valid"] & running),
            port["table_ready"].eq(core.load.ready & running),
            packets.word.eq(core.o.payload),
            packets.passing.eq(core.o.valid & core.o.ready),
        ]
        m.d.comb += [port[name].eq(getattr(core, name)) for name in self._pins]
        shock = self.shock
        if self._channels > 1:
            channel = port["result_channel"]
            with m.If(packets.passing & packets.last):
                m.d.sync += channel.eq(Mux(channel == self._channels - 1, 0, channel + 1))
            shock = shock.bit_select(channel, 1)
        with m.If(packets.passing & packets.first & (packets.word & results.BEAT == 0)):
            m.d.sync += shock.eq((packets.word & results.SHOCK).any())
        return m
