"""Measures a converter's own pace against the board's crystal."""

from amaranth import Cat, Module, Signal
from amaranth.lib.wiring import Component, In, Out

from ...golden.device.protocol import EXCESS_BITS
from .spi import clocks_per_instant

#: A count spans at most this many instants, so that it fits between two STATUS frames.
_MOST_INSTANTS = 64
#: It holds an error of one part in this many, three times what an ADS1298 may have.
_RANGE = 16


class RateMeter(Component):
    """Counts the clocks that some instants take, beyond the `nominal` clocks that they would take at 500 Hz.

    `word` is STATUS's `excess`. Its top bit is set when the count is complete; `clear` starts another.
    """

    def __init__(self, clock_hz: float) -> None:
        period = clocks_per_instant(clock_hz)
        fitting = max(1, min((_RANGE << EXCESS_BITS - 1) // period, _MOST_INSTANTS))
        self._instants = 1 << fitting.bit_length() - 1
        self.nominal = self._instants * period
        super().__init__({"instant": In(1), "clear": In(1), "word": Out(EXCESS_BITS + 1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        excess = Signal(EXCESS_BITS, reset_less=True)
        seen = Signal(range(self._instants + 1))
        begun = Signal()
        complete = seen[-1]
        with m.If(~complete):
            m.d.sync += excess.eq(excess + 1)
            with m.If(~begun):
                m.d.sync += excess.eq(-self.nominal)
            with m.If(self.instant):
                m.d.sync += [begun.eq(1), seen.eq(seen + begun)]
        with m.If(self.clear):
            m.d.sync += [begun.eq(0), seen.eq(0)]
        m.d.comb += self.word.eq(Cat(excess, complete))
        return m
