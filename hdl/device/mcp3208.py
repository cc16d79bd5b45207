"""The controller of an MCP3208."""

from amaranth import C, Cat, Module, Signal
from amaranth.lib.wiring import Component

from ...golden.device.acquisition import Converter
from .spi import SPI_PINS, Spi, clocks_per_instant, converter_ports, forward_pins

_START_SINGLE_ENDED = 0b11


class Mcp3208(Component):
    """Converts the eight inputs in turn, 500 times a second. Mid-scale is zero.

    The chip drives a null bit before each code. Where the pull-up shows instead, the reading is off and
    `fault` is high.
    """

    PINS = SPI_PINS
    OWN_CLOCK = False

    def __init__(self, converter: Converter, clock_hz: float) -> None:
        self._clock_hz = clock_hz
        super().__init__(converter_ports(converter))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.spi = spi = Spi(self._clock_hz, phase=0)
        forward_pins(m, self, spi, SPI_PINS)
        period = clocks_per_instant(self._clock_hz)
        timer = Signal(range(period))
        m.d.sync += [timer.eq(timer + 1), self.start.eq(timer == period - 2)]
        with m.If(self.start):
            m.d.sync += timer.eq(0)

        channel = Signal(3)
        high = Signal(4)
        absent = Signal()
        any_absent = Signal()
        m.d.comb += [
            self.o.payload.code.eq(Cat(spi.received, high[:3], ~high[3])),
            self.o.payload.channel.eq(channel),
            self.o.payload.off.eq(absent),
            self.o.payload.last.eq(channel.all()),
        ]
        with m.FSM(name="mcp3208"):
            with m.State("idle"), m.If(self.start):
                m.d.sync += any_absent.eq(0)
                m.next = "start bit"
            # Five leading zeros make the code end with the third byte.
            for state, byte, following in [
                ("start bit", Cat(channel[2], C(_START_SINGLE_ENDED)), "high bits"),
                ("high bits", channel[:2] << 6, "low bits"),
                ("low bits", 0, "offer"),
            ]:
                with m.State(state):
                    m.d.comb += [
                        spi.i.valid.eq(~spi.done),
                        spi.i.payload.byte.eq(byte),
                        spi.i.payload.last.eq(state == "low bits"),
                    ]
                    with m.If(spi.done):
                        if state == "high bits":
                            m.d.sync += Cat(high, absent).eq(spi.received)
                        m.next = following
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += [channel.eq(channel + 1), any_absent.eq(any_absent | absent)]
                    m.next = "start bit"
                    with m.If(channel.all()):
                        m.d.sync += self.fault.eq(any_absent | absent)
                        m.next = "idle"
        return m
