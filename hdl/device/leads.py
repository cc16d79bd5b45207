"""Chooses the lead that the core analyses."""

from amaranth import Array, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ...golden.device import acquisition as model
from ...golden.device.acquisition import CHANNELS, DEFAULT_LEAD, LEAD, LEADS, MISSING
from ..component import takes
from .acquisition import LEAD_SAMPLE


class LeadChooser(Component):
    """Follows the host's `choice`. While `automatic`, it leaves a lead that is `off` and returns to the default.

    One channel at a time is on trial. It fails by a missing sample, or by staying flat: an input with nothing
    on it would read as asystole. While `hold` is high a lead that works is kept. `tick` comes at `tick_hz`.
    """

    def __init__(self, tick_hz: int) -> None:
        self._tick_hz = tick_hz
        super().__init__(
            {
                "i": takes(LEAD_SAMPLE),
                "choice": takes(range(len(LEADS))),
                "automatic": In(1),
                "off": In(1),
                "hold": In(1),
                "tick": In(1),
                "lead": Out(range(len(LEADS)), init=LEADS.index(DEFAULT_LEAD)),
                "moved": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        home, sample = CHANNELS.index(DEFAULT_LEAD), self.i.payload
        candidate = Signal(range(len(CHANNELS)), init=home)
        lively = Signal()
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

        wanted = Mux(self.off, lasted(model.TRIAL_S), lasted(model.RETURN_S) & ~self.hold)
        passed = lively & wanted & self.automatic
        over = Mux((candidate == home) & ~self.off, lasted(model.RETURN_S), lasted(2 * model.TRIAL_S))
        with m.If(passed | over | heard & (sample.value == MISSING)):
            # Counting down gives II, I, and then the chest leads from the left, where the R wave is tall.
            m.d.sync += [candidate.eq(Mux(self.off, candidate - 1, home)), age.eq(0), lively.eq(0)]
        with m.If(self.choice.valid):
            m.d.sync += self.lead.eq(self.choice.payload)
        with m.Elif(passed):
            m.d.sync += self.lead.eq(Array(LEADS.index(name) for name in CHANNELS)[candidate])
        m.d.comb += [
            self.i.ready.eq(1),
            self.choice.ready.eq(1),
            self.moved.eq(self.automatic & (self.lead != LEADS.index(DEFAULT_LEAD))),
        ]
        return m
