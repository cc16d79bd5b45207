"""Burg's recursion as a pipelined lattice."""

from dataclasses import dataclass
from typing import Any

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
    #: Clocks from the start of a multiplication to its sum.
    product: int = PRODUCT_CLOCKS


#: One multiplier: the five starts fall on different clocks of the interval.
_SHARED = _Schedule(
    5, new_forward=1, new_backward=2, cross=5, forward_energy=8, backward_energy=9, dsp_bits=DSP_BITS
)
SHARED_INTERVAL = _SHARED.interval
#: Four multipliers, of the 18 bits that an ECP5 has. They lie far from the logic, so the way back has a register too.
_PARALLEL = _Schedule(
    1, new_forward=1, new_backward=1, cross=6, forward_energy=6, backward_energy=6, dsp_bits=24, product=4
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
        drain = self._schedule.backward_energy + self._schedule.product + 1
        passes = sum(config.segment - stage for stage in range(1, config.order))
        self.interval = self._schedule.interval
        self.latency = passes * self.interval + config.order * (drain + config.reflection_bits + 2) + 1
        #: Clocks for a whole segment, if neither port makes it wait.
        self.cycles = config.segment * self.interval + self.latency + 2 * config.order
        self.reset_cycles = 0
        super().__init__({"i": takes(signed(config.error_bits)), "o": gives(signed(config.reflection_bits))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        # A row holds forward[n + 1] and backward[n]. Each pass frees the last row, which takes its coefficient.
        # One multiplier takes the errors in turn, so a row is then two words, which saves an iCE40 a block RAM.
        words = 2 if self._schedule is _SHARED else 1
        width = max(2 // words * config.error_bits, config.reflection_bits)
        m.submodules.errors = errors = Memory(
            shape=width, depth=words * config.segment, init=[], attrs=SCRATCH_MEMORY
        )
        lattice = _Lattice(m, config, self._schedule, errors.read_port(), errors.write_port(), self.i)
        new_errors, cross_term, energy_term = (
            lattice.multiply_in_turn() if self._schedule is _SHARED else lattice.multiply_at_once()
        )
        lattice.pair_up(*new_errors, self.i.payload)
        self._sequence(m, lattice, _Sums(m, config, lattice, cross_term, energy_term))
        m.d.comb += self.o.payload.eq(lattice.read.data)
        return m

    def _sequence(self, m: Module, lattice: "_Lattice", sums: "_Sums") -> None:
        """A pass over memory, then a division, for each coefficient; then they are read out."""
        config = self._config
        count, written, storing = lattice.count, lattice.written, lattice.storing
        asked, loading = lattice.asking | lattice.taking, lattice.loading
        pairs_left = Signal(range(config.segment + 1), init=config.segment)
        pause = Signal(self.interval - 1)
        m.d.sync += pause.eq(Cat(asked, pause))

        with m.FSM(name="burg"):
            with m.State("pass"):
                m.d.comb += [
                    self.i.ready.eq(loading & ~pause.any()),
                    lattice.asking.eq(~loading & ~pause.any()),
                ]
                with m.If(Cat(asked, pause)[-1]):  # a row is read until its interval ends
                    m.d.sync += count.eq(count + 1)
                    with m.If(count + 1 == pairs_left):
                        m.next = "drain"
            with m.State("drain"), m.If(~Cat(lattice.at[1:]).any()):
                m.d.sync += [*sums.start_dividing(), pairs_left.eq(written)]
                m.next = "divide"
            with m.State("divide"), m.If(sums.shift_into(lattice.reflection)):
                m.d.sync += [sums.dividing.eq(0), storing.eq(1)]
                m.next = "store"
            with m.State("store"):
                cleared = (sums.energy, sums.remainder, storing, lattice.primed, written, loading, count)
                m.d.sync += [signal.eq(0) for signal in cleared]
                m.next = "pass"
                with m.If(pairs_left == config.segment - config.order):
                    m.d.sync += count.eq(config.segment - 1)
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.comb += lattice.read.en.eq(1)
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += count.eq(count - 1)
                    m.next = "fetch"
                    with m.If(count == config.segment - config.order):
                        m.d.sync += [count.eq(0), pairs_left.eq(config.segment), loading.eq(1)]
                        m.next = "pass"


class _Lattice:
    """The stages that a pair of errors passes: read, multiply, update, pair up anew, and write back."""

    def __init__(
        self, m: Module, config: Config, schedule: _Schedule, read: Any, write: Any, samples: Any
    ) -> None:
        self._m, self._config, self.schedule, self.read, self._write = m, config, schedule, read, write
        bits = config.error_bits
        #: Samples taken or pairs asked for in this pass, and pairs written.
        self.count = Signal(range(config.segment + 1))
        self.written = Signal(range(config.segment))
        #: The coefficient goes into the row behind the pairs.
        self.storing = Signal()
        self._forward = Signal(signed(bits), reset_less=True)
        self._backward = Signal(signed(bits), reset_less=True)
        self.reflection = Signal(signed(config.reflection_bits), reset_less=True)
        self.asking = Signal()
        self.taking = samples.valid & samples.ready
        self.loading = Signal(init=1)
        #: The first sample of a pass has no partner, so it goes no further than the update.
        self.primed = Signal()

        #: at[t] is high t clocks after a pair was asked for. A new sample joins in where the update ends.
        self.at: list[Value] = [self.asking]
        self._updated = schedule.new_forward + schedule.product
        for clock in range(schedule.backward_energy + schedule.product):
            going_on = (
                (self.at[clock] | self.taking) & self.primed if clock == self._updated else self.at[clock]
            )
            self.at.append(Signal(name=f"at_{clock + 1}"))
            m.d.sync += self.at[-1].eq(going_on)

    def _inverted(self, term: Value) -> Value:
        """A product down to its rounding bit, inverted, which makes `_update` one addition."""
        return ~(term >> self._config.reflection.fraction - 1)[: self._config.error_bits + 3]

    def _update(self, error: Value, inverted: Value) -> Value:
        """`error` less the rounded term."""
        bits = self._config.error_bits
        return saturate((Cat(1, error).as_signed() + inverted.as_signed())[1 : bits + 3].as_signed(), bits)

    def multiply_in_turn(self) -> tuple[tuple[Value, Value], Value, Value]:
        """The new errors, the cross term and the energy's term, each at its clock, from one multiplier."""
        m, schedule, at, read, write = self._m, self.schedule, self.at, self.read, self._write
        # The word read is the backward error, then the forward one until its update, then the backward one again.
        old, reading_forward = read.data[: self._config.error_bits].as_signed(), at[schedule.new_forward]
        updating = reading_forward | at[schedule.new_backward]
        a, b = Signal(signed(len(write.data)), name="left"), Signal(old.shape(), name="right")
        of_forward = at[schedule.cross] | at[schedule.forward_energy]
        m.d.comb += [
            read.addr.eq(Cat(reading_forward, self.count)),
            read.en.eq(self.asking | reading_forward | at[self._updated]),
            a.eq(
                Mux(updating | self.storing, self.reflection, Mux(of_forward, self._forward, self._backward))
            ),
            b.eq(Mux(updating, old, Mux(at[schedule.forward_energy], self._forward, self._backward))),
            # Each word is written while it is the left factor.
            write.addr.eq(Cat(at[schedule.cross], self.written)),
            write.data.eq(a),
            write.en.eq(at[schedule.cross] | at[schedule.backward_energy] | self.storing),
        ]
        with m.If(at[schedule.backward_energy]):
            m.d.sync += self.written.eq(self.written + 1)
        term = product(m, a, b, "product", schedule.dsp_bits)
        new = self._update(old, self._inverted(term))
        return (new, new), term, term[: 2 * len(old)]

    def multiply_at_once(self) -> tuple[tuple[Value, Value], Value, Value]:
        """The same from four multipliers, since f**2 + b**2 is (f + b)**2 - 2 f b."""
        m, bits, dsp_bits = self._m, self._config.error_bits, self.schedule.dsp_bits

        def updated(error: Value, other: Value, name: str) -> Value:
            term = product(m, self.reflection, other, f"{name}_term", dsp_bits)
            inverted = registered(m, self._inverted(term), f"{name}_inverted")
            return self._update(registered(m, error, f"old_{name}", self.schedule.product), inverted)

        self._move_whole_rows()
        forward, backward = (self.read.data.word_select(n, bits).as_signed() for n in range(2))
        new_errors = updated(forward, backward, "forward"), updated(backward, forward, "backward")
        cross = product(m, self._forward, self._backward, "cross", dsp_bits)
        # The sum has a bit too many for a multiplier, but its square is 4 floor(x / 2) ceil(x / 2) + (x & 1).
        total = self._forward + self._backward
        low, high = (each[1 : bits + 1].as_signed() for each in (total, total + 1))
        quarter = product(m, low, high, "quarter_square", dsp_bits)
        square = Cat(registered(m, total[0], "odd", PRODUCT_CLOCKS), 0, quarter)
        energy = registered(m, (square - (cross << 1))[: 2 * bits], "energy_term")
        return new_errors, registered(m, cross, "cross_term"), energy

    def pair_up(self, new_forward: Value, new_backward: Value, sample: Value) -> None:
        """Brings each forward error beside the backward error before it. A new sample is both."""
        m, updated = self._m, self.at[self._updated]
        last_backward = Signal.like(self._backward)
        with m.If(updated | self.taking):
            m.d.sync += [
                self._forward.eq(Mux(self.loading, sample, new_forward)),
                self._backward.eq(last_backward),
                self.primed.eq(1),
            ]
        if self.schedule.new_backward > self.schedule.new_forward:
            m.d.sync += (later := Signal(name="backward_due")).eq(updated)
            updated = later
        with m.If(updated | self.taking):
            m.d.sync += last_backward.eq(Mux(self.loading, sample, new_backward))

    def _move_whole_rows(self) -> None:
        """Reads each pair, and writes each new one, or while `storing` the coefficient."""
        m, read, write, paired = self._m, self.read, self._write, self.at[self._updated + 1]
        m.d.comb += [
            read.addr.eq(self.count),
            read.en.eq(self.asking),
            write.addr.eq(self.written),
            write.data.eq(Cat(self._forward, self._backward)),
            write.en.eq(paired | self.storing),
        ]
        with m.If(self.storing):
            m.d.comb += write.data[: len(self.reflection)].eq(self.reflection)
        with m.If(paired):
            m.d.sync += self.written.eq(self.written + 1)


class _Sums:
    """`remainder` sums twice the cross terms, then is divided by `energy` in place, without restoring."""

    def __init__(
        self, m: Module, config: Config, lattice: _Lattice, cross_term: Value, energy_term: Value
    ) -> None:
        self._m = m
        self._bits = Signal(range(config.reflection_bits))
        self.energy = energy = Signal(2 * config.error_bits - 1 + config.segment.bit_length())
        self.remainder = remainder = Signal(signed(len(energy) + 1))
        self.dividing = Signal()
        self._has_energy = Signal()
        arriving, schedule = lattice.at[lattice.schedule.product :], lattice.schedule
        with m.If(arriving[schedule.forward_energy] | arriving[schedule.backward_energy]):
            m.d.sync += energy.eq(energy + energy_term)
        m.d.sync += self._has_energy.eq(energy.any())

        fits = ~remainder[-1]
        addend = Mux(self.dividing, Cat(energy, 0) ^ fits.replicate(len(remainder)), cross_term << 1)
        augend = Mux(self.dividing, remainder << 1, remainder)
        with m.If(arriving[schedule.cross] | self.dividing):
            m.d.sync += remainder.eq(
                (Cat(1, augend) + Cat(self.dividing & fits, addend[: len(remainder)]))[1:]
            )

    def start_dividing(self) -> list[Any]:
        return [self._bits.eq(0), self.dividing.eq(1)]

    def shift_into(self, quotient: Signal) -> Value:
        """Shifts in one bit, and gives whether it is the last."""
        fits = ~self.remainder[-1]
        # The first bit says that the quotient is not negative, so it goes in inverted.
        bit = Mux(self._bits == 0, ~fits, fits & self._has_energy)
        self._m.d.sync += [quotient.eq(Cat(bit, quotient)), self._bits.eq(self._bits + 1)]
        return self._bits == len(quotient) - 1
