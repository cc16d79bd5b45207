"""The controller of an ADS1298 or ADS1298R."""

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import Component, In, Out

from ...golden.device.acquisition import CHANNELS, Converter
from .spi import SPI_PINS, Spi, clocks_per_instant, converter_ports, forward_pins

START, RDATAC, SDATAC, RREG, WREG = 0x08, 0x10, 0x11, 0x20, 0x40
ID, CONFIG1, CONFIG2, CONFIG3, CONFIG4 = 0x00, 0x01, 0x02, 0x03, 0x17
IDENTITY = 0x92
#: Bits that may read either way: the R part's mark, a reserved bit, and the right leg's status.
UNCHECKED = {ID: 0x40, CONFIG2: 0x40, CONFIG3: 0x01}
STATUS_MARK = 0b1100

FROM_CONFIG1 = [
    0x86,  # CONFIG1: high resolution, 500 samples/s
    0x00,  # CONFIG2: no test signal
    0xCC,  # CONFIG3: internal 2.4 V reference; right-leg drive on, referred to mid-supply
    0x03,  # LOFF: 6 nA of direct current, comparators at 5 and 95 %
    *[0x00] * 8,  # CHnSET: electrode input at a gain of 6
    0x06,  # RLD_SENSP: LA and LL
    0x02,  # RLD_SENSN: RA
    0xFF,  # LOFF_SENSP: every positive input
    0x02,  # LOFF_SENSN: RA
]
FROM_CONFIG4 = [
    0x02,  # CONFIG4: lead-off comparators on
    0x0A,  # WCT1: Wilson's terminal from LA,
    0xE3,  # WCT2: LL and RA
]
#: The waits, in instants of 2 ms. Reset must wait for VCAP1 to pass 1.1 V, which takes about half a second
#: (SBAS459K, 11.1). The reference needs 150 ms.
POWER_INSTANTS, REFERENCE_INSTANTS = 512, 128

#: A byte of the set-up: whether it ends a command, is the opcode WREG, or is a register's contents.
_STEP = data.StructLayout({"byte": 8, "last": 1, "writes": 1, "register": 1, "unchecked": 8})


def _access(opcode: int, first: int, contents: list[int]) -> list[dict[str, int]]:
    steps = [{"byte": opcode | first, "writes": int(opcode == WREG)}, {"byte": len(contents) - 1}]
    for address, byte in enumerate(contents, first):
        steps.append({"byte": byte, "register": 1, "unchecked": UNCHECKED.get(address, 0)})
    steps[-1]["last"] = 1
    return steps


_IDENTIFY = [{"byte": SDATAC, "last": 1}, *_access(RREG, ID, [IDENTITY])]
_IDENTITY_STEP = len(_IDENTIFY) - 1
_GO = [{"byte": opcode, "last": 1} for opcode in (START, RDATAC)]
_SCRIPT = _IDENTIFY + _access(WREG, CONFIG1, FROM_CONFIG1) + _access(WREG, CONFIG4, FROM_CONFIG4) + _GO


