"""One ECG lead on an MCP3208 lights the iCEBreaker's red LED while a shock is advised. See README.md."""

import os
from typing import Any

from amaranth import Cat, Elaboratable, Module, Mux, Signal
from amaranth.build import Attrs, Pins, Resource
from amaranth.lib import io
from amaranth.lib.wiring import Component, In, Out
from amaranth_boards.icebreaker import ICEBreakerPlatform
from ecgate.api import Adc, make_core

#: 4096 counts in 3.3 V, behind a front end with a gain of 1000. A tall R wave may clip.
ADC = Adc(hz=500, bits=12, counts_per_mv=1241, offset_binary=True, clip_ms=100)
#: A conversion is 19 bits of 16 clocks: start, single-ended, input 0, a pause, a null bit, and 12 of data.
END = 19 * 16
PINS = {
    "adc_cs_n": "4",
    "adc_copi": "2",
    "adc_cipo": "47",
    "adc_sclk": "45",
    "led_red_n": "11",
    "led_green_n": "37",
}


class ShockLed(Component):
    adc_cs_n: Out(1, init=1)
    adc_sclk: Out(1)
    adc_copi: Out(1)
    adc_cipo: In(1)
    led_red_n: Out(1)
    led_green_n: Out(1)

    def __init__(self, clock_hz: float) -> None:
        self._period = round(clock_hz / ADC.hz)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer, count = Signal(range(self._period)), Signal(ADC.bits)
        m.d.sync += [
            timer.eq(Mux(timer == self._period - 1, 0, timer + 1)),
            self.adc_cs_n.eq(timer > END),
            self.adc_sclk.eq((timer < END) & timer[3]),
            self.adc_copi.eq(timer < 2 * 16),
        ]
        with m.If((timer < END) & (timer[:4] == 9)):
            m.d.sync += count.eq(Cat(self.adc_cipo, count))

        m.submodules.core = core = make_core("vf", adc=ADC)
        m.d.comb += [
            core.i.payload.eq(count),
            core.i.valid.eq(timer == END),  # for one clock: the core's FIFO does the waiting
            core.o.ready.eq(1),
            self.led_green_n.eq(core.overrun),
        ]

        # Each second gives seven words. Bit 4 of the first is the advice.
        place, shock = Signal(range(7)), Signal()
        with m.If(core.o.valid):
            m.d.sync += place.eq(Mux(place == 6, 0, place + 1))
            with m.If(place == 0):
                m.d.sync += shock.eq(core.o.payload[4])
        m.d.comb += self.led_red_n.eq(~shock)
        return m


class Board(Elaboratable):
    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.design = design = ShockLed(platform.default_clk_frequency)
        for name, pin in PINS.items():
            port, way = getattr(design, name), "i" if name == "adc_cipo" else "o"
            platform.add_resources([Resource(name, 0, Pins(pin, dir=way), Attrs(PULLUP=int(way == "i")))])
            m.submodules[name] = buffer = io.Buffer(way, platform.request(name, dir="-"))
            m.d.comb += port.eq(buffer.i) if way == "i" else buffer.o.eq(port)
        return m


if __name__ == "__main__":
    for tool in ("yosys", "nextpnr-ice40", "icepack"):  # the builds that come with ecgate
        os.environ.setdefault(tool.upper().replace("-", "_"), f"yowasp-{tool}")
    ICEBreakerPlatform().build(Board(), synth_opts="-dsp")
