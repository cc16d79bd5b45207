"""The SPI controller of the converters and the flash, and the ports that both converters have."""

import math

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Component, In, Out

from ...golden.device.acquisition import CHANNELS, ELECTRODES, LEAD_HZ, Converter
from ..component import gives, takes

#: The MCP3208's limit at 2.7 V. It also leaves the ADS1298 time to decode each byte of a command.
MAX_SCLK_HZ = 1e6
#: Chip select waits this long after the last bit and then stays high as long. The ADS1298 needs 2 us.
SELECT_GAP_S = 3e-6

#: A byte to send, and whether chip select rises after it.
TRANSFER = data.StructLayout({"byte": 8, "last": 1})
SPI_PINS = {"adc_cs_n": Out(1, init=1), "adc_sclk": Out(1), "adc_copi": Out(1), "adc_cipo": In(1, init=1)}


def reading(converter: Converter) -> data.StructLayout:
    """One channel's code. `last` marks the eighth of an instant, whatever the order of the channels."""
    return data.StructLayout(
        {"code": signed(converter.bits), "channel": range(len(CHANNELS)), "off": 1, "last": 1}
    )


def converter_ports(converter: Converter) -> dict[str, wiring.Member]:
    """Every 2 ms a controller pulses `start` and then offers eight readings on `o`, even without its chip."""
    return SPI_PINS | {
        "o": gives(reading(converter)),
        "start": Out(1),
        "fault": Out(1, init=1),
        "electrodes_off": Out(len(ELECTRODES)),
    }


def clocks_per_instant(clock_hz: float) -> int:
    return round(clock_hz / LEAD_HZ)


class Spi(Component):
    """Exchanges each byte of `i`, and pulses `done` with the answer in `received`, which then stays.

    The clock idles low. With `phase` 0 both sides sample on its rising edge, with 1 on its falling edge.
    `adc_cipo` needs no synchroniser: it changes in answer to this clock, half a period before it is read.
    """

    def __init__(self, clock_hz: float, phase: int, sclk_hz: float = MAX_SCLK_HZ) -> None:
        self._phase = phase
        self._half, self._gap = math.ceil(clock_hz / sclk_hz / 2), math.ceil(clock_hz * SELECT_GAP_S)
        super().__init__(SPI_PINS | {"i": takes(TRANSFER), "received": Out(8), "done": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(range(self._gap))
        edges = Signal(4)
        outgoing = Signal(8, reset_less=True)
        last = Signal()
        m.d.sync += [timer.eq(timer + 1), self.done.eq(0)]
        with m.FSM(name="spi"):
            with m.State("idle"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += timer.eq(0)
                with m.If(self.i.valid):
                    byte = self.i.payload.byte
                    m.d.sync += [self.adc_cs_n.eq(0), last.eq(self.i.payload.last)]
                    if self._phase:
                        m.d.sync += outgoing.eq(byte)
                    else:
                        m.d.sync += Cat(outgoing, self.adc_copi).eq(byte << 1)
                    m.next = "exchange"
            with m.State("exchange"), m.If(timer == self._half - 1):
                m.d.sync += [timer.eq(0), edges.eq(edges + 1), self.adc_sclk.eq(~self.adc_sclk)]
                with m.If(self.adc_sclk == self._phase):
                    m.d.sync += self.received.eq(Cat(self.adc_cipo, self.received))
                with m.Else():
                    m.d.sync += Cat(outgoing, self.adc_copi).eq(outgoing << 1)
                with m.If(edges.all() & last):
                    m.next = "hold"
                with m.Elif(edges.all()):
                    m.d.sync += self.done.eq(1)
                    m.next = "idle"
            with m.State("hold"), m.If(timer == self._gap - 1):
                m.d.sync += [timer.eq(0), self.adc_cs_n.eq(1)]
                m.next = "rest"
            with m.State("rest"), m.If(timer == self._gap - 1):
                m.d.sync += self.done.eq(1)
                m.next = "idle"
        return m


def forward_pins(m: Module, outer: Component, inner: Component, pins: dict[str, wiring.Member]) -> None:
    for name, member in pins.items():
        outside, inside = getattr(outer, name), getattr(inner, name)
        m.d.comb += outside.eq(inside) if member.flow is Out else inside.eq(outside)
