"""Reads the weights from the SPI flash that an iCE40 was configured from."""

import math

from amaranth import Array, Module, Signal
from amaranth.lib.wiring import Component, In, Out

from ...golden.device.weights import FLASH_OFFSET
from ..component import gives
from .spi import SPI_PINS, Spi

FLASH_PINS = {name.replace("adc_", "flash_"): member for name, member in SPI_PINS.items()}

_WAKE, _READ, _SLEEP = 0xAB, 0x03, 0xB9
#: A flash takes no command for some microseconds after it is woken or put to sleep, by us or by the FPGA.
_SETTLING_S = 100e-6
#: Well within what any flash allows for the plain read command.
_SCLK_HZ = 12e6


class FlashReader(Component):
    """Once after power-on, offers the bytes from `FLASH_OFFSET` on `o` until `enough`, and is `busy` meanwhile.

    The FPGA leaves the flash in deep power-down, so this wakes it first, and puts it back to sleep afterwards.
    """

    def __init__(self, clock_hz: float) -> None:
        self._clock_hz = clock_hz
        super().__init__(FLASH_PINS | {"o": gives(8), "enough": In(1), "busy": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.spi = spi = Spi(self._clock_hz, phase=0, sclk_hz=_SCLK_HZ)
        # Each byte, and whether chip select rises after it. The one at `reading` is repeated for the data.
        opening = [(_WAKE, 1), (_READ, 0), *((byte, 0) for byte in FLASH_OFFSET.to_bytes(3, "big"))]
        script, reading = [*opening, (0, 0), (0, 1), (_SLEEP, 1)], len(opening)
        step = Signal(range(len(script) + 1))
        settled = Signal(math.ceil(self._clock_hz * _SETTLING_S).bit_length() + 1)
        with m.If(~settled[-1]):
            m.d.sync += settled.eq(settled + 1)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(spi.done & (step == reading) & ~self.enough):
            m.d.sync += self.o.valid.eq(1)
        with m.Elif(spi.done):
            m.d.sync += step.eq(step + 1)
            with m.If(step == 0):
                m.d.sync += settled.eq(0)
        m.d.comb += [
            self.flash_cs_n.eq(spi.adc_cs_n),
            self.flash_sclk.eq(spi.adc_sclk),
            self.flash_copi.eq(spi.adc_copi),
            spi.adc_cipo.eq(self.flash_cipo),
            self.busy.eq(step != len(script)),
            spi.i.payload.eq(Array(byte | last << 8 for byte, last in script)[step[:-1]]),
            spi.i.valid.eq(self.busy & settled[-1] & ~spi.done & (~self.o.valid | self.o.ready)),
            self.o.payload.eq(spi.received),
        ]
        return m
