"""Carries out the host's commands."""

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ...golden.device import protocol
from ...golden.device.acquisition import AUTO, LEADS
from ...golden.device.protocol import Command, Part, Quiet, Source, Verdict
from ...golden.storage import Table
from ..component import SAMPLE_SHAPE, TABLE_WRITE, gives, takes
from .framing import FrameReceiver


class Commands(Component):
    """Takes the host's bytes on `i`, and obeys one command at a time, after checking all of it.

    `finished` pulses when `acknowledged` and `verdict` are ready to be sent. A command with the sequence
    number of the last is not obeyed again, but the results that it caused are sent again. While `loading`
    is high the core must get no sample. `restart` pulses only while the frame sender is idle. No command
    starts while `hold` is high. With `networks`, `weights`, `begin` and `stop` drive a `Loader`. `paired` goes
    with `samples`, and says that they are those of two `leads` in turn.
    """

    def __init__(
        self,
        table: type[Table],
        signature: int,
        tick_hz: int,
        leads: int,
        networks: bool,
        large_memory: bool = False,
    ) -> None:
        self._table, self._signature, self._leads, self._networks = table, signature, leads, networks
        self._patience = protocol.INJECTION_TIMEOUT_S * tick_hz
        self._receiver = FrameReceiver(large_memory)
        super().__init__(
            {
                "i": takes(8),
                "tick": In(1),
                "samples": gives(SAMPLE_SHAPE),
                "paired": Out(1),
                "load": gives(TABLE_WRITE),
                "loading": Out(1),
                "weights": gives(8),
                "begin": Out(1),
                "stop": Out(1),
                "hold": In(1),
                "lead": gives(range(len(LEADS))),
                "automatic": Out(1, init=1),
                "injecting": Out(1),
                "silence": Out(1),
                "resume": Out(1),
                "sender_idle": In(1),
                "pause": Out(1),
                "restart": Out(1),
                "run": Out(8),
                "drained": In(1),
                "mark": Out(1),
                "rewind": Out(1),
                "busy": Out(1),
                "finished": Out(1),
                "acknowledged": Out(8),
                "verdict": Out(range(len(Verdict))),
                "rejected": Out(16),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = self._receiver
        header = receiver.header
        m.d.comb += [
            receiver.i.payload.eq(self.i.payload),
            receiver.i.valid.eq(self.i.valid),
            self.i.ready.eq(receiver.i.ready),
            self.rejected.eq(receiver.rejected),
            self.busy.eq(receiver.held),
        ]

        # For each command: the bytes of its payload, and whether the board can obey it.
        rules = {
            Command.IDENTIFY: (0, 1),
            Command.LEAD: (0, header.argument.matches(*protocol.CHOICES.values())),
            Command.LIMITS: (2 * len(protocol.LIMIT_FIELDS), 1),
            Command.LOAD: (2 * protocol.LOAD_WORDS, header.argument == self._signature),
            Command.RESTART: (0, header.argument.matches(*map(int, Source))),
            Command.INJECT: (
                protocol.BLOCK_BYTES,
                self.injecting & header.argument.matches(*range(self._leads)),
            ),
            Command.ALARMS: (2 * len(protocol.ALARM_WORDS), 1),
            Command.SILENCE: (0, header.argument.matches(*map(int, Quiet))),
        }
        if self._networks:
            rules[Command.WEIGHTS] = (protocol.BLOCK_BYTES, header.argument.matches(*map(int, Part)))
        well_formed = Signal()
        allowed = Signal()
        m.d.sync += well_formed.eq(0)
        with m.Switch(header.kind):
            for command, (size, condition) in rules.items():
                with m.Case(command):
                    length = protocol.HEADER_BYTES + size + protocol.CRC_BYTES
                    m.d.sync += [well_formed.eq(receiver.length == length), allowed.eq(condition)]
        is_a = {command: Signal(name=f"is_{command.name.lower()}") for command in Command}
        m.d.sync += [flag.eq(header.kind == command) for command, flag in is_a.items()]

        item = Signal(24, reset_less=True)
        gathered = Signal(range(protocol.SAMPLE_BYTES + 1))
        index = Signal(8)
        exhausted = Signal()
        limits = Array(self._table.address(name) for name in protocol.LIMIT_FIELDS)
        m.d.sync += exhausted.eq(receiver.address + protocol.CRC_BYTES == receiver.length)
        m.d.comb += [
            self.lead.payload.eq(header.argument),
            self.samples.payload.eq(item),
            self.paired.eq(header.argument[0]),
            self.weights.payload.eq(item[16:]),
            self.load.payload.data.eq(item[8:]),
            self.load.payload.address.eq(Mux(is_a[Command.LIMITS], limits[index[:2]], index)),
        ]

        unheard = Signal(range(self._patience + 1))
        verdict = Signal.like(self.verdict)
        with m.If(receiver.held | ~self.injecting):
            m.d.sync += unheard.eq(0)
        with m.Elif(self.tick):
            m.d.sync += unheard.eq(unheard + 1)

        pulses = self.restart, self.finished, self.begin, self.stop, self.silence, self.resume
        m.d.sync += [pulse.eq(0) for pulse in pulses]
        with m.FSM(name="commands"):
            with m.State("idle"):
                m.d.sync += receiver.address.eq(protocol.HEADER_BYTES)
                with m.If(receiver.held & (header.sequence == self.acknowledged)):
                    m.d.comb += self.rewind.eq(self.injecting & is_a[Command.INJECT])
                    m.next = "deliver"
                with m.Elif(receiver.held & ~self.hold):
                    m.next = "check"
                with m.Elif(unheard == self._patience):
                    m.next = "abandon"
            with m.State("check"):
                m.d.comb += self.mark.eq(1)
                m.d.sync += [
                    verdict.eq(Verdict.DONE),
                    index.eq(Mux(is_a[Command.ALARMS], protocol.ALARM_WORDS.start, 0)),
                ]
                m.next = "deliver"
                with m.If(~well_formed):
                    m.d.sync += verdict.eq(Verdict.MALFORMED)
                with m.Elif(~allowed):
                    m.d.sync += verdict.eq(Verdict.REFUSED)
                with m.Elif(is_a[Command.LEAD]):
                    m.d.comb += self.lead.valid.eq(1)
                    m.d.sync += self.automatic.eq(header.argument[protocol.CHOICES[AUTO].bit_length() - 1])
                with m.Elif(is_a[Command.RESTART]):
                    m.next = "restart"
                with m.Elif(is_a[Command.SILENCE]):
                    m.d.sync += [
                        self.silence.eq(header.argument[0] == Quiet.BEGIN),
                        self.resume.eq(header.argument[0] == Quiet.END),
                    ]
                with m.Elif(~is_a[Command.IDENTIFY]):
                    m.d.sync += [
                        self.loading.eq(~is_a[Command.INJECT]),
                        self.begin.eq(is_a[Command.WEIGHTS] & (header.argument[0] == Part.FIRST)),
                        self.stop.eq(is_a[Command.LOAD]),
                    ]
                    m.next = "address"

            for state, source, following in [
                ("restart", header.argument[0], "deliver"),
                ("abandon", Source.ADC, "idle"),
            ]:
                with m.State(state):
                    m.d.comb += self.pause.eq(1)
                    with m.If(self.restart):
                        m.next = following
                    with m.Elif(self.sender_idle):
                        m.d.sync += [self.restart.eq(1), self.run.eq(self.run + 1), self.injecting.eq(source)]

            with m.State("address"):
                m.next = "gather"
            with m.State("gather"):
                m.d.sync += [
                    item.eq(Cat(item[8:], receiver.byte)),
                    gathered.eq(gathered + 1),
                    receiver.address.eq(receiver.address + 1),
                ]
                m.next = "address"
                with m.If(exhausted):
                    m.d.sync += gathered.eq(0)
                    m.next = "await core"
                with m.Elif(is_a[Command.WEIGHTS]):
                    m.next = "offer byte"
                with m.Elif(gathered == Mux(self.loading, 1, protocol.SAMPLE_BYTES - 1)):
                    m.next = "offer"
            with m.State("offer"):
                m.d.comb += [self.load.valid.eq(self.loading), self.samples.valid.eq(~self.loading)]
                with m.If(Mux(self.loading, self.load.ready, self.samples.ready)):
                    m.d.sync += [index.eq(index + 1), gathered.eq(0)]
                    m.next = "address"
            with m.State("offer byte"):
                m.d.comb += self.weights.valid.eq(1)
                with m.If(self.weights.ready):
                    m.next = "address"
            # The core waits for a sample, so its results are out, and the loader has dealt with the last byte.
            with m.State("await core"), m.If(self.load.ready & self.weights.ready):
                m.d.sync += self.loading.eq(0)
                m.next = "deliver"

            with m.State("deliver"), m.If(self.drained):
                m.d.comb += receiver.release.eq(1)
                m.d.sync += [
                    self.acknowledged.eq(header.sequence),
                    self.verdict.eq(verdict),
                    self.finished.eq(1),
                ]
                m.next = "idle"
        return m
