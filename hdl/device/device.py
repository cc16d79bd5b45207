"""The whole device: converter, leads, rhythm core, alarms and serial link."""

from typing import Any

from amaranth import C, Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Component, In, Out

from ...common.errors import InputError
from ...golden import notes, results
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import choose
from ...golden.device import protocol
from ...golden.device.acquisition import DEFAULT_LEAD, LEADS, Converter
from ...golden.device.protocol import BOARD_LEADS, Kind, NetworkState
from ...golden.device.signals import LOWEST_TONE_HZ
from ...golden.model import Model
from ..component import RESULT_SHAPE
from ..core import SmallCore
from ..designs import require_preset
from ..plumbing import passing
from ..uart import Receiver, Transmitter, clocks_per_bit
from .acquisition import ChannelDecimator, Decimator, OffsetRemover
from .ads1298 import Ads1298
from .annunciator import TICK_HZ, Annunciator
from .backlog import Backlog
from .bodies import Report, ResultLog, SampleBuffer
from .commands import Commands
from .feeder import Feeder
from .flash import FLASH_PORTS
from .framing import FrameSender
from .leads import LeadChooser, lead_number
from .loader import Loader
from .mcp3208 import Mcp3208
from .memory import serve
from .rate import RateMeter
from .spi import clocks_per_instant, forward_pins

CONTROLLERS = {"ads1298": Ads1298, "mcp3208": Mcp3208}
#: Each has two outputs: one of this name for an LED, and one that ends in `_out` for a header.
#: The beat LED follows `r_pulse_out`, since `beat_out` comes too late for the eye.
ALARMS = ("beat", "shock", "af", "lead_off", "fault")
#: These have only an output for a header.
SIGNALS = ("r_pulse", "alarm", "sounder")
#: Reading and cleaning eight channels takes some 800 clocks at the least. The core may need more: `lowest_clock_hz`.
LOWEST_CLOCK_HZ = 500_000

_BEAT_TICKS = 2
#: The core waits this many clocks for a sample that is there, and at most this many a second for the log.
_HANDOVER, _LOGGING = 6, 1000


def lowest_clock_hz(core: SmallCore) -> int:
    """At which a device keeps up with the worst second of its core."""
    return max(LOWEST_CLOCK_HZ, core.worst_cycles + _HANDOVER * BOARD_LEADS * INPUT_HZ + _LOGGING)


