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
from ..products import factor, fraction, wide_product

#: A plane is a constant, then a weight for each feature.
_TERMS = 1 + COUNT
_WORDS = 2 * CODEWORDS * _TERMS
#: The clocks at which the first word of the table has been read, and is summed.
_READ, _SUMMED = 2, 5


class _Heights(Stage):
    """Reads a word of the table each clock, sums each plane's height, and keeps the highest of each class."""

    def __init__(self, table: Any) -> None:
        self._read = table.read_port()
        super().__init__(data.ArrayLayout(WORD_SHAPE, COUNT), WORD_SHAPE, _SUMMED + _WORDS + 2)

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        address = self._read.addr
        m.d.sync += address.eq(Mux(self.i.ready, VfTable.address("planes"), address + 1))
        turns = [at.during(range(_READ + n, _READ + _WORDS, _TERMS), f"term_{n}") for n in range(_TERMS)]
        feature = registered(m, factor(selected(zip(turns, [ONE, *job], strict=True))), "feature")
        term = fraction(wide_product(m, feature, registered(m, self._read.data, "weight"), "term"))

        height = Signal(WORD_SHAPE, reset_less=True)
        starting = at.during(range(_SUMMED, _SUMMED + _WORDS, _TERMS), "starting")
        m.d.sync += height.eq(Mux(starting, 0, height) + term)

        complete = range(_SUMMED + _TERMS, _SUMMED + _WORDS + 1, _TERMS)
        highest = Signal(WORD_SHAPE, reset_less=True)
        first = at.during(complete[::CODEWORDS], "first_of_class")
        with m.If(first | at.during(complete, "complete") & (height > highest)):
            m.d.sync += highest.eq(height)
        vf = kept(m, at[complete[CODEWORDS]], highest, "highest_vf")
        m.d.comb += self.o.payload.eq(registered(m, vf - highest, "margin"))


class Codebook(Component):
    """Takes the features on `i`, and gives on `o` how much nearer the nearest VF codeword is.

    The answer comes `latency` clocks after the first feature, and a new one every `interval`, whatever the
    data. `load` writes the `table`, between two answers. Bit-true to `golden.vf.blocks.codebook_distance`.
    """

    def __init__(self, table: Sequence[int]) -> None:
        self._table = Memory(
            shape=TABLE_WRITE["data"].shape,
            depth=1 << TABLE_WRITE["address"].width,
            init=table,
            attrs=NO_COLLISIONS,
        )
        self._heights = _Heights(self._table)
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
