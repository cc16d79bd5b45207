"""The root tracker's work on a polynomial: building it, and dividing it by a factor."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component

from ...golden.config import Config
from ...golden.formats import WORD
from ...golden.kernel import ONE
from ...golden.vf.tracker import PATIENCE, TrackerConstants
from ..arithmetic import registered
from ..component import SCRATCH_MEMORY, SMALL_MEMORY, WORD_SHAPE, gives, takes
from ..plumbing import Timeline, passing
from ..products import FACTOR_SHAPE, SerialMultiplier, factor, fraction, serial_product, wide_product

#: z**2 - r*z - s, with |r| <= 2 and |s| <= 1, and where its last reseeding left off.
FACTOR = data.StructLayout(
    {"r": signed(WORD.fraction + 3), "s": signed(WORD.fraction + 2), "seed": WORD.fraction + 1}
)
#: The remainder of the division by a factor, and its slopes, named as in `golden.vf.tracker.newton_step`.
REMAINDER = data.StructLayout(dict.fromkeys(("b1", "b2", "c1", "c2", "c3"), WORD_SHAPE))


def search_layout(config: Config, slots: int) -> data.StructLayout:
    """How far the search of one segment has come. This travels round the tracker's ring."""
    return data.StructLayout(
        {
            "slot": range(max(2, slots)),
            "channel": range(max(2, config.channels)),
            "found": range(config.factors),
            "attempts": range(PATIENCE),
            "spent": range(int(TrackerConstants.of(config).iteration_budget) + 1),
            # The factor has been found, and is yet to be divided out.
            "settled": 1,
            "factor": FACTOR,
        }
    )


def carrying(search: data.StructLayout, **more: Any) -> data.StructLayout:
    """A search, with what one stage hands to the next."""
    return data.StructLayout({"search": search, **more})