class Device(Component):
    """All ports are one bit wide; `docs/device.md` lists them.

    The link has two pairs of pins, so that one bitstream serves a USB bridge and a radio module: both
    transmit the same bytes, and either may receive. `large_memory` asks for an iCE40's single-port RAM;
    with networks, their weights and the program then come from the flash, and the first run starts behind them.
    Without, the program must fit the block RAM, and the device analyses one lead in place of two. Of several
    `clock_hz` it takes the lowest at which it keeps up.
    """

    def __init__(
        self,
        config: Config,
        model: Model,
        converter: Converter,
        clock_hz: float | tuple[float, ...],
        baud: int = protocol.BAUD,
        large_memory: bool = False,
        preset: str = "small",
    ) -> None:
        if baud < protocol.BAUD:
            raise InputError(f"{baud} baud cannot carry twelve leads; choose {protocol.BAUD} or more")
        self.leads = 1 if large_memory and not model.networks else BOARD_LEADS
        if config.leads > self.leads:
            raise InputError(
                f"the configuration has {config.leads} 'leads' and this device analyses {self.leads}; "
                "leave that key out"
            )
        config, parallel = config.replace(leads=self.leads), require_preset(preset) == "fast"
        self.core = SmallCore(choose("rhythm", config), config, model.with_notes(), large_memory, parallel)
        lowest, clocks = lowest_clock_hz(self.core), clock_hz if isinstance(clock_hz, tuple) else (clock_hz,)
        if max(clocks) < lowest:
            raise InputError(
                f"the device needs {lowest} clocks to keep up with its worst second, and its clock is "
                f"{max(clocks) / 1e6:g} MHz; give it a faster --clock"
            )
        self.clock_hz = min(each for each in clocks if each >= lowest)
        self.divisor = clocks_per_bit(self.clock_hz, baud)
        self._converter = converter
        self._signature = protocol.signature(config)
        self._adc = CONTROLLERS[converter.name](converter, self.clock_hz)
        self._loader = (
            Loader(self.core.program.words if self.core.flashed else None) if model.networks else None
        )
        #: A program in block RAM leaves little of that, and two SPRAMs free.
        self._spare_spram = large_memory and not self.core.flashed
        table = choose("rhythm", config).table
        self.commands = Commands(
            table, self._signature, TICK_HZ, self.leads, bool(model.networks), self._spare_spram
        )
        self._chooser = LeadChooser(protocol.STATUS_HZ, self.leads)
        self._feeder = Feeder(self.leads, trusting=model.vf.gates is None)
        #: High from a restart until the converter begins the instant that is the run's first.
        self.waiting = Signal(init=1)
        link = {"rx": In(1, init=1), "tx": Out(1, init=1)}
        super().__init__(
            link
            | {f"radio_{name}": member for name, member in link.items()}
            | self._adc.PINS
            | (FLASH_PORTS if self.core.flashed else {})
            | {name + suffix: Out(1) for name in ALARMS for suffix in ("", "_out")}
            | {f"{name}_out": Out(1) for name in SIGNALS}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.commands = commands = self.commands
        m.submodules.adc = adc = self._adc
        forward_pins(m, self, adc, adc.PINS)

        period = round(self.clock_hz / TICK_HZ)
        timer = Signal(range(period))
        tick = Signal()
        ticks = Signal(range(TICK_HZ // protocol.STATUS_HZ))
        m.d.sync += [timer.eq(Mux(tick, 0, timer + 1)), tick.eq(timer == period - 2), ticks.eq(ticks + tick)]
        status_due = tick & ticks.all()
        m.d.comb += [commands.tick.eq(tick), self._chooser.tick.eq(status_due)]

        samples = self._acquire(m)
        lead, pair = self._name_leads(m)
        lead_off = self._chooser.off.all() & ~adc.fault
        writes, networks = self._load(m)
        log = self._analyse(m, writes)
        moved = commands.automatic & (lead != LEADS.index(DEFAULT_LEAD))
        self._show_findings(m, log, lead_off, tick, blinking=moved & ticks[-1])
        m.d.sync += self.fault.eq(adc.fault | (networks == NetworkState.fault))
        unprogrammed = ~self.core.programmed & ~commands.hold if self.core.flashed else C(0)
        tone = timer[int(self.clock_hz / LOWEST_TONE_HZ).bit_length() - 2]
        alarm = self._announce(m, log, unprogrammed, tick, tone)

        flags = (
            adc.fault,
            lead_off,
            commands.injecting,
            commands.automatic,
            unprogrammed,
            alarm.silenced,
            alarm.stalled,
        )
        status = [
            protocol.VERSION | self._converter.number << 8,
            commands.acknowledged | commands.verdict << 8,
            lead | Cat(flags) << 8,
            adc.electrodes_off,
            log.count,
            commands.rejected,
            self._signature,
            *self._time_converter(m, tick & (ticks == 0)),
            networks,
            pair,
            alarm.priority | alarm.elapsed_s << 8,
        ]
        m.submodules.report = report = Report(status)
        m.d.comb += report.request.eq(commands.finished | status_due)
        self._link(m, [(Kind.SAMPLES, samples), (log.kind, log), (Kind.STATUS, report)])
        return m

    def _name_leads(self, m: Module) -> tuple[Value, Value]:
        """STATUS's `lead`, and its word of `pair` and `state`."""
        chooser = self._chooser
        lead, chest, off = Signal.like(chooser.lead), Signal.like(chooser.lead), Signal(BOARD_LEADS)
        m.d.comb += [
            chest.eq(lead_number(chooser.chest)),
            off.eq(chooser.off),
            lead.eq(Mux(off[0] & ~off[1] & chooser.paired, chest, chooser.lead)),
        ]
        return lead, Cat(chooser.lead, chest, off, chooser.paired, 0, C(self.leads))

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

    def _acquire(self, m: Module) -> SampleBuffer:
        """Gives the leads for the link. The analysed ones go to the feeder."""
        adc, commands = self._adc, self.commands
        m.submodules.chooser = chooser = self._chooser
        with m.If(commands.restart | commands.injecting | commands.hold):
            m.d.sync += self.waiting.eq(1)
        with m.Elif(adc.start):
            m.d.sync += self.waiting.eq(0)
        remover, samples, backlog = OffsetRemover(self._converter), SampleBuffer(), Backlog(self.leads)
        decimators: dict[str, Any] = {"decimator": (first := Decimator())}
        if self.leads > 1:
            decimators["chest_decimator"] = second = ChannelDecimator()
            m.d.comb += [second.channel.eq(chooser.chest), second.used.eq(chooser.paired)]
        for name, part in ({"remover": remover, "samples": samples, "backlog": backlog} | decimators).items():
            m.submodules[name] = ResetInserter(self.waiting | commands.restart)(part)
        if self._spare_spram:
            serve(m, "acquisition_memory", [remover.memory, backlog.memory], large_memory=True)
        else:
            serve(m, "remover_memory", [remover.memory])
            serve(m, "backlog_memory", [backlog.memory])
        wiring.connect(m, adc.o, remover.i)
        wiring.connect(m, commands.lead, chooser.choice)
        wiring.connect(m, backlog.o, self._feeder.live)
        for decimator, port in zip(decimators.values(), backlog.i, strict=True):
            wiring.connect(m, decimator.o, port)
        for listener in samples, chooser, *decimators.values():
            m.d.comb += [listener.i.payload.eq(remover.o.payload), listener.i.valid.eq(remover.o.valid)]
        m.d.comb += [
            chooser.automatic.eq(commands.automatic),
            chooser.off.eq(Cat(each.off for each in decimators.values())),
            chooser.hold.eq(self.shock),  # a change of lead would interrupt the advice
            first.lead.eq(chooser.lead),
        ]
        return samples

    def _analyse(self, m: Module, writes: Any) -> ResultLog:
        commands, core, feeder, log = self.commands, self.core, self._feeder, ResultLog()
        m.submodules.feeder = feeder
        m.submodules.core = ResetInserter(commands.restart)(core)
        m.submodules.log = ResetInserter(commands.restart)(log)
        wiring.connect(m, commands.samples, feeder.injected)
        wiring.connect(m, feeder.o, core.i)
        wiring.connect(m, feeder.load, core.load)
        # The core's paths are the longest, so a register stands behind it too.
        word = Signal(RESULT_SHAPE, reset_less=True)
        pending = Signal()
        m.d.comb += [
            feeder.writes.payload.eq(writes.payload),
            feeder.writes.valid.eq(writes.valid & ~pending),
            writes.ready.eq(feeder.writes.ready & ~pending),
            feeder.injecting.eq(commands.injecting),
            feeder.paired.eq(commands.paired),
            feeder.loading.eq(commands.loading),
            feeder.ended.eq(_reports_second(log)),
            feeder.restart.eq(commands.restart),
            core.o.ready.eq(~pending),
            log.i.valid.eq(pending),
            log.i.payload.eq(word),
            commands.drained.eq(log.drained),
            log.mark.eq(commands.mark),
            log.rewind.eq(commands.rewind),
        ]
        with m.If(~pending):
            m.d.sync += [word.eq(core.o.payload), pending.eq(core.o.valid)]
        with m.If(passing(log.i) | commands.restart):
            m.d.sync += pending.eq(0)
        return log

    def _show_findings(
        self, m: Module, log: ResultLog, lead_off: Value, tick: Value, blinking: Value
    ) -> None:
        """Shock and AF follow each second's result, but end at once when the signal is lost."""
        commands, word = self.commands, log.i.payload
        beat = log.first & passing(log.i) & (word & notes.NOTE == results.BEAT)
        with m.If(_reports_second(log)):
            m.d.sync += [self.shock.eq((word & results.SHOCK).any()), self.af.eq((word & results.AF).any())]
        with m.If(commands.restart | (lead_off | self._adc.fault) & ~commands.injecting):
            m.d.sync += [self.shock.eq(0), self.af.eq(0)]
        m.d.sync += [
            self.beat.eq(_stretched(m, self.core.r_pulse, tick, "r_pulse")),
            self.beat_out.eq(_stretched(m, beat, tick, "beat")),
            self.lead_off.eq(lead_off | blinking),
            self.lead_off_out.eq(lead_off),
        ]
        m.d.comb += [
            self.r_pulse_out.eq(self.beat),
            self.shock_out.eq(self.shock),
            self.af_out.eq(self.af),
            self.fault_out.eq(self.fault),
        ]

    def _announce(self, m: Module, log: ResultLog, unable: Value, tick: Value, tone: Value) -> Annunciator:
        commands = self.commands
        m.submodules.annunciator = annunciator = Annunciator()
        m.d.comb += [
            annunciator.head.eq(log.i.payload),
            annunciator.reported.eq(log.first & passing(log.i)),
            annunciator.sound.eq(~self._adc.fault | commands.injecting),
            annunciator.unable.eq(unable),
            annunciator.restart.eq(commands.restart),
            annunciator.silence.eq(commands.silence),
            annunciator.resume.eq(commands.resume),
            annunciator.tick.eq(tick),
            annunciator.tone.eq(tone),
            self.alarm_out.eq(annunciator.alarm),
            self.sounder_out.eq(annunciator.sounder),
        ]
        return annunciator

    def _link(self, m: Module, bodies: list[tuple[Kind | Value, Component]]) -> None:
        commands = self.commands
        m.submodules.receiver = receiver = Receiver(self.divisor)
        m.submodules.transmitter = transmitter = Transmitter(self.divisor)
        m.submodules.sender = sender = FrameSender(len(bodies))
        for number, (kind, body) in enumerate(bodies):
            wiring.connect(m, body.o, sender.i[number])
            m.d.comb += sender.kinds[number].eq(kind)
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


def _reports_second(log: ResultLog) -> Value:
    """High for the clock in which a second's status word passes."""
    return log.first & passing(log.i) & (log.i.payload & results.BEAT == 0)


def _stretched(m: Module, pulse: Value, tick: Value, name: str) -> Value:
    """High from `pulse` until `_BEAT_TICKS` ticks have come."""
    left = Signal(range(_BEAT_TICKS + 1), name=f"{name}_ticks")
    with m.If(pulse):
        m.d.sync += left.eq(_BEAT_TICKS)
    with m.Elif(tick & (left != 0)):
        m.d.sync += left.eq(left - 1)
    return left != 0
