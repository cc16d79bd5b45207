"""Hands the core its samples and its table writes."""

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In

from ...golden.designs import DESIGNS
from ...golden.device.acquisition import LEAD, MISSING
from ...golden.formats import INVALID, SAMPLE
from ..component import SAMPLE_SHAPE, TABLE_WRITE, gives, takes
from ..plumbing import passing
from .acquisition import LEAD_SHAPE

_TRUST = DESIGNS["rhythm"].table.address("trust_invalid")


class Feeder(Component):
    """Gives the core the leads' samples in turn on `o`: those of `live`, or of `injected` while `injecting`.

    Unless injected samples are `paired`, they are the first lead's, and a second lead gets invalid ones. `writes`
    pass to `load` between two samples, and while `loading` no live sample goes.

    A model may trust invalid samples, and the one at power-on is `trusting` or not. The device never does: once
    every live lead has missed a sample, it clears that word of the table until the second has `ended`. So the core
    itself finds the second unreadable, and its events agree.
    """

    def __init__(self, leads: int, trusting: bool) -> None:
        self._leads, self._trusting = leads, trusting
        super().__init__(
            {"live": takes(LEAD_SHAPE), "injected": takes(SAMPLE_SHAPE), "writes": takes(TABLE_WRITE)}
            | dict.fromkeys(("injecting", "paired", "loading", "ended", "restart"), In(1))
            | {"o": gives(SAMPLE_SHAPE), "load": gives(TABLE_WRITE)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The core's paths are the longest, so a register stands before it. It is filled only when the core waits,
        # and so has given all results of the samples before.
        sample = Signal(SAMPLE_SHAPE, reset_less=True)
        offered, awaited = Signal(), Signal()
        turn = Signal(range(self._leads)) if self._leads > 1 else C(0)
        spoiled = Signal(self._leads)
        filling = self.injecting & ~self.paired & turn
        free, missing = awaited & ~offered, self.live.payload == MISSING
        m.d.sync += awaited.eq(self.o.ready & ~offered)
        m.d.comb += [
            self.injected.ready.eq(free & ~filling),
            self.live.ready.eq(free & ~self.loading & ~self.injecting),
        ]
        with m.If(free):
            invalid = Mux(self.injecting, filling, missing)
            m.d.sync += [
                sample.eq(Mux(invalid, INVALID, Mux(self.injecting, self.injected.payload, self._widened))),
                offered.eq(filling | self.injected.valid | passing(self.live)),
            ]
        with m.If(passing(self.live) & missing):
            m.d.sync += spoiled.eq(spoiled | 1 << turn)
        with m.If(passing(self.o)):
            m.d.sync += offered.eq(0)
        if isinstance(turn, Signal):
            m.d.sync += turn.eq((turn ^ passing(self.o)) & ~self.restart)
        with m.If(self.ended | self.restart):
            m.d.sync += spoiled.eq(0)
        with m.If(self.restart):
            m.d.sync += [offered.eq(0), awaited.eq(0)]

        # What the model says, and what the table holds. Both outlast a restart, as the table does.
        trusting, trusted = Signal(init=self._trusting), Signal(init=self._trusting)
        amending = trusted != trusting & ~spoiled.all()
        resting = ~offered & ~filling & ~amending
        m.d.comb += [
            self.o.payload.eq(sample),
            self.o.valid.eq(offered & ~amending),
            self.load.payload.address.eq(Mux(amending, _TRUST, self.writes.payload.address)),
            self.load.payload.data.eq(Mux(amending, ~trusted, self.writes.payload.data)),
            self.load.valid.eq(amending | self.writes.valid & resting),
            self.writes.ready.eq(self.load.ready & resting),
        ]
        with m.If(amending & self.load.ready):
            m.d.sync += trusted.eq(~trusted)
        with m.If(passing(self.writes) & (self.writes.payload.address == _TRUST)):
            m.d.sync += [each.eq(self.writes.payload.data[0]) for each in (trusting, trusted)]
        return m

    @property
    def _widened(self) -> Value:
        """The live lead code as a sample code."""
        return Cat(C(0, SAMPLE.fraction - LEAD.fraction), self.live.payload).as_signed()