class Ads1298(Component):
    """Resets the chip, checks its identity, sets it up, and reads each conversion as `adc_drdy_n` falls.

    A wrong identity, a register that reads back wrong, a wrong status word or 4.5 ms without data raises
    `fault` and starts all that again. Meanwhile this clock paces readings that are off. No instant follows
    another by less than 15/16 of 2 ms, so a noisy pin cannot flood the link.
    """

    PINS = SPI_PINS | {"adc_drdy_n": In(1, init=1), "adc_reset_n": Out(1, init=1)}
    OWN_CLOCK = True

    def __init__(self, converter: Converter, clock_hz: float) -> None:
        self._converter, self._clock_hz = converter, clock_hz
        super().__init__(converter_ports(converter) | self.PINS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.spi = spi = Spi(self._clock_hz, phase=1)
        forward_pins(m, self, spi, SPI_PINS)
        idle = Signal(init=1)
        was_idle = Signal()
        m.submodules.synchroniser = FFSynchronizer(self.adc_drdy_n, idle, init=1)
        m.d.sync += was_idle.eq(idle)

        period = clocks_per_instant(self._clock_hz)
        timer = Signal(range(period * 9 // 4 + 2))
        due = Signal()
        tick = Signal()
        overdue = Signal()
        m.d.sync += [timer.eq(timer + 1), tick.eq(timer == period - 2), overdue.eq(timer == period * 9 // 4)]
        with m.If(timer == period * 15 // 16):
            m.d.sync += due.eq(1)
        with m.If(self.start):
            m.d.sync += [timer.eq(0), due.eq(0), tick.eq(0)]  # a tick just now would start a second instant

        # Readings. A blank instant offers eight that are off.
        word = Signal(24)
        position = Signal(3)
        blank = Signal()
        listening = Signal()
        inputs = self._converter.inputs
        channel = Array(CHANNELS.index(name) for name in inputs)[position]
        ra, la, ll, *chest = self.electrodes_off
        off = {"I": ra | la, "II": ra | ll}
        off |= {name: pin | ra | la | ll for name, pin in zip(CHANNELS[2:], chest, strict=True)}
        m.d.comb += [
            self.o.payload.code.eq(Mux(blank, 0, word)),
            self.o.payload.channel.eq(channel),
            self.o.payload.off.eq(blank | Array(off[name] for name in inputs)[position]),
            self.o.payload.last.eq(position.all()),
            self.o.valid.eq(blank),
        ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [position.eq(position + 1), blank.eq(blank & ~position.all())]
        with m.If(tick & ~listening):
            m.d.comb += self.start.eq(1)
            m.d.sync += blank.eq(1)

        ticks = Signal(range(POWER_INSTANTS + 1))
        setting_up = Signal()
        wrong, finished = _set_up(m, spi, setting_up)
        byte = Signal(range(3))
        in_status = Signal()
        with m.If(tick):
            m.d.sync += ticks.eq(ticks + 1)

        def after(count: int, state: str) -> None:
            assert count.bit_count() == 1
            with m.If(ticks[count.bit_length() - 1]):
                m.d.sync += ticks.eq(0)
                m.next = state

        with m.FSM(name="ads1298") as fsm:
            with m.State("failed"):
                m.d.sync += [self.fault.eq(1), self.electrodes_off.eq(0), ticks.eq(0)]
                m.next = "power"
            with m.State("power"):
                after(POWER_INSTANTS, "reset")
            with m.State("reset"):
                after(1, "recover")
            with m.State("recover"):
                after(1, "set up")
            with m.State("set up"):
                m.d.comb += setting_up.eq(1)
                m.d.sync += ticks.eq(0)
                with m.If(wrong):
                    m.next = "failed"
                with m.Elif(finished):
                    m.next = "settle"
            with m.State("settle"):
                after(REFERENCE_INSTANTS, "listen")
            with m.State("listen"):
                m.d.comb += listening.eq(1)
                with m.If(due & was_idle & ~idle):
                    m.d.comb += self.start.eq(1)
                    m.d.sync += in_status.eq(1)
                    m.next = "read"
                with m.Elif(overdue):
                    m.d.comb += self.start.eq(1)
                    m.d.sync += blank.eq(1)
                    m.next = "failed"
            with m.State("read"):
                m.d.comb += [
                    spi.i.valid.eq(~spi.done),
                    spi.i.payload.last.eq(position.all() & (byte == 2)),
                ]
                with m.If(spi.done):
                    m.d.sync += [word.eq(Cat(spi.received, word)), byte.eq(byte + 1)]
                    with m.If(byte == 2):
                        m.d.sync += byte.eq(0)
                        m.next = "word"
            with m.State("word"):
                with m.If(in_status):
                    negative, positive = word[4:12], word[12:20]
                    pins = [positive[inputs.index(name)] for name in CHANNELS]
                    m.d.sync += [
                        in_status.eq(0),
                        self.electrodes_off.eq(Cat(negative[inputs.index("I")], *pins)),
                        self.fault.eq(word[20:] != STATUS_MARK),
                    ]
                    m.next = "read"
                with m.Else():
                    # A bad frame is read to its end, which releases chip select.
                    m.d.comb += self.o.valid.eq(1)
                    with m.If(self.fault):
                        m.d.comb += self.o.payload.off.eq(1)
                    with m.If(self.o.ready & ~position.all()):
                        m.next = "read"
                    with m.Elif(self.o.ready & self.fault):
                        m.next = "failed"
                    with m.Elif(self.o.ready):
                        m.next = "listen"
        m.d.sync += self.adc_reset_n.eq(~fsm.ongoing("reset"))
        return m


def _set_up(m: Module, spi: Spi, running: Value) -> tuple[Value, Value]:
    """Goes through `_SCRIPT` twice while `running`: writing, then reading back. Gives (wrong, finished)."""
    position = Signal(range(len(_SCRIPT)))
    checking = Signal()
    step = Signal(_STEP)
    m.d.comb += step.eq(Array(_STEP.const(each).as_bits() for each in _SCRIPT)[position])
    compared = step.register & (checking | (position == _IDENTITY_STEP))
    with m.If(running):
        m.d.comb += [
            spi.i.valid.eq(~spi.done),
            spi.i.payload.byte.eq(Mux(compared, 0, step.byte ^ Mux(step.writes & checking, WREG ^ RREG, 0))),
            spi.i.payload.last.eq(step.last),
        ]
        with m.If(spi.done & ~checking & (position == len(_SCRIPT) - len(_GO) - 1)):
            m.d.sync += [position.eq(0), checking.eq(1)]
        with m.Elif(spi.done):
            m.d.sync += position.eq(position + 1)
    with m.Else():
        m.d.sync += [position.eq(0), checking.eq(0)]
    differs = ((spi.received ^ step.byte) & ~step.unchecked).any()
    return spi.done & compared & differs, spi.done & (position == len(_SCRIPT) - 1)