class StepUp(Component):
    """Levinson's step-up. Takes the reflection coefficients, and gives the polynomial's but for the leading one.

    The first comes `latency` clocks after the first reflection coefficient, and the others a clock each.
    """

    #: Clocks of a stage beside those of its products: taking the coefficient, reading, and the last product.
    _OVERHEAD = 3 + SerialMultiplier.LATENCY - SerialMultiplier.INTERVAL

    def __init__(self, config: Config) -> None:
        self._config, self._constants = config, TrackerConstants.of(config)
        self.latency = sum(
            stage * SerialMultiplier.INTERVAL + self._OVERHEAD for stage in range(1, config.order + 1)
        )
        super().__init__({"i": takes(WORD_SHAPE), "o": gives(WORD_SHAPE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        order, degree, leading = self._config.order, int(self._constants.degree), int(self._constants.leading)
        # A stage reads one half of the memory and writes the other: new[n] = old[n] - k * old[stage - n].
        stage = Signal(range(order + 2), init=1)
        n = Signal(range(degree + 1), init=1)
        mirror = Signal.like(n)
        m.submodules.halves = halves = Memory(
            shape=WORD_SHAPE, depth=2 << len(n), init=[], attrs=SCRATCH_MEMORY
        )
        own = halves.read_port(domain="comb")
        other = halves.read_port(domain="comb")
        write = halves.write_port()
        old = Mux(n == stage, 0, own.data)
        mirrored = registered(m, Mux(mirror == 0, leading, other.data), "mirrored")

        reflection = Signal(WORD_SHAPE, reset_less=True)
        reading = Signal()
        at = Timeline(m, reading, 1 + SerialMultiplier.LATENCY)
        product, arrived = serial_product(m, at[1], reflection, mirrored, "multiplier"), at[-1]
        m.d.comb += [
            own.addr.eq(Cat(n, stage[0])),
            other.addr.eq(Cat(mirror, stage[0])),
            write.addr.eq(Cat(n, ~stage[0])),
            write.data.eq(registered(m, old, "old") - product),
            write.en.eq(arrived),
            self.o.payload.eq(old),
        ]
        m.d.sync += reading.eq(passing(self.i))
        with m.If(at[SerialMultiplier.INTERVAL - 1] & (mirror != 0)):
            m.d.sync += [mirror.eq(mirror - 1), reading.eq(1)]
        with m.If(arrived | passing(self.o)):
            m.d.sync += n.eq(n + 1)

        with m.FSM(name="step_up"):
            with m.State("take"):
                m.d.comb += self.i.ready.eq(1)
                word = self.i.payload.shift_left(WORD.fraction - self._config.reflection.fraction)
                m.d.sync += [reflection.eq(word), mirror.eq(stage - 1)]
                with m.If(self.i.valid):
                    m.next = "multiply"
            with m.State("multiply"), m.If(arrived & (n == stage)):
                m.d.sync += [stage.eq(stage + 1), n.eq(1)]
                m.next = "take"
                with m.If(stage == order):
                    m.next = "give"
            with m.State("give"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready & (n == degree)):
                    m.d.sync += [stage.eq(1), n.eq(1)]
                    m.next = "take"
        return m


class SyntheticDivision(Component):
    """Divides a slot's polynomial by a search's factor, and the quotient again for the slopes.

    The two recursions take turns on one multiplier, which is busy in every clock: a coefficient takes `ROUND`
    clocks. The first takes half of that, since products with the leading coefficient are shifts. For a search that
    has `settled`, the quotient replaces the polynomial, and `b2` and `b1` are its last coefficients. `load` writes
    coefficient `n` of a slot.
    """

    ROUND = 4

    def __init__(self, config: Config, search: data.StructLayout) -> None:
        self._constants = TrackerConstants.of(config)
        self._place = data.StructLayout(
            {"n": range(int(self._constants.degree) + 1), "slot": search["slot"].shape}
        )
        loaded = data.StructLayout({"place": self._place, "word": WORD_SHAPE})
        super().__init__(
            {"i": takes(search), "o": gives(carrying(search, remainder=REMAINDER)), "load": takes(loaded)}
        )

    @classmethod
    def latency(cls, degree: int) -> int:
        return cls.ROUND * degree

    def elaborate(self, platform: object) -> Module:
        m = Module()
        search = Signal(self.i.payload.shape(), reset_less=True)
        busy = Signal()
        starting = Signal()
        # One bit for each clock of a round, in which b[n - 1] is multiplied by r and s, and then c[n - 1].
        phase = Signal(self.ROUND)
        n = Signal(self._place["n"].shape)
        degree = registered(m, int(self._constants.degree) - ((search.found + search.settled) << 1), "degree")
        ending = phase[-1] & registered(m, n == degree, "last_round")
        m.d.comb += [self.i.ready.eq(~busy), self.o.payload.search.eq(search)]
        m.d.sync += [
            starting.eq(passing(self.i)),
            phase.eq(Cat(phase[-1] & ~ending, phase[0], phase[1] | starting, phase[2])),
        ]
        with m.If(~busy):
            m.d.sync += [search.eq(self.i.payload), busy.eq(self.i.valid), n.eq(1)]
        with m.If(phase[-1]):
            m.d.sync += [n.eq(n + 1), self.o.valid.eq(ending)]
        with m.If(passing(self.o)):
            m.d.sync += [self.o.valid.eq(0), busy.eq(0)]

        coefficient = Signal(WORD_SHAPE, reset_less=True)
        newest = self._recursions(m, search, coefficient, phase, starting, ending)
        # b and c come in turn, so these are b[n], c[n - 1], b[n - 1], c[n - 2], b[n - 2] and c[n - 3].
        history = Signal(data.ArrayLayout(WORD_SHAPE, 6), reset_less=True)
        with m.If(phase[1] | phase[3]):
            m.d.sync += history.eq(Cat(newest, history))
        for name, age in {"b1": 0, "c1": 1, "b2": 2, "c2": 3, "c3": 5}.items():
            m.d.comb += self.o.payload.remainder[name].eq(history[age])
        m.d.sync += coefficient.eq(
            self._store(m, Cat(n, search.slot), phase[-1] & search.settled, history[0])
        )
        return m

    def _recursions(
        self, m: Module, search: Any, coefficient: Value, phase: Value, starting: Value, ending: Value
    ) -> Value:
        """b[n] = a[n] + r b[n - 1] + s b[n - 2], and c likewise from b. Gives each in the odd phases.

        A product takes three clocks, so one with r closes the loop just in time. One with s has a round to spare.
        Between two divisions `term` is zero for three clocks, which empties the multiplier.
        """
        term = Signal(FACTOR_SHAPE)
        by = Signal(FACTOR["r"].shape)
        with_s = Signal(WORD_SHAPE, reset_less=True)
        others = Signal(WORD_SHAPE, reset_less=True)
        product, even = fraction(wide_product(m, term, by, "product")), phase[0] | phase[2]
        newest = (product + others)[: WORD.bits].as_signed()
        # b[0] and c[0] are the leading coefficient. Times r it goes into b[1] and c[1], and times s into the next two.
        places = (ONE // int(self._constants.leading)).bit_length() - 1
        early_rounds = Signal(2, reset_less=True)
        first_round, second_round = early_rounds
        with m.If(starting):
            m.d.sync += [with_s.eq(search.factor.r.shift_right(places)), early_rounds.eq(1)]
        with m.Elif(phase[3]):
            m.d.sync += early_rounds.eq(early_rounds << 1)
        with m.Elif(even & ~first_round):
            m.d.sync += with_s.eq(Mux(second_round, search.factor.s.shift_right(places), product))
        with m.If(even):
            m.d.sync += [others.eq(with_s + Mux(phase[0], term, coefficient)), by.eq(search.factor.s)]
        with m.If(phase[1] | phase[3]):
            m.d.sync += [term.eq(Mux(ending, 0, factor(newest))), by.eq(search.factor.r)]
        return newest

    def _store(self, m: Module, place: Value, replacing: Value, replacement: Value) -> Value:
        """The coefficient at `place`. A clock after `replacing`, it becomes `replacement`."""
        m.submodules.polynomials = memory = Memory(
            shape=WORD_SHAPE, depth=1 << len(place), init=[], attrs=SMALL_MEMORY
        )
        read = memory.read_port(domain="comb")
        write = memory.write_port()
        due = Signal()
        m.d.sync += due.eq(replacing)
        m.d.comb += [
            read.addr.eq(place),
            self.load.ready.eq(~due),
            write.addr.eq(Mux(due, registered(m, place, "replaced"), self.load.payload.place)),
            write.data.eq(Mux(due, replacement, self.load.payload.word)),
            write.en.eq(due | self.load.valid),
        ]
        return read.data
