"""Keeps the analysed leads' samples until the core takes them."""

from amaranth import C, Cat, Module, Mux, Signal
from amaranth.lib.wiring import Component, Out

from ..component import gives, takes
from .acquisition import LEAD_SHAPE
from .memory import memory_port

#: A second of input can wait for the core.
_INSTANTS = 256


class Backlog(Component):
    """Takes a sample of each lead on `i[n]`, that of the first lead last, and offers them in turn on `o`.

    No two samples may be offered at once. `o` may withdraw its offer, while the memory is busy.
    """

    def __init__(self, leads: int) -> None:
        self._leads = leads
        ports = {"i": takes(LEAD_SHAPE).array(leads), "o": gives(LEAD_SHAPE)}
        super().__init__(ports | {"memory": Out(memory_port(leads * _INSTANTS))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        memory, first, last = self.memory, self.i[0], self.i[-1]
        head, tail = Signal(range(_INSTANTS)), Signal.like(memory.address)
        lead = last.valid if self._leads > 1 else C(0, 0)
        passing = self.o.valid & self.o.ready
        m.d.comb += [
            memory.wanted.eq(1),
            memory.store.eq(first.valid | last.valid),
            memory.address.eq(Mux(memory.store, Cat(lead, head), tail)),
            memory.word.eq(Mux(last.valid, last.payload, first.payload)),
            self.o.payload.eq(memory.stored),
            *(each.ready.eq(memory.granted) for each in self.i),
        ]
        m.d.sync += self.o.valid.eq((tail[len(lead) :] != head) & memory.granted & ~memory.store & ~passing)
        with m.If(first.valid & first.ready):
            m.d.sync += head.eq(head + 1)
        with m.If(passing):
            m.d.sync += tail.eq(tail + 1)
        return m
