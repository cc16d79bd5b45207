"""The bodies of the frames that a board sends."""

from collections.abc import Sequence

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out

from ...golden import notes, results
from ...golden.device.acquisition import CHANNELS, LEAD_HZ
from ...golden.device.protocol import FRAME_SAMPLES, Kind
from ..component import RESULT_SHAPE, SCRATCH_MEMORY, gives, takes
from ..top import Packets
from .acquisition import LEAD_SAMPLE
from .framing import BODY

#: One block RAM.
_WORDS = 256
#: Samples and results both start with two words that say where they belong.
_STAMP_WORDS = 2


class SampleBuffer(Component):
    """Puts the channels in order, and offers them ten instants at a time behind their second and offset.

    It holds 64 ms. The link is faster than the leads and gives them priority, so it cannot fill.
    """

    def __init__(self) -> None:
        super().__init__({"i": takes(LEAD_SAMPLE), "o": gives(BODY)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.memory = memory = Memory(shape=16, depth=_WORDS, init=[], attrs=SCRATCH_MEMORY)
        read, write = memory.read_port(), memory.write_port()
        instant = Signal(range(_WORDS // len(CHANNELS)))
        tail = Signal(range(_WORDS))
        m.d.comb += [
            self.i.ready.eq(1),
            write.addr.eq(Cat(self.i.payload.channel, instant)),
            write.data.eq(self.i.payload.value),
            write.en.eq(self.i.valid),
            read.addr.eq(tail),
        ]
        with m.If(self.i.valid & self.i.payload.last):
            m.d.sync += instant.eq(instant + 1)

        length = _STAMP_WORDS + FRAME_SAMPLES * len(CHANNELS)
        second = Signal(16)
        offset = Signal(range(LEAD_HZ))
        position = Signal(range(length))
        waiting = (instant - tail[-len(instant) :])[: len(instant)]
        passing = self.o.valid & self.o.ready
        m.d.sync += self.o.valid.eq(((waiting >= FRAME_SAMPLES) | (position != 0)) & ~passing)
        m.d.comb += [
            self.o.payload.word.eq(
                Mux(position >= _STAMP_WORDS, read.data, Mux(position[0], offset, second))
            ),
            self.o.payload.last.eq(position == length - 1),
        ]
        with m.If(passing):
            m.d.sync += [position.eq(position + 1), tail.eq(tail + (position >= _STAMP_WORDS))]
            with m.If(self.o.payload.last):
                m.d.sync += [position.eq(0), offset.eq(offset + FRAME_SAMPLES)]
                with m.If(offset == LEAD_HZ - FRAME_SAMPLES):
                    m.d.sync += [offset.eq(0), second.eq(second + 1)]
        return m


def _is_short(head: Value) -> Value:
    return (head & results.BEAT).any()


def _is_note(head: Value) -> Value:
    return head & notes.NOTE == notes.NOTE


class ResultLog(Component):
    """Numbers the core's packets, and offers each behind its number and its second.

    A note is of another `kind`, and does not count. While the log is `drained`, `mark` keeps the place and `rewind`
    offers again all that came since. It holds the packets of the fullest two seconds. `first` is high while the word
    due on `i` starts a packet.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": takes(RESULT_SHAPE),
                "o": gives(BODY),
                "kind": Out(range(max(Kind) + 1)),
                "first": Out(1),
                "count": Out(16),
                "drained": Out(1),
                "mark": In(1),
                "rewind": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.memory = memory = Memory(shape=16, depth=_WORDS, init=[], attrs=SCRATCH_MEMORY)
        m.submodules.packets = packets = Packets()
        read, write = memory.read_port(), memory.write_port()
        head, complete, tail, marked = (
            Signal(range(_WORDS), name=name) for name in ("head", "complete", "tail", "marked")
        )

        # A packet's first word also goes before its stamp, to tell the reader what follows.
        second = Signal(16)
        stamped = Signal(range(1 + _STAMP_WORDS + 1))
        two_words, counted = Signal(), Signal()
        m.d.comb += [
            self.i.ready.eq(stamped == 1 + _STAMP_WORDS),
            self.first.eq(packets.first),
            packets.word.eq(self.i.payload),
            packets.passing.eq(self.i.valid & self.i.ready),
            write.addr.eq(head),
            write.data.eq(Mux(stamped == 1, self.count, Mux(stamped == 2, second, self.i.payload))),
            write.en.eq(self.i.valid),
        ]
        with m.If(self.i.valid):
            m.d.sync += [head.eq(head + 1), stamped.eq(stamped + ~self.i.ready)]
        with m.If(packets.passing & packets.first):
            m.d.sync += [two_words.eq(_is_short(self.i.payload)), counted.eq(~_is_note(self.i.payload))]
        with m.If(packets.passing & packets.last):
            m.d.sync += [stamped.eq(0), complete.eq(head + 1), self.count.eq(self.count + counted)]
            m.d.sync += second.eq(second + ~two_words)

        position = Signal(range(1 + _STAMP_WORDS + results.SECOND_WORDS))
        fetched, short, note = Signal(), Signal(), Signal()
        passing = fetched & ((position == 0) | self.o.ready)
        m.d.sync += fetched.eq((tail != complete) & ~passing)
        m.d.comb += [
            read.addr.eq(tail),
            self.o.valid.eq(fetched & (position != 0)),
            self.o.payload.word.eq(read.data),
            self.o.payload.last.eq(
                position == _STAMP_WORDS + Mux(short, results.BEAT_WORDS, results.SECOND_WORDS)
            ),
            self.kind.eq(Mux(note, Kind.NOTE, Kind.RESULT)),
            self.drained.eq(tail == head),
        ]
        with m.If(passing):
            m.d.sync += [tail.eq(tail + 1), position.eq(Mux(self.o.payload.last, 0, position + 1))]
            with m.If(position == 0):
                m.d.sync += [short.eq(_is_short(read.data)), note.eq(_is_note(read.data))]
        with m.If(self.mark):
            m.d.sync += marked.eq(tail)
        with m.If(self.rewind):
            m.d.sync += tail.eq(marked)
        return m


class Report(Component):
    """Offers `words`, each as it stands at that moment, once more after every `request`."""

    def __init__(self, words: Sequence[Value | int]) -> None:
        self._words = words
        super().__init__({"request": In(1), "o": gives(BODY)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        position = Signal(range(len(self._words)))
        wanted = Signal()
        m.d.comb += [
            self.o.valid.eq(wanted | (position != 0)),
            self.o.payload.word.eq(Array(self._words)[position]),
            self.o.payload.last.eq(position == len(self._words) - 1),
        ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += position.eq(Mux(self.o.payload.last, 0, position + 1))
            with m.If(position == 0):
                m.d.sync += wanted.eq(0)
        with m.If(self.request):
            m.d.sync += wanted.eq(1)
        return m
