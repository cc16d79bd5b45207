"""Burg's recursion as a pipelined lattice."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component

from ...golden.config import Config
from ..arithmetic import DSP_BITS, PRODUCT_CLOCKS, product, registered, saturate
from ..component import SCRATCH_MEMORY, gives, takes


@dataclass(frozen=True)
class _Schedule:
    """When each multiplication for a pair of errors starts, in clocks after the pair is asked of memory."""

    #: Clocks from one pair to the next.
    interval: int
    new_forward: int
    new_backward: int
    cross: int
    forward_energy: int
    backward_energy: int
    dsp_bits: int


#: One multiplier: the five starts fall on different clocks of the interval.
_SHARED = _Schedule(
    5, new_forward=1, new_backward=2, cross=5, forward_energy=8, backward_energy=9, dsp_bits=DSP_BITS
)
SHARED_INTERVAL = _SHARED.interval
#: Five multipliers, of the 18 bits that an ECP5 has.
_PARALLEL = _Schedule(
    1, new_forward=1, new_backward=1, cross=5, forward_energy=5, backward_energy=5, dsp_bits=24
)


class Burg(Component):
    """Fits an autoregressive model to each segment.

    Takes `config.segment` samples on `i`, then offers `config.order` reflection coefficients on `o`; `i`
    stalls meanwhile. Each pass over memory applies one coefficient and sums the terms of the next: a sample
    per clock if `parallel`, else one per five clocks with a single multiplier. The first coefficient follows
    the last sample within `latency` clocks. Bit-true to `golden.vf.burg.fit_fixed`.
    """

    def __init__(self, config: Config, parallel: bool = False) -> None:
        self._config, self._schedule = config, _PARALLEL if parallel else _SHARED
        drain = self._schedule.backward_energy + PRODUCT_CLOCKS + 1
        passes = sum(config.segment - stage for stage in range(1, config.order))
        self.interval = self._schedule.interval
        self.latency = passes * self.interval + config.order * (drain + config.reflection_bits + 2) + 1
        #: Clocks for a whole segment, if neither port makes it wait.
        self.cycles = config.segment * self.interval + self.latency + 2 * config.order
        self.reset_cycles = 0
        super().__init__({"i": takes(signed(config.error_bits)), "o": gives(signed(config.reflection_bits))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, schedule, bits = self._config, self._schedule, self._config.error_bits
        shared = schedule.interval > 1

        # A word holds forward[n + 1] and backward[n]. Each pass frees the last word, which takes its coefficient.
        width = max(2 * bits, config.reflection_bits)
        m.submodules.errors = errors = Memory(
            shape=width, depth=config.segment, init=[], attrs=SCRATCH_MEMORY
        )
        read, write = errors.read_port(), errors.write_port()
        old_forward, old_backward = read.data[:bits].as_signed(), read.data[bits : 2 * bits].as_signed()

        # at[t] is high t clocks after a pair was asked for. A new sample joins in where the update ends.
        updated = schedule.new_forward + PRODUCT_CLOCKS
        asking, taking = Signal(), self.i.valid & self.i.ready
        at: list[Value] = [asking]
        primed = Signal()  # the first sample of a pass has no partner, so it goes no further than the update
        for clock in range(1, schedule.backward_energy + PRODUCT_CLOCKS + 1):
            at.append(Signal(name=f"at_{clock}"))
            m.d.sync += at[clock].eq(
                (at[updated] | taking) & primed if clock == updated + 1 else at[clock - 1]
            )

        reflection = Signal(signed(config.reflection_bits), reset_less=True)
        forward, backward, last_backward = (
            Signal(signed(bits), name=name, reset_less=True)
            for name in ("forward", "backward", "last_backward")
        )
        multiplications = [
            (schedule.new_forward, reflection, old_backward),
            (schedule.new_backward, reflection, old_forward),
            (schedule.cross, forward, backward),
            (schedule.forward_energy, forward, forward),
            (schedule.backward_energy, backward, backward),
        ]

        def update(error: Value, term: Value) -> Value:
            """`error` less the rounded `term`: inverting the term and its rounding bit makes it one addition."""
            inverted = ~(term >> config.reflection.fraction - 1)[: bits + 3]
            return saturate(
                (Cat(1, error).as_signed() + inverted.as_signed())[1 : bits + 3].as_signed(), bits
            )

        if shared:
            _, a, b = multiplications[-1]
            for clock, left, right in multiplications[:-1]:
                a, b = Mux(at[clock], left, a), Mux(at[clock], right, b)
            cross_term = product(m, a, b, "product", schedule.dsp_bits)
            energy_term = cross_term[: 2 * bits]
            new_forward = new_backward = update(
                Mux(at[updated], old_forward, old_backward).as_signed(), cross_term
            )
        else:
            terms = [
                product(m, a, b, f"product_{n}", schedule.dsp_bits)
                for n, (_, a, b) in enumerate(multiplications)
            ]
            cross_term, energy_term = terms[2], terms[3][: 2 * bits - 1] + terms[4][: 2 * bits - 1]
            new_forward = update(registered(m, old_forward, "old_forward", PRODUCT_CLOCKS), terms[0])
            new_backward = update(registered(m, old_backward, "old_backward", PRODUCT_CLOCKS), terms[1])

        loading = Signal(init=1)
        with m.If(at[updated] | taking):
            m.d.sync += [
                forward.eq(Mux(loading, self.i.payload, new_forward)),
                backward.eq(last_backward),
                primed.eq(1),
            ]
        backward_due = Signal()
        m.d.sync += backward_due.eq(at[updated])
        with m.If((backward_due if shared else at[updated]) | taking):
            m.d.sync += last_backward.eq(Mux(loading, self.i.payload, new_backward))

        # `remainder` sums twice the cross terms, then is divided by `energy` in place, without restoring.
        energy = Signal(2 * bits - 1 + config.segment.bit_length())
        remainder = Signal(signed(len(energy) + 1))
        dividing, has_energy = Signal(), Signal()
        with m.If(
            at[schedule.forward_energy + PRODUCT_CLOCKS] | at[schedule.backward_energy + PRODUCT_CLOCKS]
        ):
            m.d.sync += energy.eq(energy + energy_term)
        fits = ~remainder[-1]
        addend = Mux(dividing, Cat(energy, 0) ^ fits.replicate(len(remainder)), cross_term << 1)
        with m.If(at[schedule.cross + PRODUCT_CLOCKS] | dividing):
            total = Cat(1, Mux(dividing, remainder << 1, remainder)) + Cat(
                dividing & fits, addend[: len(remainder)]
            )
            m.d.sync += remainder.eq(total[1:])

        count = Signal(range(config.segment + 1))  # samples taken or pairs asked for in this pass
        pairs_left = Signal(range(config.segment + 1), init=config.segment)
        written = Signal(range(config.segment))
        pause = Signal(schedule.interval - 1)
        quotient_bits = Signal(range(config.reflection_bits))
        storing = Signal()
        m.d.sync += [pause.eq(Cat(asking | taking, pause)), has_energy.eq(energy.any())]
        m.d.comb += [
            write.addr.eq(written),
            write.data.eq(Cat(forward, backward)),
            write.en.eq(at[updated + 1] | storing),
            read.addr.eq(count),
            read.en.eq(asking),
        ]
        with m.If(storing):
            m.d.comb += write.data[: config.reflection_bits].eq(reflection)
        with m.If(at[updated + 1]):
            m.d.sync += written.eq(written + 1)

        with m.FSM():
            with m.State("pass"):
                m.d.comb += [self.i.ready.eq(loading & ~pause.any()), asking.eq(~loading & ~pause.any())]
                with m.If(asking | taking):
                    m.d.sync += count.eq(count + 1)
                    with m.If(count + 1 == pairs_left):
                        m.next = "drain"
            with m.State("drain"):
                with m.If(~Cat(at[1:]).any()):
                    m.d.sync += [quotient_bits.eq(0), pairs_left.eq(written), dividing.eq(1)]
                    m.next = "divide"
            with m.State("divide"):
                # The first bit says that the quotient is not negative, so it goes in inverted.
                bit = Mux(quotient_bits == 0, ~fits, fits & has_energy)
                m.d.sync += [reflection.eq(Cat(bit, reflection)), quotient_bits.eq(quotient_bits + 1)]
                with m.If(quotient_bits == config.reflection_bits - 1):
                    m.d.sync += [dividing.eq(0), storing.eq(1)]
                    m.next = "store"
            with m.State("store"):
                m.d.sync += [
                    signal.eq(0) for signal in (energy, remainder, storing, primed, written, loading, count)
                ]
                m.next = "pass"
                with m.If(pairs_left == config.segment - config.order):
                    m.d.sync += count.eq(config.segment - 1)
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.comb += read.en.eq(1)
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += count.eq(count - 1)
                    m.next = "fetch"
                    with m.If(count == config.segment - config.order):
                        m.d.sync += [count.eq(0), pairs_left.eq(config.segment), loading.eq(1)]
                        m.next = "pass"
        m.d.comb += self.o.payload.eq(read.data)
        return m
