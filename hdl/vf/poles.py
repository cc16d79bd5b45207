"""Radius and frequency of the poles, as a pipeline of five stages that work on successive factors at once."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import Component

from ...golden.config import Config
from ...golden.formats import HZ, RADIUS, WORD
from ...golden.kernel import ONE
from ...golden.vf.poles import HERON_STEPS, NYQUIST, SMALL_STEP, PoleConstants
from ..arithmetic import QUOTIENT_CLOCKS, quotient, registered, smaller
from ..component import WORD_SHAPE, gives, takes
from ..plumbing import (
    Stage,
    Timeline,
    chain,
    count,
    counter,
    gathered,
    join,
    kept,
    passing,
    scatter,
    selected,
)
from ..products import SerialMultiplier, fraction, serial_product, squared_in_logic

#: From 0 to a little over `ONE`.
_UNIT = signed(WORD.fraction + 2)
#: The roots of a factor are `centre` plus and minus `offset`, which is imaginary for a conjugate `pair`.
_ROOTS = data.StructLayout({"centre": signed(WORD.bits - 1), "offset": _UNIT, "pair": 1})
_GUESS = data.StructLayout({"roots": _ROOTS, "square": _UNIT})
_OCTANT = data.StructLayout({"roots": _ROOTS, "steep": 1, "longer": WORD_SHAPE, "slope": _UNIT})
_POLE = data.StructLayout({"hz": signed(HZ.bits), "radius": WORD_SHAPE})
#: A pair counts once, so its first pole has no radius.
_POLES = data.StructLayout({"poles": data.ArrayLayout(_POLE, 2), "pair": 1})


class _Discriminant(Stage):
    """From r and s to the centre, the offset's square, and a first guess at the offset.

    The square root behind it takes longer than a product by shifts and sums, so this needs no DSP.
    """

    _SQUARED = 1 + _ROOTS["centre"].width + 1

    def __init__(self) -> None:
        super().__init__(data.ArrayLayout(WORD_SHAPE, 2), _GUESS, self._SQUARED + 5)

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        centre, out = job[0].shift_right(1), self.o.payload
        square = fraction(squared_in_logic(m, at[1], centre, "centre_squared"))
        discriminant = kept(m, at[self._SQUARED], job[1] + square, "signed_square")
        size = registered(m, abs(discriminant), "size")
        m.d.sync += out.square.eq(smaller(size, Const(ONE)))
        at_one = registered(m, out.square + ONE >> 1, "tangent_at_one")
        near_zero = registered(m, out.square.shift_left(3) + (ONE >> 5), "tangent_near_zero")
        m.d.sync += out.roots.offset.eq(smaller(at_one, near_zero))
        m.d.sync += [out.roots.centre.eq(centre), out.roots.pair.eq(discriminant < 0)]


class _SquareRoot(Component):
    """Heron's method, which stops at the first small step. At most `latency` clocks."""

    def __init__(self) -> None:
        self.latency = 1 + HERON_STEPS * (QUOTIENT_CLOCKS + 2)
        self.interval = self.latency + 1
        super().__init__({"i": takes(_GUESS), "o": gives(_ROOTS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        job = Signal(_GUESS, reset_less=True)
        busy = Signal()
        stepping = Signal()
        root, steps = job.roots.offset, counter(HERON_STEPS, "steps")
        at = Timeline(m, stepping, QUOTIENT_CLOCKS + 1)
        step = registered(m, root - quotient(m, stepping, job.square, root, "divider") >> 1, "step")
        m.d.comb += [self.i.ready.eq(~busy), self.o.payload.eq(job.roots)]
        m.d.sync += stepping.eq(passing(self.i))
        with m.If(~busy):
            m.d.sync += [job.eq(self.i.payload), busy.eq(self.i.valid), steps.eq(0)]
        with m.If(at[QUOTIENT_CLOCKS + 1]):
            found = (step < SMALL_STEP) | (steps == HERON_STEPS - 1)
            m.d.sync += [
                root.eq(root - step),
                steps.eq(steps + 1),
                stepping.eq(~found),
                self.o.valid.eq(found),
            ]
        with m.If(passing(self.o)):
            m.d.sync += [self.o.valid.eq(0), busy.eq(0)]
        return m


class _Slope(Stage):
    """Folds the upper root of a pair into the first octant, and divides its shorter side by its longer."""

    _DIVIDING = 4

    def __init__(self) -> None:
        super().__init__(_ROOTS, _OCTANT, self._DIVIDING + QUOTIENT_CLOCKS)

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        across, out = registered(m, abs(job.centre), "across"), self.o.payload
        steep = registered(m, job.offset > across, "steep")
        longer = registered(m, Mux(steep, job.offset, across), "longer")
        shorter = registered(m, Mux(steep, across, job.offset), "shorter")
        slope = quotient(m, at[self._DIVIDING], shorter, longer, "divider")
        m.d.comb += [out.roots.eq(job), out.steep.eq(steep), out.longer.eq(longer), out.slope.eq(slope)]


class _Polar(Stage):
    """Arctangent and secant of the slope by Horner's rule. The two take turns on one multiplier."""

    def __init__(self, config: Config) -> None:
        constants = PoleConstants.of(config)
        pairs = zip(constants.arctangent[::-1], constants.secant[::-1], strict=True)
        #: In the order of their use, with the clock at which each sum is multiplied. The slope's square is first.
        self._coefficients = [int(each) for pair in pairs for each in pair]
        first, apart = 2 + SerialMultiplier.LATENCY, SerialMultiplier.INTERVAL
        self._starts = range(first, first + apart * len(self._coefficients), apart)
        super().__init__(_OCTANT, _POLES, self._starts[-1] + SerialMultiplier.LATENCY + 1)

    def _series(self, m: Module, job: Any, at: Timeline) -> tuple[Value, Value]:
        """The frequency within the octant, and the radius."""
        starts, latency = self._starts, SerialMultiplier.LATENCY
        total = Signal(WORD_SHAPE, reset_less=True)
        by = Signal(WORD_SHAPE, reset_less=True)
        start = at[1] | at.during(starts, "starting")
        product = serial_product(
            m, start, Mux(at[1], job.slope, total), Mux(at[1], job.slope, by), "multiplier"
        )
        coefficient = selected((at[t - 2], each) for t, each in zip(starts, self._coefficients, strict=True))
        leading = at.during([t - 1 for t in starts[:2]], "leading")
        m.d.sync += total.eq(registered(m, coefficient, "coefficient") + Mux(leading, 0, product))
        for clock, value in (
            (1 + latency, product),
            (starts[-2] - 1, job.slope),
            (starts[-1] - 1, job.longer),
        ):
            with m.If(at[clock]):
                m.d.sync += by.eq(value)
        return kept(m, at[starts[-2] + latency], product[: HZ.bits].as_signed(), "octant_hz"), product

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        roots, out = job.roots, self.o.payload
        hz, radius = self._series(m, job, at)
        hz = registered(m, Mux(job.steep, NYQUIST // 2 - hz, hz), "quadrant_hz")
        hz = registered(m, Mux(roots.centre < 0, NYQUIST - hz, hz), "hz")
        reals = (roots.centre + roots.offset, roots.centre - roots.offset)
        poles = Signal.like(out.poles, name="found")
        for n, (pole, real, of_pair) in enumerate(zip(poles, reals, (0, radius), strict=True)):
            real = registered(m, real, f"real_{n}")
            m.d.sync += [
                pole.hz.eq(Mux(roots.pair, hz, Mux(real < 0, NYQUIST, 0))),
                pole.radius.eq(Mux(roots.pair, of_pair, abs(real))),
            ]
        m.d.comb += [out.poles.eq(poles), out.pair.eq(roots.pair)]


class _Ranking(Stage):
    """Ranks a factor's poles among those so far, and gives the standing. `forget` starts afresh."""

    def __init__(self) -> None:
        self.forget = Signal()
        super().__init__(_POLES, data.ArrayLayout(signed(HZ.bits), 5), 7)

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        best = Signal(data.ArrayLayout(_POLE, 2))
        lowest = Signal(signed(HZ.bits), init=NYQUIST)
        pole = Signal(_POLE, reset_less=True)
        m.d.sync += pole.eq(Mux(at[1] | at[2], job.poles[0], job.poles[1]))
        beats = [registered(m, pole.radius > each.radius, f"beats_{n}") for n, each in enumerate(best)]
        with m.If(self.forget):
            m.d.sync += [best.eq(0), lowest.eq(NYQUIST)]
        with m.Elif(at[3] | at[5]):
            with m.If(beats[0]):
                m.d.sync += [best[0].eq(pole), best[1].eq(best[0])]
            with m.Elif(beats[1]):
                m.d.sync += best[1].eq(pole)
            with m.If(job.pair & (pole.hz < lowest)):
                m.d.sync += lowest.eq(pole.hz)
        for n, each in enumerate(best):
            radius = (
                Mux(each.radius[WORD.fraction :].any(), ONE, each.radius) >> WORD.fraction - RADIUS.fraction
            )
            m.d.comb += [
                self.o.payload[2 * n].eq(each.hz),
                self.o.payload[2 * n + 1].eq(registered(m, radius, f"radius_{n}")),
            ]
        m.d.comb += self.o.payload[4].eq(lowest)


class Poles(Component):
    """Takes r and s of each factor on `i`. Gives frequency and radius of two dominant poles, and the lowest frequency.

    The last word comes at most `latency` clocks after the first goes in, and an answer at least every `interval`;
    both are reached when every square root takes all its steps. Bit-true to `golden.vf.blocks.radius_angle`.
    """

    def __init__(self, config: Config) -> None:
        self._factors = config.factors
        self._stages = {
            "discriminant": _Discriminant(),
            "square_root": _SquareRoot(),
            "slope": _Slope(),
            "polar": _Polar(config),
            "ranking": _Ranking(),
        }
        slowest = max(stage.interval for stage in self._stages.values())
        self.interval = config.factors * slowest
        self.latency = 2 + sum(stage.latency for stage in self._stages.values()) + self.interval - slowest + 4
        self.cycles, self.reset_cycles = self.latency + 1, 0
        super().__init__({"i": takes(WORD_SHAPE), "o": gives(WORD_SHAPE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chain(m, **self._stages)
        join(m, gathered(m, self.i, 2, "factor"), self._stages["discriminant"].i)
        ranking, ranked = self._stages["ranking"], counter(self._factors, "ranked")
        last = ranked == self._factors - 1
        given = scatter(m, ranking.o.valid & last, list(ranking.o.payload), self.o, "answer")
        m.d.comb += ranking.o.ready.eq(~last | given)
        m.d.sync += ranking.forget.eq(given)
        with m.If(passing(ranking.o)):
            count(m, ranked, self._factors)
        return m
