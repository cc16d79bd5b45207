"""The controller of an ADS1298 or ADS1298R."""

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import Component, In, Out

from ...golden.device.acquisition import CHANNELS, LEAD_HZ, Converter
from .spi import SPI_PINS, Spi, clocks_per_instant, converter_ports, forward_pins

START, RDATAC, SDATAC, RREG, WREG = 0x08, 0x10, 0x11, 0x20, 0x40
ID, CONFIG1, CONFIG4 = 0x00, 0x01, 0x17
#: The R part differs in bit 6.
IDENTITY, IDENTITY_MASK = 0x92, 0xBF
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
_READ_IDENTITY = [RREG | ID, 0, 0]
SET_UP = [
    [SDATAC],
    _READ_IDENTITY,
    [WREG | CONFIG1, len(FROM_CONFIG1) - 1, *FROM_CONFIG1],
    [WREG | CONFIG4, len(FROM_CONFIG4) - 1, *FROM_CONFIG4],
    [START],
    [RDATAC],
]
#: Covers the power-on reset (128 ms), and again the start of the reference (150 ms).
SETTLING_S = 0.16


class Ads1298(Component):
    """Resets the chip, checks its identity, sets it up, and reads each conversion as `adc_drdy_n` falls.

    A wrong identity, a wrong status word or 4.5 ms without data raises `fault` and starts all that again.
    Meanwhile this clock paces readings that are off. No instant follows another by less than 15/16 of 2 ms,
    so a noisy pin cannot flood the link.
    """

    PINS = SPI_PINS | {"adc_drdy_n": In(1, init=1), "adc_reset_n": Out(1, init=1)}

    def __init__(self, converter: Converter, clock_hz: float) -> None:
        self._converter, self._clock_hz = converter, clock_hz
        super().__init__(converter_ports(converter) | self.PINS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.spi = spi = Spi(self._clock_hz, phase=1)
        forward_pins(m, self, spi, SPI_PINS)
        idle, was_idle = Signal(init=1), Signal()
        m.submodules.synchroniser = FFSynchronizer(self.adc_drdy_n, idle, init=1)
        m.d.sync += was_idle.eq(idle)

        period = clocks_per_instant(self._clock_hz)
        timer, due, tick, overdue = Signal(range(period * 9 // 4 + 2)), Signal(), Signal(), Signal()
        m.d.sync += [timer.eq(timer + 1), tick.eq(timer == period - 2), overdue.eq(timer == period * 9 // 4)]
        with m.If(timer == period * 15 // 16):
            m.d.sync += due.eq(1)
        with m.If(self.start):
            m.d.sync += [timer.eq(0), due.eq(0)]

        # Readings. A blank instant offers eight that are off.
        word, position, blank, listening = Signal(24), Signal(3), Signal(), Signal()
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

        script = [byte | (n == len(command)) << 8 for command in SET_UP for n, byte in enumerate(command, 1)]
        identity_step = len(SET_UP[0]) + len(_READ_IDENTITY) - 1
        settling = round(SETTLING_S * LEAD_HZ)
        step, ticks = Signal(range(len(script))), Signal(range(settling + 1))
        byte, in_status = Signal(range(3)), Signal()
        with m.If(tick):
            m.d.sync += ticks.eq(ticks + 1)

        def after(count: int, state: str) -> None:
            with m.If(ticks == count):
                m.d.sync += ticks.eq(0)
                m.next = state

        with m.FSM() as fsm:
            with m.State("failed"):
                m.d.sync += [self.fault.eq(1), self.electrodes_off.eq(0), ticks.eq(0), step.eq(0)]
                m.next = "power"
            with m.State("power"):
                after(settling, "reset")
            with m.State("reset"):
                after(1, "recover")
            with m.State("recover"):
                after(1, "set up")
            with m.State("set up"):
                m.d.comb += [spi.i.valid.eq(~spi.done), spi.i.payload.eq(Array(script)[step])]
                m.d.sync += ticks.eq(0)
                with m.If(spi.done):
                    m.d.sync += step.eq(step + 1)
                    with m.If((step == identity_step) & (spi.received & IDENTITY_MASK != IDENTITY)):
                        m.next = "failed"
                    with m.Elif(step == len(script) - 1):
                        m.next = "settle"
            with m.State("settle"):
                after(settling, "listen")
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
