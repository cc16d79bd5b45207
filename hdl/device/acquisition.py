"""From readings to leads, and from leads to the core's input. Bit-true to `golden.device.acquisition`."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import Component, In, Out

from ...golden.device import acquisition as model
from ...golden.device.acquisition import CHANNELS, LEAD, LEADS, LEVEL, MISSING, Converter
from ..component import gives, takes
from .memory import memory_port
from .spi import reading

LEAD_SHAPE = signed(LEAD.bits)
LEAD_SAMPLE = data.StructLayout({"value": LEAD_SHAPE, "channel": range(len(CHANNELS)), "last": 1})

_CHANNEL_STATE = data.StructLayout(
    {
        "baseline": signed(LEVEL.bits + model.BASELINE_FRACTION),
        "age": range(model.SETTLED_AGE + 1),
        "railed": range(model.RAIL_SAMPLES + 1),
    }
)
_STATE_WORDS, _WORD_BITS = 3, 16
assert _CHANNEL_STATE.size == _STATE_WORDS * _WORD_BITS


def _or_missing(value: Value, missing: Value) -> Value:
    """`value` as a lead code, unless it is `missing` or too large."""
    high = value[LEAD.bits - 1 :]
    return Mux(missing | (high.any() & ~high.all()), MISSING, value[: LEAD.bits].as_signed())


class OffsetRemover(Component):
    """Scales each reading and takes its channel's baseline away, in at most 26 clocks.

    `o` is valid for one clock, so it must be ready. The first reading after a reset must start an instant.
    `memory` must always be granted.
    """

    def __init__(self, converter: Converter) -> None:
        self._converter = converter
        memory = Out(memory_port((_STATE_WORDS + 1) * len(CHANNELS)))
        super().__init__({"i": takes(reading(self._converter)), "o": gives(LEAD_SAMPLE), "memory": memory})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        taken = Signal(reading(self._converter), reset_less=True)
        state = Signal(_CHANNEL_STATE, reset_less=True)
        word = Signal(2)
        memory, bits = self.memory, state.as_value()
        m.d.comb += [memory.address.eq(Cat(word, taken.channel)), memory.word.eq(bits[:_WORD_BITS])]
        #: The memory holds nothing until one instant has passed.
        known = Signal()
        rotate = bits.eq(Cat(bits[_WORD_BITS:], Mux(known, memory.stored, 0)))

        level = Signal(signed(LEVEL.bits), reset_less=True)
        error = Signal(signed(len(state.baseline) + 1), reset_less=True)
        shifts = Signal.like(state.age)
        value = Signal(LEAD_SHAPE, reset_less=True)
        m.d.sync += level.eq(taken.code * self._converter.gain >> model.GAIN_FRACTION)
        m.d.comb += self.o.payload.eq(Cat(value, taken.channel, taken.last))

        with m.FSM(name="acquisition"):
            with m.State("idle"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += [taken.eq(self.i.payload), word.eq(0)]
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.comb += memory.wanted.eq(1)
                m.d.sync += [word.eq(word + 1), rotate]
                with m.If(word == _STATE_WORDS):
                    m.next = "subtract"
            with m.State("subtract"):
                m.d.sync += [
                    error.eq((level << model.BASELINE_FRACTION) - state.baseline),
                    shifts.eq(state.age),
                ]
                rail = 1 << model.RAIL_BITS - 1
                with m.If(~taken.code[-model.RAIL_BITS :].matches(rail, rail - 1)):
                    m.d.sync += state.railed.eq(0)
                with m.Elif(state.railed != model.RAIL_SAMPLES):
                    m.d.sync += state.railed.eq(state.railed + 1)
                m.next = "judge"
            with m.State("judge"):
                off = taken.off | (state.railed == model.RAIL_SAMPLES)
                m.d.sync += value.eq(_or_missing(Mux(state.age, error[model.BASELINE_FRACTION :], 0), off))
                m.next = "weigh"
            with m.State("weigh"):
                with m.If(shifts):
                    m.d.sync += [shifts.eq(shifts >> 1), error.eq(error >> 1)]
                with m.Else():
                    m.next = "follow"
            with m.State("follow"):
                m.d.comb += self.o.valid.eq(1)
                m.d.sync += [
                    state.baseline.eq(state.baseline + error),
                    state.age.eq(state.age + (state.age != model.SETTLED_AGE)),
                ]
                with m.If(value == MISSING):
                    m.d.sync += [state.baseline.eq(0), state.age.eq(0)]
                m.next = "store"
            with m.State("store"):
                m.d.comb += [memory.wanted.eq(1), memory.store.eq(1)]
                m.d.sync += [word.eq(word + 1), rotate]
                with m.If(word == _STATE_WORDS - 1):
                    m.d.sync += known.eq(known | taken.last)
                    m.next = "idle"
        return m


class Decimator(Component):
    """Forms the standard lead number `lead` from the channels, and gives it at half their rate.

    Samples on `i` must be five clocks apart. `o` must be taken before the next is due, and `off` is high while
    its last sample was missing. A change of lead makes a sample missing, so no decision rests on two leads.
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": takes(LEAD_SAMPLE), "lead": In(range(len(LEADS))), "o": gives(LEAD_SHAPE), "off": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sample = self.i.payload
        m.d.comb += self.i.ready.eq(1)
        weight = Signal(signed(3))
        used = Signal()
        with m.Switch(Cat(sample.channel, self.lead)):
            for number, lead in enumerate(LEADS):
                for name, factor in model.WEIGHTS[lead].items():
                    with m.Case(number * len(CHANNELS) + CHANNELS.index(name)):
                        m.d.comb += [weight.eq(factor), used.eq(1)]

        # One instant: twice the lead. One adder also subtracts, with the term inverted and a carry in.
        term = Signal(signed(LEAD.bits + 1))
        twice = Signal(signed(LEAD.bits + 2))
        adding, subtracting, missing, closing, closed = (Signal() for _ in range(5))
        m.d.sync += [
            term.eq(Mux(weight[0], sample.value, sample.value << 1) ^ (weight < 0).replicate(len(term))),
            adding.eq(self.i.valid & used),
            subtracting.eq(weight < 0),
            closing.eq(self.i.valid & sample.last),
            closed.eq(closing),
        ]
        with m.If(adding):
            m.d.sync += twice.eq((Cat(1, twice).as_signed() + Cat(subtracting, term).as_signed())[1:])

        # Three instants: an odd one ends one sum and starts the next.
        total = Signal(signed(LEAD.bits + 4))
        odd = Signal()
        spoiled = Signal()
        summed = Signal()
        m.d.sync += [summed.eq(closed & odd), self.o.valid.eq(summed | self.o.valid & ~self.o.ready)]
        with m.If(closed):
            m.d.sync += [
                total.eq(total + Mux(odd, twice, twice << 1)),
                spoiled.eq(spoiled | missing),
                odd.eq(~odd),
            ]
        with m.If(closed & ~odd | summed):
            m.d.sync += [twice.eq(0), missing.eq(0)]
        with m.If(summed):
            m.d.sync += [
                self.o.payload.eq(_or_missing(total[3:], spoiled)),
                total.eq(twice),
                spoiled.eq(missing),
            ]
        m.d.comb += self.off.eq(self.o.payload == MISSING)

        previous = Signal.like(self.lead, reset_less=True, init=LEADS.index(model.DEFAULT_LEAD))
        m.d.sync += previous.eq(self.lead)
        with m.If(self.i.valid & used & (sample.value == MISSING) | (previous != self.lead)):
            m.d.sync += missing.eq(1)
        return m


