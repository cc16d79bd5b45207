"""Reads the program and the weights from the SPI flash that an iCE40 was configured from."""

import math

from amaranth import Array, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ...golden.device.flash import FLASH_OFFSET, PROGRAM_OFFSET
from ..component import gives
from .spi import SPI_PINS, Spi

FLASH_PINS = {name.replace("adc_", "flash_"): member for name, member in SPI_PINS.items()}
#: And one that is high while those are in use. Afterwards a board lets go of them.
FLASH_PORTS = FLASH_PINS | {"flash_driven": Out(1, init=1)}

_WAKE, _READ, _SLEEP = 0xAB, 0x03, 0xB9
#: A flash takes no command for some microseconds after it is woken or put to sleep. The wait is far longer, to
#: outlast a USB chip that shares the bus and disturbs it for some 3 ms while it enumerates.
_SETTLING_S = 4e-3
#: One each for the program and the weights, and three to spare.
READS = 5
#: Well within what any flash allows for the plain read command.
_SCLK_HZ = 12e6


class FlashReader(Component):
    """After power-on, offers the bytes of the program, or of the `weights`, on `o` until `enough`.

    Unless its receiver is then `content`, it pulses `again` and reads once more, up to `READS` times in all. It is
    `busy` meanwhile. The FPGA leaves the flash in deep power-down, so each read wakes it, and puts it back to sleep.
    """

    def __init__(self, clock_hz: float) -> None:
        self._clock_hz = clock_hz
        inputs = dict.fromkeys(("weights", "enough", "content"), In(1))
        super().__init__(FLASH_PORTS | inputs | {"o": gives(8), "again": Out(1), "busy": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.spi = spi = Spi(self._clock_hz, phase=0, sclk_hz=_SCLK_HZ)
        offsets = zip(FLASH_OFFSET.to_bytes(3, "big"), PROGRAM_OFFSET.to_bytes(3, "big"), strict=True)
        # Each byte, and whether chip select rises after it. The one at `reading` is repeated for the data.
        opening = [(_WAKE, 1), (_READ, 0), *((Mux(self.weights, *pair), 0) for pair in offsets)]
        script, reading = [*opening, (0, 0), (0, 1), (_SLEEP, 1)], len(opening)
        step = Signal(range(len(script)))
        reads = Signal(range(READS))
        assert len(script) == 1 << len(step)
        settled = Signal(math.ceil(self._clock_hz * _SETTLING_S).bit_length() + 1)
        with m.If(~settled[-1]):
            m.d.sync += settled.eq(settled + 1)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(spi.done & (step == reading) & ~self.enough):
            m.d.sync += self.o.valid.eq(1)
        with m.Elif(spi.done):
            m.d.sync += step.eq(step + 1)
            with m.If((step == 0) | step.all()):
                m.d.sync += settled.eq(0)
            with m.If(step.all()):
                m.d.comb += self.again.eq(~self.content & (reads != READS - 1))
                m.d.sync += [reads.eq(reads + 1), self.busy.eq(self.again)]
        m.d.comb += [
            self.flash_cs_n.eq(spi.adc_cs_n),
            self.flash_sclk.eq(spi.adc_sclk),
            self.flash_copi.eq(spi.adc_copi),
            spi.adc_cipo.eq(self.flash_cipo),
            self.flash_driven.eq(self.busy),
            spi.i.payload.eq(Array(byte | last << 8 for byte, last in script)[step]),
            spi.i.valid.eq(self.busy & settled[-1] & ~spi.done & (~self.o.valid | self.o.ready)),
            self.o.payload.eq(spi.received),
        ]
        return m
