"""The whole device: converter, leads, rhythm core, alarms and serial link."""

from typing import Any

from amaranth import C, Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import Component, In, Out

from ...common.errors import InputError
from ...golden import results
from ...golden.config import Config
from ...golden.designs import choose
from ...golden.device import protocol
from ...golden.device.acquisition import LEAD, MISSING, Converter
from ...golden.device.protocol import Kind, NetworkState
from ...golden.formats import INVALID, SAMPLE
from ...golden.model import Model
from ..component import RESULT_SHAPE
from ..core import SmallCore
from ..designs import require_preset
from ..uart import Receiver, Transmitter, clocks_per_bit
from .acquisition import Decimator, OffsetRemover
from .ads1298 import Ads1298
from .bodies import Report, ResultLog, SampleBuffer
from .commands import Commands
from .flash import FLASH_PORTS
from .framing import FrameSender
from .leads import LeadChooser
from .loader import Loader
from .mcp3208 import Mcp3208
from .rate import RateMeter
from .spi import clocks_per_instant, forward_pins

CONTROLLERS = {"ads1298": Ads1298, "mcp3208": Mcp3208}
#: Each has two outputs: one of this name for an LED, and one that ends in `_out` for a header.
#: The beat LED follows `r_pulse_out`, since `beat_out` comes too late for the eye.
ALARMS = ("beat", "shock", "af", "lead_off", "fault")
#: Reading and cleaning eight channels takes some 800 clocks at the least.
LOWEST_CLOCK_HZ = 500_000

_TICK_HZ, _BEAT_TICKS = 16, 2
#: A second of input can wait for the core.
_BACKLOG = 256 + 1  # one waits outside the memory


