"""A core behind a UART, with as little around it as possible. `docs/boards.md` describes the bytes."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import Component, In, Out

from ..golden import results
from .component import TABLE_WRITE
from .device.flash import FLASH_PORTS
from .device.loader import Loader
from .plumbing import join, new_stream
from .top import Packets
from .uart import Receiver, Transmitter

#: Bytes that can wait while the core computes and sends its result. At one baud rate both ways, a result
#: lets 21 bytes in; computing adds about 10 at 115,200 baud and 12 MHz.
_BUFFER = 256


class Bridge(Component):
    """Each byte carries seven bits. Its top bit marks the last byte of a command, or the first of a packet.

    A command is four bytes, most significant first: 24 bits of payload, and above them a bit that is 0 for
    a sample or 1 for a table write. A result word is three bytes, most significant first.

    With `flash_clock_hz`, the bridge's clock, the core's program and weights come from the flash before any command is
    obeyed, and `fault` is high unless they were right.
    """

    def __init__(self, core: Component, divisor: int, flash_clock_hz: float | None = None) -> None:
        self._core, self._divisor, self._flash_clock_hz = core, divisor, flash_clock_hz
        flash = FLASH_PORTS | {"fault": Out(1), "fault_out": Out(1)} if flash_clock_hz else {}
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "shock": Out(1)} | flash)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        m.submodules.receiver = receiver = Receiver(self._divisor)
        m.submodules.transmitter = transmitter = Transmitter(self._divisor)
        m.submodules.buffer = buffer = SyncFIFOBuffered(width=8, depth=_BUFFER + 1)
        m.submodules.packets = packets = Packets()
        m.d.comb += [receiver.rx.eq(self.rx), self.tx.eq(transmitter.tx)]
        wiring.connect(m, receiver.o, buffer.w_stream)

        command = Signal(25, reset_less=True)
        complete = Signal()
        writes = new_stream(TABLE_WRITE, "host_writes")
        booting = Signal()
        if self._flash_clock_hz:
            m.submodules.weights = loader = Loader(core.program.words)
            m.d.comb += [
                booting.eq(loader.boot(m, self, self._flash_clock_hz)),
                core.programmed.eq(loader.programmed),
                self.fault.eq(loader.fault),
                self.fault_out.eq(loader.fault),
            ]
            join(m, loader.merged(m, writes), core.load)
        else:
            join(m, writes, core.load)
        m.d.comb += buffer.r_en.eq(~complete & ~booting)
        with m.If(buffer.r_rdy & buffer.r_en):
            m.d.sync += [command.eq(Cat(buffer.r_data[:7], command)), complete.eq(buffer.r_data[7])]
        with m.If(core.i.valid & core.i.ready | writes.valid & writes.ready):
            m.d.sync += complete.eq(0)
        m.d.comb += [
            core.i.payload.eq(command),
            core.i.valid.eq(complete & ~command[24]),
            writes.payload.eq(command),
            writes.valid.eq(complete & command[24]),
        ]

        word = Signal(16, reset_less=True)
        pending = Signal(range(4))
        first = Signal()
        m.d.comb += [
            core.o.ready.eq(pending == 0),
            packets.word.eq(core.o.payload),
            packets.passing.eq(core.o.valid & core.o.ready),
            transmitter.i.valid.eq(pending != 0),
            transmitter.i.payload.eq(
                Cat(Mux(pending == 3, word[14:], Mux(pending[1], word[7:14], word[:7])), first)
            ),
        ]
        with m.If(packets.passing):
            m.d.sync += [word.eq(core.o.payload), pending.eq(3), first.eq(packets.first)]
        with m.If(transmitter.i.valid & transmitter.i.ready):
            m.d.sync += [pending.eq(pending - 1), first.eq(0)]
        with m.If(first & (word & results.BEAT == 0)):
            m.d.sync += self.shock.eq((word & results.SHOCK).any())
        return m
