"""A UART: 8 data bits, no parity, 1 stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import Component, In, Out

from ..common.errors import InputError
from .component import gives, takes


def makes_baud(clock_hz: float, baud: int) -> bool:
    divisor = round(clock_hz / baud) if baud > 0 else 0
    return divisor >= 4 and abs(clock_hz / divisor / baud - 1) <= 0.02


def clocks_per_bit(clock_hz: float, baud: int) -> int:
    """Refuses a rate that the clock cannot make within 2 %."""
    if not makes_baud(clock_hz, baud):
        raise InputError(
            f"a {clock_hz / 1e6:g} MHz clock cannot make {baud} baud; choose a rate within 2 % of the clock "
            "divided by a whole number of at least 4"
        )
    return round(clock_hz / baud)


class Transmitter(Component):
    """Sends each byte of `i` on `tx`, with no gap between bytes that are ready."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"i": takes(8), "tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(range(self._divisor))
        bits = Signal(9)  # what is still to go out; the stop bit marks the end
        m.d.sync += timer.eq(timer + 1)
        with m.If(timer == self._divisor - 1):
            m.d.comb += self.i.ready.eq(bits == 0)
            m.d.sync += [timer.eq(0), self.tx.eq(bits[0] | self.i.ready & ~self.i.valid), bits.eq(bits >> 1)]
            with m.If(self.i.ready & self.i.valid):
                m.d.sync += bits.eq(Cat(self.i.payload, 1))
        return m


class Receiver(Component):
    """Offers each byte from `rx` on `o` for one clock, so `o` must be ready. Drops a byte with no stop bit."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"rx": In(1, init=1), "o": gives(8)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        timer = Signal(range(self._divisor))
        bit = Signal(range(10))
        busy = Signal()
        was_high = Signal()
        m.d.sync += [timer.eq(timer + 1), was_high.eq(line)]
        with m.If(~busy):
            # Starting half-way puts each sample in the middle of its bit.
            m.d.sync += [timer.eq((self._divisor + 1) // 2), bit.eq(0), busy.eq(was_high & ~line)]
        with m.Elif(timer == self._divisor - 1):
            m.d.sync += [timer.eq(0), bit.eq(bit + 1), self.o.payload.eq(Cat(self.o.payload[1:], line))]
            with m.If((bit == 0) & line | (bit == 9)):
                m.d.sync += busy.eq(0)
                m.d.comb += self.o.valid.eq((bit == 9) & line)
        return m
