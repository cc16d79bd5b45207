"""Chooses the leads that the core analyses."""

from amaranth import Array, C, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ...golden.device import acquisition as model
from ...golden.device.acquisition import CHANNELS, CHEST_LEADS, DEFAULT_LEAD, LEAD, LEADS, MISSING
from ..component import takes
from .acquisition import LEAD_SAMPLE


def lead_number(channel: Value) -> Value:
    return Array(LEADS.index(name) for name in CHANNELS)[channel]


class LeadChooser(Component):
    """Follows the host's `choice` of `lead`. While `automatic`, it leaves one that is `off` and returns to the default.

    With two `leads` it then also takes a `chest` channel, and another when that is off. It has none until it is
    `paired`. One channel at a time is on trial, for the first lead if that is off. It fails by a missing sample, or
    by staying flat: an input with nothing on it would read as asystole. While `hold` is high a lead that works is
    kept. `tick` comes at `tick_hz`.
    """

    def __init__(self, tick_hz: int, leads: int) -> None:
        self._tick_hz, self._leads = tick_hz, leads
        super().__init__(
            {
                "i": takes(LEAD_SAMPLE),
                "choice": takes(range(len(LEADS))),
                "automatic": In(1),
                "off": In(leads),
                "hold": In(1),
                "tick": In(1),
                "lead": Out(range(len(LEADS)), init=LEADS.index(DEFAULT_LEAD)),
                "chest": Out(range(len(CHANNELS))),
                "paired": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        home, sample, off = CHANNELS.index(DEFAULT_LEAD), self.i.payload, self.off[0]
        chest_off = self.off[1] if self._leads > 1 else C(0)
        candidate = Signal(range(len(CHANNELS)), init=home)
        lively, was_off = Signal(), Signal()
        age = Signal(range(model.RETURN_S * self._tick_hz + 1))

        def lasted(seconds: int) -> Value:
            ticks = seconds * self._tick_hz
            assert ticks.bit_count() == 1
            return age[ticks.bit_length() - 1 :].any()

        heard = self.i.valid & (sample.channel == candidate)
        high = sample.value[LEAD.code(model.LIVELY_MV).bit_length() - 1 :]
        with m.If(self.tick):
            m.d.sync += age.eq(age + 1)
        with m.If(heard & high.any() & ~high.all()):
            m.d.sync += lively.eq(1)

        returning = ~off & (candidate == home)
        for_chest = ~off & chest_off & candidate.matches(*map(CHANNELS.index, CHEST_LEADS))
        taken = (lead_number(candidate) == self.lead) | self.paired & ~chest_off & (candidate == self.chest)
        settled = self.automatic & (off == was_off)
        eligible = (off | returning | for_chest) & ~taken & settled
        passed = (
            eligible & lively & Mux(returning, lasted(model.RETURN_S) & ~self.hold, lasted(model.TRIAL_S))
        )
        over = Mux(returning, lasted(model.RETURN_S), lasted(2 * model.TRIAL_S))
        m.d.sync += was_off.eq(off)
        with m.If(passed | over | ~eligible | heard & (sample.value == MISSING)):
            # Down from II come I and the chest leads from the left, where the R wave is tall. Up from it comes V1,
            # which adds most to II.
            following = Mux(off, candidate - 1, Mux(chest_off, candidate + 1, home))
            m.d.sync += [candidate.eq(Mux(settled, following, home)), age.eq(0), lively.eq(0)]
        with m.If(self.choice.valid):
            m.d.sync += self.lead.eq(self.choice.payload)
        with m.Elif(passed & ~for_chest):
            m.d.sync += self.lead.eq(lead_number(candidate))
        with m.If(passed & for_chest):
            m.d.sync += [self.chest.eq(candidate), self.paired.eq(1)]
        with m.If(~self.automatic | (lead_number(self.chest) == self.lead)):
            m.d.sync += self.paired.eq(0)
        m.d.comb += [self.i.ready.eq(1), self.choice.ready.eq(1)]
        return m
