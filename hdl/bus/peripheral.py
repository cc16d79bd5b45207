"""A core behind a bus, with the registers of `map`."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import Component, In, Out

from ..component import TABLE_WRITE
from ..plumbing import new_stream
from ..top import Top
from .decoder import Decoder
from .map import SAMPLE_DEPTH, RegisterMap
from .packets import ALARMS, SECOND
from .results import Latest, PacketQueue, alarms_of
from .slaves import find_bus


class Peripheral(Component):
    """The bus takes the place of `Top`'s streams for results and the table. Its other ports stay, and `irq` is new.

    Samples come by their stream or by their register, which goes first.
    """

    def __init__(self, core: Component, registers: RegisterMap, bus: str, axi: bool = False) -> None:
        self._map, self._slave = registers, find_bus(bus)()
        self._top = Top(core, registers.channels, axi)
        passed = [name for name in self._top.ports if not name.startswith(("result_", "table_"))]
        #: Each port by its plain name, as its name on this module and its direction.
        self.ports = {name: (name, member) for name, (member, _) in self._slave.PORTS.items()}
        self.ports |= {"irq": ("irq", Out(1))} | {name: self._top.ports[name] for name in passed}
        super().__init__(dict(self.ports.values()))

    def elaborate(self, platform: object) -> Module:
        m, channels = Module(), self._map.channels
        inner = {plain: getattr(self._top, name) for plain, (name, _) in self._top.ports.items()}
        outer = {plain: getattr(self, name) for plain, (name, _) in self.ports.items()}
        latest, queue = Latest(channels), PacketQueue(channels, self._map.result_depth)
        samples = SyncFIFOBuffered(width=len(inner["sample_data"]), depth=SAMPLE_DEPTH)
        restarting = Signal()
        m.submodules.bus = self._slave
        for name, part in {"top": self._top, "latest": latest, "results": queue, "samples": samples}.items():
            m.submodules[name] = ResetInserter(restarting)(part)
        for name, (_, member) in self.ports.items():
            if not name.startswith(("irq", "idle", "sample_")):
                port = inner[name] if name in inner else getattr(self._slave, name)
                m.d.comb += port.eq(outer[name]) if member.flow is In else outer[name].eq(port)

        load, access = new_stream(TABLE_WRITE, "load"), self._slave.access
        registers = Decoder(m, access, self._map.registers, self._map.table_words, load)
        value = registers.value
        m.d.sync += restarting.eq(registers.writing["restart"])
        queued = samples.level != 0
        m.d.comb += [
            inner["table_write"].eq(load.payload),
            inner["table_valid"].eq(load.valid & ~restarting),
            load.ready.eq(inner["table_ready"] & ~restarting),
            samples.w_data.eq(access.request.data),
            samples.w_en.eq(registers.writing["sample"]),
            samples.r_en.eq(inner["sample_ready"]),
            inner["sample_data"].eq(Mux(queued, samples.r_data, outer["sample_data"])),
            inner["sample_valid"].eq(Mux(queued, samples.r_rdy, outer["sample_valid"])),
            outer["sample_ready"].eq(inner["sample_ready"] & ~queued & ~restarting),
            inner["result_ready"].eq(1),
        ]
        word = Cat(inner["result_data"], inner["result_last"], inner.get("result_channel", 0))
        for sink in (latest.i, queue.i):
            m.d.comb += [sink.valid.eq(inner["result_valid"]), sink.payload.eq(word)]

        # A packet's last word takes three clocks to reach `irq`.
        settling = Signal(3)
        m.d.sync += settling.eq(Cat(inner["result_valid"] | inner.get("r_pulse", 0), settling))
        idle = inner["idle"] & ~(queued | load.valid | restarting | settling.any() | inner.get("r_pulse", 0))
        state = value["state"]
        m.d.comb += [
            outer["idle"].eq(idle & ~self._slave.busy),
            state.idle.eq(idle),
            state.sample_room.eq(samples.w_rdy),
            state.table_busy.eq(load.valid),
            state.overrun.eq(inner.get("overrun", 0)),
            state.packets.eq(queue.packets),
        ]
        self._show(m, registers, latest, queue)
        causes = {
            "second": latest.second,
            "change": latest.change,
            "beat": latest.beat,
            "event": latest.event,
            "r_pulse": inner.get("r_pulse", 0),
            "overflow": queue.dropped,
            "sample_lost": samples.w_en & ~samples.w_rdy,
        }
        self._interrupt(m, registers, causes | dict(zip(ALARMS, latest.raised, strict=True)), queue.o.valid)
        return m

    def _show(self, m: Module, registers: Decoder, latest: Latest, queue: PacketQueue) -> None:
        value, result = registers.value, registers.value["result"]
        m.d.comb += [
            latest.channel.eq(value["control"].channel),
            queue.collect.eq(value["control"].collect),
            value["seconds"].eq(latest.seconds),
            value["active_events"].eq(latest.active),
            value["alarms"].eq(alarms_of(latest.shown.status)),
            *(value[name].eq(latest.shown[name]) for name in SECOND),
            queue.o.ready.eq(registers.reading["result"]),
        ]
        with m.If(queue.o.valid):
            m.d.comb += [result[name].eq(queue.o.payload[name]) for name in ("word", "last", "channel")]
            m.d.comb += result.valid.eq(1)

    def _interrupt(self, m: Module, registers: Decoder, causes: dict[str, Any], has_results: Value) -> None:
        """A cause in the clock in which its bit is cleared stays pending."""
        pending, enabled = registers.value["irq_pending"], registers.value["irq_enable"]
        cleared = pending.shape()(Mux(registers.writing["irq_pending"], self._slave.access.request.data, 0))
        for name, cause in causes.items():
            held = Signal(name=f"{name}_pending")
            m.d.sync += held.eq(held & ~cleared[name] | cause)
            m.d.comb += pending[name].eq(held)
        m.d.comb += pending.results.eq(has_results)
        m.d.sync += self.irq.eq((pending.as_value() & enabled.as_value()).any())
