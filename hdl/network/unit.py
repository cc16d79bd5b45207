"""The network unit: runs the passes of `golden.network.image`, two multiply-adds in every clock."""

from collections.abc import Sequence

from amaranth import C, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out, Signature

from ...golden.network import image
from ...golden.network.image import APPEND, REWIND
from ...golden.network.layout import ACTIVATION, ALL_INTERFACES, BIAS_INPUT, CAPACITY, MEMORY, WEIGHT
from ...golden.network.settings import Networks
from ...golden.rhythm.beats.qrs import MOST_CANDIDATES
from ..arithmetic import registered, saturate
from ..component import NO_COLLISIONS, TABLE_WRITE, gives, takes

ACTIVATION_SHAPE = signed(ACTIVATION.bits)
#: One port of the working memory, which is the unit's while `busy`. A word is read a clock after its address.
WORKSPACE = Signature(
    {
        "busy": Out(1),
        "address": Out(range(MEMORY)),
        "read": In(ACTIVATION_SHAPE),
        "write": Out(ACTIVATION_SHAPE),
        "store": Out(1),
    }
)

_WORDS = CAPACITY // 2
#: A memory of weights outside the unit, which is the unit's while `active`. A word is read a clock after its address.
WEIGHTS = Signature(
    {"active": Out(1), "address": Out(range(_WORDS)), "word": In(16), "write": Out(1), "data": Out(16)}
)
#: Of all networks, in a second of one lead.
MOST_RUNS = MOST_CANDIDATES + 2
#: `image.MOST_TAPS` products and a bias stay below 2**30.
_SUM_BITS = ACTIVATION.bits + WEIGHT.bits + image.MOST_TAPS.bit_length() - 1
#: Clocks from a tap's addresses to its product being in the sum: memory, factors, product, sum.
_DEPTH = 4


def cycles(networks: Networks) -> list[int]:
    """For each network, the clocks from `reply.ready` to `reply.valid`. They do not depend on the data."""
    return [
        3
        + sum(image.HEADER_WORDS + 1 + each.places * each.pairs * (each.taps + 1 + _DEPTH) for each in passes)
        for passes in image.programs(networks)
    ]


def worst_cycles(networks: Networks) -> int:
    """In one second of one lead."""
    beat, *others = cycles(networks)
    return MOST_CANDIDATES * beat + sum(others)