class Device(Component):
    """All ports are one bit wide; `docs/device.md` lists them.

    The link has two pairs of pins, so that one bitstream serves a USB bridge and a radio module: both
    transmit the same bytes, and either may receive. `large_memory` asks for an iCE40's single-port RAM;
    with networks, their weights and the program then come from the flash, and the first run starts behind them.
    """

    def __init__(
        self,
        config: Config,
        model: Model,
        converter: Converter,
        clock_hz: float,
        baud: int = protocol.BAUD,
        large_memory: bool = False,
        preset: str = "small",
    ) -> None:
        if baud < protocol.BAUD:
            raise InputError(f"{baud} baud cannot carry twelve leads; choose {protocol.BAUD} or more")
        self.clock_hz, self.divisor = clock_hz, clocks_per_bit(clock_hz, baud)
        self.core = SmallCore(
            choose("rhythm", config), config, model, large_memory, require_preset(preset) == "fast"
        )
        if clock_hz < LOWEST_CLOCK_HZ:
            raise InputError(
                f"the device cannot keep up at {clock_hz:g} Hz; give it {LOWEST_CLOCK_HZ} Hz or more"
            )
        self._converter = converter
        self._signature = protocol.signature(config)
        self._adc = CONTROLLERS[converter.name](converter, clock_hz)
        self._loader = (
            Loader(self.core.program.words if self.core.flashed else None) if model.networks else None
        )
        spare_spram = large_memory and not self.core.flashed
        self.commands = Commands(
            choose("rhythm", config).table, self._signature, _TICK_HZ, bool(model.networks), spare_spram
        )
        self._chooser = LeadChooser(protocol.STATUS_HZ)
        #: High from a restart until the converter begins the instant that is the run's first.
        self.waiting = Signal(init=1)
        link = {"rx": In(1, init=1), "tx": Out(1, init=1)}
        super().__init__(
            link
            | {f"radio_{name}": member for name, member in link.items()}
            | self._adc.PINS
            | (FLASH_PORTS if self.core.flashed else {})
            | {name + suffix: Out(1) for name in ALARMS for suffix in ("", "_out")}
            | {"r_pulse_out": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.commands = commands = self.commands
        m.submodules.adc = adc = self._adc
        forward_pins(m, self, adc, adc.PINS)

        period = round(self.clock_hz / _TICK_HZ)
        timer = Signal(range(period))
        tick = Signal()
        ticks = Signal(range(_TICK_HZ // protocol.STATUS_HZ))
        m.d.sync += [timer.eq(Mux(tick, 0, timer + 1)), tick.eq(timer == period - 2), ticks.eq(ticks + tick)]
        status_due = tick & ticks.all()
        m.d.comb += [commands.tick.eq(tick), self._chooser.tick.eq(status_due)]

        samples, live, lead_off = self._acquire(m)
        writes, networks = self._load(m)
        log = self._analyse(m, live, writes)
        self._alarm(m, log, lead_off, tick, blink=ticks[-1])
        m.d.sync += self.fault.eq(adc.fault | (networks == NetworkState.fault))

        unprogrammed = ~self.core.programmed if self.core.flashed else 0
        status = [
            protocol.VERSION | self._converter.number << 8,
            commands.acknowledged | commands.verdict << 8,
            self._chooser.lead
            | Cat(adc.fault, lead_off, commands.injecting, commands.automatic, unprogrammed) << 8,
            adc.electrodes_off,
            log.count,
            commands.rejected,
            self._signature,
            *self._time_converter(m, tick & (ticks == 0)),
            networks,
        ]
        m.submodules.report = report = Report(status)
        m.d.comb += report.request.eq(commands.finished | status_due)
        self._link(m, {Kind.SAMPLES: samples, Kind.RESULT: log, Kind.STATUS: report})
        return m

    def _time_converter(self, m: Module, begin: Value) -> list[Value | int]:
        """STATUS's `excess` and `nominal`. A count from `begin` is complete when the next STATUS is due."""
        if not self._adc.OWN_CLOCK:
            excess, nominal = 1 << protocol.EXCESS_BITS, clocks_per_instant(self.clock_hz)
        else:
            m.submodules.rate = meter = RateMeter(self.clock_hz)
            m.d.comb += [meter.instant.eq(self._adc.start), meter.clear.eq(begin | self._adc.fault)]
            excess, nominal = meter.word, meter.nominal
        return [excess, nominal % protocol.WRAP, nominal // protocol.WRAP]

    def _load(self, m: Module) -> tuple[Any, Value]:
        """The core's table writes, and the `NetworkState`."""
        commands, loader = self.commands, self._loader
        if loader is None:
            m.d.comb += commands.weights.ready.eq(1)
            return commands.load, C(int(NetworkState.absent))
        m.submodules.weights = loader
        wiring.connect(m, commands.weights, loader.i)
        m.d.comb += [loader.begin.eq(commands.begin), loader.stop.eq(commands.stop)]
        if self.core.flashed:
            booting = loader.boot(m, self, self.clock_hz)
            m.d.comb += [commands.hold.eq(booting), self.core.programmed.eq(loader.programmed)]
        state = Mux(loader.fault, NetworkState.fault, Mux(loader.in_use, NetworkState.on, NetworkState.off))
        return loader.merged(m, commands.load), state

    def _acquire(self, m: Module) -> tuple[SampleBuffer, SyncFIFOBuffered, Value]:
        """The leads for the link, the analysed lead for the core, and whether that one is off."""
        adc, commands = self._adc, self.commands
        m.submodules.chooser = chooser = self._chooser
        with m.If(commands.restart | commands.injecting | commands.hold):
            m.d.sync += self.waiting.eq(1)
        with m.Elif(adc.start):
            m.d.sync += self.waiting.eq(0)
        remover, decimator = OffsetRemover(self._converter), Decimator()
        samples, live = SampleBuffer(), SyncFIFOBuffered(width=LEAD.bits, depth=_BACKLOG)
        parts = {"remover": remover, "decimator": decimator, "samples": samples, "backlog": live}
        for name, part in parts.items():
            m.submodules[name] = ResetInserter(self.waiting | commands.restart)(part)
        wiring.connect(m, adc.o, remover.i)
        wiring.connect(m, remover.o, decimator.i)
        wiring.connect(m, commands.lead, chooser.choice)
        for listener in samples, chooser:
            m.d.comb += [listener.i.payload.eq(remover.o.payload), listener.i.valid.eq(remover.o.valid)]
        m.d.comb += [
            chooser.automatic.eq(commands.automatic),
            chooser.off.eq(decimator.off),
            chooser.hold.eq(self.shock),  # a change of lead would interrupt the advice
            decimator.lead.eq(chooser.lead),
            live.w_data.eq(decimator.o.payload),
            live.w_en.eq(decimator.o.valid),
        ]
        return samples, live, decimator.off & ~adc.fault

    def _analyse(self, m: Module, live: SyncFIFOBuffered, writes: Any) -> ResultLog:
        commands, core, log = self.commands, self.core, ResultLog()
        # The core's paths are the longest, so registers stand on both sides of it.
        sample = Signal.like(core.i.payload)
        offered = Signal()
        blind = Signal()
        word = Signal(RESULT_SHAPE)
        pending = Signal()
        m.submodules.core = ResetInserter(commands.restart)(core)
        m.submodules.log = ResetInserter(commands.restart)(log)

        resting = ~offered & ~pending
        m.d.comb += [
            core.i.payload.eq(sample),
            core.i.valid.eq(offered),
            core.load.payload.eq(writes.payload),
            core.load.valid.eq(writes.valid & resting),
            writes.ready.eq(core.load.ready & resting),
            commands.samples.ready.eq(~offered),
            live.r_en.eq(~offered & ~commands.loading & ~commands.injecting),
        ]
        from_adc = Signal()
        with m.If(offered):
            m.d.sync += offered.eq(~core.i.ready)
        with m.Elif(commands.injecting):
            m.d.sync += [
                sample.eq(commands.samples.payload),
                offered.eq(commands.samples.valid),
                from_adc.eq(0),
            ]
        with m.Else():
            m.d.sync += [
                sample.eq(Mux(live.r_data.as_signed() == MISSING, INVALID, _widen(live.r_data))),
                offered.eq(live.r_en & live.r_rdy),
                from_adc.eq(1),
            ]

        # A model may trust invalid samples. The device never does: a second with one is unreadable.
        of_second = log.first & (word & results.BEAT == 0)
        m.d.comb += [
            core.o.ready.eq(~pending),
            log.i.valid.eq(pending),
            log.i.payload.eq(
                Mux(of_second & blind, word & results.CONVERGED | results.Rhythm.unreadable, word)
            ),
            commands.drained.eq(log.drained),
            log.mark.eq(commands.mark),
            log.rewind.eq(commands.rewind),
        ]
        with m.If(~pending):
            m.d.sync += [word.eq(core.o.payload), pending.eq(core.o.valid)]
        with m.Elif(log.i.ready):
            m.d.sync += [pending.eq(0), blind.eq(blind & ~of_second)]
        with m.If(offered & core.i.ready & from_adc & (sample == INVALID)):
            m.d.sync += blind.eq(1)
        with m.If(commands.restart):
            m.d.sync += [offered.eq(0), pending.eq(0), blind.eq(0)]
        return log

    def _alarm(self, m: Module, log: ResultLog, lead_off: Value, tick: Value, blink: Value) -> None:
        """Shock and AF follow each second's result, but end at once when the signal is lost."""
        commands, word = self.commands, log.i.payload
        status, of_beat = log.first & log.i.valid & log.i.ready, (word & results.BEAT).any()
        with m.If(status & ~of_beat):
            m.d.sync += [self.shock.eq((word & results.SHOCK).any()), self.af.eq((word & results.AF).any())]
        with m.If(commands.restart | (lead_off | self._adc.fault) & ~commands.injecting):
            m.d.sync += [self.shock.eq(0), self.af.eq(0)]
        m.d.sync += [
            self.beat.eq(_stretched(m, self.core.r_pulse, tick, "r_pulse")),
            self.beat_out.eq(_stretched(m, status & of_beat, tick, "beat")),
            self.lead_off.eq(lead_off | self._chooser.moved & blink),
            self.lead_off_out.eq(lead_off),
        ]
        m.d.comb += [
            self.r_pulse_out.eq(self.beat),
            self.shock_out.eq(self.shock),
            self.af_out.eq(self.af),
            self.fault_out.eq(self.fault),
        ]

    def _link(self, m: Module, bodies: dict[Kind, Component]) -> None:
        commands = self.commands
        m.submodules.receiver = receiver = Receiver(self.divisor)
        m.submodules.transmitter = transmitter = Transmitter(self.divisor)
        m.submodules.sender = sender = FrameSender(list(bodies))
        for body, port in zip(bodies.values(), sender.i, strict=True):
            wiring.connect(m, body.o, port)
        wiring.connect(m, receiver.o, commands.i)
        wiring.connect(m, sender.o, transmitter.i)
        m.d.comb += [
            receiver.rx.eq(self.rx & self.radio_rx),
            self.tx.eq(transmitter.tx),
            self.radio_tx.eq(transmitter.tx),
            sender.run.eq(commands.run),
            sender.pause.eq(commands.pause),
            commands.sender_idle.eq(sender.idle),
        ]


def _stretched(m: Module, pulse: Value, tick: Value, name: str) -> Value:
    """High from `pulse` until `_BEAT_TICKS` ticks have come."""
    left = Signal(range(_BEAT_TICKS + 1), name=f"{name}_ticks")
    with m.If(pulse):
        m.d.sync += left.eq(_BEAT_TICKS)
    with m.Elif(tick & (left != 0)):
        m.d.sync += left.eq(left - 1)
    return left != 0


def _widen(code: Value) -> Value:
    """A lead code as a sample code."""
    return Cat(C(0, SAMPLE.fraction - LEAD.fraction), code).as_signed()
