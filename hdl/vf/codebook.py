"""The codebook distance as a multiply-accumulate pipeline."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component

from ...golden.kernel import ONE
from ...golden.vf.core import VfTable
from ...golden.vf.features import COUNT
from ...golden.vf.settings import CODEWORDS
from ..arithmetic import registered
from ..component import NO_COLLISIONS, TABLE_WRITE, WORD_SHAPE, gives, takes
from ..plumbing import Stage, Timeline, gathered, join, kept, passing, selected
from ..products import SECOND_PASS_CLOCKS, factor, fraction, two_pass_product, wide_product

#: A plane is a constant, then a weight for each feature.
_TERMS = 1 + COUNT
_WORDS = 2 * CODEWORDS * _TERMS


class _Heights(Stage):
    """Reads the table word by word, sums each plane's height, and keeps the highest of each class."""

    def __init__(self, table: Any, passes: int) -> None:
        self._read = table.read_port()
        self._passes = passes
        #: The clock at which the first word's term is summed.
        self._summed = 5 + SECOND_PASS_CLOCKS * (passes - 1)
        super().__init__(data.ArrayLayout(WORD_SHAPE, COUNT), WORD_SHAPE, self._summed + passes * _WORDS + 4)

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        address, passes = self._read.addr, self._passes
        turn = Signal(_TERMS, reset_less=True)
        second_pass = Signal(reset_less=True)
        m.d.sync += second_pass.eq(~second_pass & ~self.i.ready)
        with m.If(self.i.ready):
            m.d.sync += [address.eq(VfTable.address("planes")), turn.eq(1)]
        with m.Elif(second_pass | (passes == 1)):
            m.d.sync += [address.eq(address + 1), turn.eq(turn.rotate_left(1))]
        chosen = selected(zip(registered(m, turn, "term_read"), [ONE, *job], strict=True))
        feature, weight = registered(m, factor(chosen), "feature"), registered(m, self._read.data, "weight")
        if passes == 1:
            term = fraction(wide_product(m, feature, weight, "term"))
        else:
            term = fraction(two_pass_product(m, feature, weight, second_pass, "term"))

        height = Signal(WORD_SHAPE, reset_less=True)
        *begun, _ = edges = range(self._summed, self._summed + passes * _WORDS + 1, passes * _TERMS)
        starting = at.during(begun, "starting")
        with m.If(~second_pass | (passes == 1)):
            m.d.sync += height.eq(Mux(starting, 0, height) + term)

        # The comparison has a clock of its own, since its carry chain may be placed far from what it enables.
        highest = Signal(WORD_SHAPE, reset_less=True)
        candidate = kept(m, at.during(edges[1:], "summed"), height, "candidate")
        higher, complete = registered(m, candidate > highest, "higher"), [edge + 2 for edge in edges[1:]]
        first = at.during(complete[::CODEWORDS], "first_of_class")
        with m.If(first | at.during(complete, "complete") & higher):
            m.d.sync += highest.eq(candidate)
        vf = kept(m, at[complete[CODEWORDS]], highest, "highest_vf")
        m.d.comb += self.o.payload.eq(registered(m, vf - highest, "margin"))


class Codebook(Component):
    """Takes the features on `i`, and gives on `o` how much nearer the nearest VF codeword is.

    The answer comes `latency` clocks after the first feature, and a new one every `interval`, whatever the
    data. A word of the `table` takes a clock and two DSPs, or with two `passes` two clocks and one. `load` writes
    it, between two answers. Bit-true to `golden.vf.blocks.codebook_distance`.
    """

    def __init__(self, table: Sequence[int], passes: int = 1) -> None:
        self._table = Memory(
            shape=TABLE_WRITE["data"].shape,
            depth=1 << TABLE_WRITE["address"].width,
            init=table,
            attrs=NO_COLLISIONS,
        )
        self._heights = _Heights(self._table, passes)
        self.latency, self.interval = COUNT + self._heights.latency, self._heights.interval
        self.cycles, self.reset_cycles = self.latency + 1, 0
        super().__init__({"i": takes(WORD_SHAPE), "o": gives(WORD_SHAPE), "load": takes(TABLE_WRITE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write = self._table.write_port()
        m.submodules.table, m.submodules.heights = self._table, self._heights
        join(m, gathered(m, self.i, COUNT, "features"), self._heights.i)
        join(m, self._heights.o, self.o)
        m.d.comb += [
            self.load.ready.eq(self._heights.i.ready),
            write.addr.eq(self.load.payload.address),
            write.data.eq(self.load.payload.data),
            write.en.eq(passing(self.load)),
        ]
        return m
