"""What the peripheral keeps of the core's packets: each lead's latest second, and a FIFO of them all."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out

from ...golden import notes, results
from ..component import SMALL_MEMORY, gives
from ..plumbing import kept, passing
from .packets import ALARMS, LONGEST, SECOND

_LATEST = data.StructLayout({name: signed(16) if word.format else 16 for name, word in SECOND.items()})


def word_layout(channels: int) -> data.StructLayout:
    return data.StructLayout({"word": 16, "last": 1, "channel": range(channels)})


def _words(channels: int) -> In:
    return In(stream.Signature(word_layout(channels), always_ready=True))


def alarms_of(status: Value) -> Value:
    return Cat(status & alarm.mask == alarm.value for alarm in ALARMS.values())


class Latest(Component):
    """`shown` is the latest second of the lead `channel`, all of it from one packet. `active` is from its notes.

    `beat`, `second`, `change`, `event` and the bits of `raised` are high for a clock, as a packet takes effect.
    """

    def __init__(self, channels: int) -> None:
        self._channels = channels
        events = {"beat": Out(1), "second": Out(1), "change": Out(1), "raised": Out(len(ALARMS))}
        events |= {"event": Out(1), "active": Out(notes.KINDS)}
        ports = {"i": _words(channels), "channel": In(6), "shown": Out(_LATEST), "seconds": Out(32)}
        super().__init__(ports | events)

    def elaborate(self, platform: object) -> Module:
        m, given = Module(), self.i.payload
        place = Signal(range(LONGEST + 1))
        with m.If(self.i.valid):
            m.d.sync += place.eq(Mux(given.last, 0, place + 1))
        new = {name: kept(m, place == n, given.word, f"new_{name}") for n, name in enumerate(SECOND)}
        ending, head = self.i.valid & given.last, new["status"]
        m.d.sync += [
            self.beat.eq(ending & (head & notes.NOTE == results.BEAT)),
            self.second.eq(ending & (head & results.BEAT == 0)),
        ]

        self._gather_events(m, ending, head)

        before = self._store(m, Cat(new.values()), given.channel)
        alarms, earlier = alarms_of(new["status"]), alarms_of(before.status)
        other_rhythm = ((new["status"] ^ before.status) & results.RHYTHM_MASK).any()
        with m.If(self.second):
            m.d.comb += [
                self.raised.eq(alarms & ~earlier),
                self.change.eq(other_rhythm | (alarms != earlier)),
            ]
        return m

    def _gather_events(self, m: Module, ending: Value, head: Value) -> None:
        """Each active event has a note just before each second's packet."""
        noted = Signal(notes.KINDS)
        with m.If(self.second):
            m.d.sync += [self.active.eq(noted), noted.eq(0)]
            m.d.comb += self.event.eq(noted != self.active)
        with m.Elif(ending & (head & (notes.NOTE | notes.TOPIC_MASK) == notes.NOTE | notes.ACTIVE)):
            m.d.sync += noted.eq(noted | Cat(head & notes.KIND_MASK == kind for kind in range(notes.KINDS)))

    def _store(self, m: Module, new: Value, channel: Value) -> data.View:
        """Keeps `new` at a `second`, and gives what it replaces."""
        if self._channels == 1:
            latest = Signal(_LATEST, name="last_second")
            with m.If(self.second):
                m.d.sync += [latest.eq(new), self.seconds.eq(self.seconds + 1)]
            m.d.comb += self.shown.eq(Mux(self.channel == 0, latest, 0))
            return latest
        m.submodules.leads = leads = Memory(shape=_LATEST, depth=self._channels, init=[], attrs=SMALL_MEMORY)
        replaced = leads.read_port(domain="comb")
        shown = leads.read_port(domain="comb")
        write = leads.write_port()
        # The leads report in turn, so those below this count have a word in the memory.
        reported = Signal(range(self._channels + 1))
        all_reported = reported == self._channels
        m.d.sync += write.addr.eq(channel)
        m.d.comb += [
            write.data.eq(new),
            write.en.eq(self.second),
            replaced.addr.eq(write.addr),
            shown.addr.eq(self.channel),
            self.shown.eq(Mux(self.channel < reported, shown.data, 0)),
        ]
        with m.If(self.second):
            m.d.sync += [
                reported.eq(reported + ~all_reported),
                self.seconds.eq(self.seconds + (write.addr == self._channels - 1)),
            ]
        return _LATEST(Mux(all_reported, replaced.data, 0))


class PacketQueue(Component):
    """A FIFO that takes and offers whole packets only. It never makes the core wait.

    A packet is `dropped` unless the longest would fit as it begins; without `collect` it is let go in silence.
    """

    def __init__(self, channels: int, depth: int) -> None:
        self._depth = depth
        streams = {"i": _words(channels), "o": gives(word_layout(channels))}
        super().__init__(streams | {"collect": In(1), "dropped": Out(1), "packets": Out(range(depth + 1))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fifo = fifo = SyncFIFOBuffered(width=len(self.i.payload.as_value()), depth=self._depth)
        within = Signal()
        keeping = Signal()
        completed = Signal()
        room = fifo.level <= self._depth - LONGEST
        keep = Mux(within, keeping, self.collect & room)
        with m.If(self.i.valid):
            m.d.sync += [within.eq(~self.i.payload.last), keeping.eq(keep)]
        m.d.comb += [
            fifo.w_data.eq(self.i.payload),
            fifo.w_en.eq(self.i.valid & keep),
            self.dropped.eq(self.i.valid & ~within & self.collect & ~room),
            self.o.payload.eq(fifo.r_data),
            self.o.valid.eq(self.packets != 0),
            fifo.r_en.eq(passing(self.o)),
        ]
        # A word takes two clocks through the FIFO, so a packet counts a clock late.
        m.d.sync += [
            completed.eq(fifo.w_en & self.i.payload.last),
            self.packets.eq(self.packets + completed - (passing(self.o) & self.o.payload.last)),
        ]
        return m