class NetworkUnit(Component):
    """Takes a network's number on `request`, runs it on `workspace` once `reply` is awaited, and then replies.

    `load` sees the core's table writes: `image.REWIND`, then `image.APPEND` for each word, replace the weights.
    They start as `words`; with None they stand outside, behind the port `weights`.
    Bit-true to `golden.network.unit.compute`.
    """

    def __init__(self, words: Sequence[int] | None) -> None:
        self._words = words
        super().__init__(
            {
                "request": takes(range(len(ALL_INTERFACES))),
                "reply": gives(1),
                "workspace": Out(WORKSPACE),
                "load": takes(TABLE_WRITE),
            }
            | ({"weights": Out(WEIGHTS)} if words is None else {})
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pointer = Signal(range(_WORDS), reset_less=True)
        word = self._weights(m, pointer)
        header = Signal(data.StructLayout(image.HEADER), reset_less=True)
        #: Where a tap is in the pipeline, and where the last tap of a pair of sums is.
        issue, last = Signal(name="issue"), Signal(name="last")
        tapping, ending = Signal(_DEPTH - 1, name="tapping"), Signal(_DEPTH + 1, name="ending")
        m.d.sync += [tapping.eq(Cat(issue, tapping)), ending.eq(Cat(last, ending))]

        tap = self._sequence(m, pointer, word, header, issue, last, ending[-2])
        sums = self._accumulate(m, word, registered(m, tap == 0, "is_bias"), tapping[-1], ending[-1])
        self._write_back(m, header, sums, tap, ending[-2:])
        return m

    def _weights(self, m: Module, pointer: Signal) -> Value:
        """The word at `pointer`, a clock later."""
        load, writing = self.load.payload, self.load.valid & (self.load.payload.address == APPEND)
        m.d.comb += self.load.ready.eq(1)
        if self._words is None:
            m.d.comb += [
                self.weights.active.eq(self.workspace.busy & ~self.reply.valid | writing),
                self.weights.address.eq(pointer),
                self.weights.write.eq(writing),
                self.weights.data.eq(load.data),
            ]
            return self.weights.word
        first = [*self._words, *[0] * (_WORDS - len(self._words))]
        m.submodules.weights = memory = Memory(shape=16, depth=_WORDS, init=first, attrs=NO_COLLISIONS)
        read = memory.read_port()
        write = memory.write_port()
        m.d.comb += [
            read.addr.eq(pointer),
            read.en.eq(~writing),
            write.addr.eq(pointer),
            write.data.eq(load.data),
            write.en.eq(writing),
        ]
        return read.data

    def _sequence(
        self,
        m: Module,
        pointer: Signal,
        word: Value,
        header: data.View,
        issue: Signal,
        last: Signal,
        summed: Value,
    ) -> Signal:
        """Steps through passes, places, pairs and taps. Gives the tap, which is 0 for the biases."""
        tap, pair, place = (Signal.like(header[name], name=name) for name in ("taps", "pairs", "places"))
        rows = Signal.like(pointer)
        step = Signal(range(image.HEADER_WORDS + 1))
        network = Signal.like(self.request.payload)
        advance, load = Signal(name="advance"), self.load.payload
        with m.If(advance | self.load.valid & (load.address == APPEND)):
            m.d.sync += pointer.eq(pointer + 1)
        with m.If(self.request.valid):
            m.d.sync += network.eq(self.request.payload)
        m.d.comb += [self.request.ready.eq(1), self.reply.payload.eq(1)]
        with m.FSM(name="network") as machine:
            with m.State("idle"):
                with m.If(self.reply.ready | self.load.valid & (load.address == REWIND)):
                    m.d.sync += pointer.eq(Mux(self.reply.ready, network, 0))
                with m.If(self.reply.ready):
                    m.next = "look up"
            with m.State("look up"):
                m.next = "jump"
            with m.State("jump"):
                m.d.sync += pointer.eq(word)
                m.next = "header"
            with m.State("header"):
                m.d.comb += advance.eq(step != image.HEADER_WORDS)
                m.d.sync += [step.eq(step + 1), rows.eq(pointer), place.eq(0)]
                for n in range(image.HEADER_WORDS):
                    with m.If(step == n + 1):
                        m.d.sync += header.as_value()[16 * n :][:16].eq(word)
                with m.If(~advance):
                    m.d.sync += step.eq(0)
                    m.next = "taps"
            with m.State("taps"):
                m.d.comb += [issue.eq(1), advance.eq(1), last.eq(tap == header.taps)]
                m.d.sync += tap.eq(tap + 1)
                with m.If(last):
                    m.d.sync += tap.eq(0)
                    m.next = "drain"
            with m.State("drain"), m.If(summed):
                m.d.sync += pair.eq(pair + 1)
                m.next = "taps"
                with m.If(pair == header.pairs):
                    m.d.sync += [
                        pair.eq(0),
                        place.eq(place + 1),
                        header.source.eq(header.source + header.stride),
                    ]
                    with m.If(place != header.places):
                        m.d.sync += pointer.eq(rows)
                    with m.Elif(header.last):
                        m.next = "reply"
                    with m.Else():
                        m.next = "header"
            with m.State("reply"):
                m.d.comb += self.reply.valid.eq(1)
                m.next = "idle"
        m.d.comb += self.workspace.busy.eq(~machine.ongoing("idle"))
        return tap

    def _accumulate(
        self, m: Module, word: Value, is_bias: Value, adding: Value, clear: Value
    ) -> list[Signal]:
        """Both sums take the same activation, each with its byte of the weights."""
        activation = Mux(is_bias, C(BIAS_INPUT, ACTIVATION_SHAPE), self.workspace.read).as_signed()
        activation, sums = registered(m, activation, "activation"), []
        for lane in range(2):
            weight = registered(m, word.word_select(lane, WEIGHT.bits).as_signed(), f"weight_{lane}")
            product = registered(m, activation * weight, f"product_{lane}")
            sums.append(total := Signal(signed(_SUM_BITS), name=f"sum_{lane}", reset_less=True))
            with m.If(clear | ~self.workspace.busy):
                m.d.sync += total.eq(0)
            with m.Elif(adding):
                m.d.sync += total.eq(total + product)
        return sums

    def _write_back(self, m: Module, header: data.View, sums: list[Signal], tap: Value, lanes: Value) -> None:
        """One sum in each of two clocks. The second shares its clock with the next biases, which read nothing."""
        space, total = self.workspace, Mux(lanes[1], sums[1], sums[0])[WEIGHT.fraction :].as_signed()
        m.d.comb += [
            space.store.eq(lanes.any()),
            space.address.eq(Mux(space.store, header.target, header.source + tap)),
            space.write.eq(Mux(header.relu & total[-1], 0, saturate(total, ACTIVATION.bits))),
        ]
        with m.If(space.store):
            m.d.sync += header.target.eq(header.target + 1)