class ChannelDecimator(Component):
    """`Decimator` for a lead that is the one `channel`, in a quarter of the logic.

    Unless it is `used`, every sample is missing. A sample on `i` must stay for four clocks, and `o` must be ready.
    It comes before that of `Decimator` for the same instant.
    """

    def __init__(self) -> None:
        ports = {"i": takes(LEAD_SAMPLE), "channel": In(range(len(CHANNELS))), "used": In(1)}
        super().__init__(ports | {"o": gives(LEAD_SHAPE), "off": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sample = self.i.payload
        # Each sample is added twice. Between the two, an odd one ends one sum and starts the next.
        total = Signal(signed(LEAD.bits + 2))
        odd, spoiled, again = Signal(), Signal(), Signal()
        channel = Signal.like(self.channel, reset_less=True)
        heard = self.i.valid & (sample.channel == channel)
        between = Signal()
        m.d.sync += [between.eq(heard), again.eq(between)]
        with m.If(heard | again):
            m.d.sync += [total.eq(total + sample.value), spoiled.eq(spoiled | (sample.value == MISSING))]
        with m.If(self.o.valid):
            m.d.sync += [total.eq(0), spoiled.eq(0), self.off.eq(spoiled)]
        # The channel changes between two instants, so that each has one sample.
        closing = Signal()
        m.d.sync += closing.eq(self.i.valid & sample.last)
        with m.If(closing):
            m.d.sync += [odd.eq(~odd), channel.eq(self.channel)]
        with m.If(~self.used | (channel != self.channel)):
            m.d.sync += spoiled.eq(1)
        m.d.comb += [
            self.i.ready.eq(1),
            self.o.valid.eq(between & odd),
            self.o.payload.eq(Mux(spoiled, MISSING, total[2:])),
        ]
        return m
