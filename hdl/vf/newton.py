"""The stages of the root tracker's ring that turn a remainder into the next factor to try."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from ...golden.config import Config
from ...golden.formats import WORD
from ...golden.kernel import ONE
from ...golden.vf.tracker import PATIENCE, SEED_S, SEED_STEP, TOLERANCE, TrackerConstants
from ..arithmetic import QUOTIENT_CLOCKS, clamped, larger, quotient, registered, smaller
from ..component import WORD_SHAPE
from ..plumbing import Stage, Timeline, kept, selected
from ..products import SECOND_PASS_CLOCKS, factor, fraction, two_pass_product, wide_product
from .polynomial import REMAINDER, carrying

_STEP = signed(WORD.fraction + 1)
_DETERMINANTS = {"along_r": WORD_SHAPE, "along_s": WORD_SHAPE, "determinant": WORD_SHAPE, "exact": 1}


def outcome_layout(search: data.StructLayout) -> data.StructLayout:
    """A search at the end of the ring: whether to `store` its factor, whether it is `done`, and if so how."""
    return carrying(search, store=1, done=1, converged=1)


def _word(value: Value) -> Value:
    return value[: WORD.bits].as_signed()


class Cramer(Stage):
    """The three determinants of Cramer's rule. `exact` says that nothing remains.

    A product takes a clock and four multiplier blocks, or with two `passes` two clocks and two blocks.
    """

    #: Each determinant is the first of its two products less the second.
    _PRODUCTS = (("b1", "c3"), ("b2", "c2"), ("b2", "c1"), ("b1", "c2"), ("c2", "c2"), ("c1", "c3"))
    #: The clocks at which the first product's factors are chosen, and are scaled.
    _CHOSEN, _SCALED = 2, 5

    def __init__(self, search: data.StructLayout, passes: int = 1) -> None:
        job, outcome = carrying(search, remainder=REMAINDER), carrying(search, **_DETERMINANTS)
        first = self._SCALED + 3 + SECOND_PASS_CLOCKS * (passes - 1)
        self._passes, self._multiplied = passes, range(first, first + passes * len(self._PRODUCTS), passes)
        super().__init__(job, outcome, self._multiplied[-1] + 1)

    def _scaled(self, m: Module, word: Value, above: list[Value], name: str) -> Value:
        """`word` times 1/16, 1, 16 or 127, three clocks later."""
        chosen = registered(m, word, f"{name}_chosen")
        same = registered(m, factor(chosen), f"{name}_same")
        most = registered(m, _word((chosen << 7) - chosen), f"{name}_most")
        scaled = Mux(
            above[0], same.shift_right(4), Mux(above[1], same, Mux(above[2], same.shift_left(4), most))
        )
        return registered(m, factor(scaled), name)

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        words, out = job.remainder, self.o.payload
        c1, c2, c3 = (registered(m, abs(words[name]), f"size_{name}") for name in ("c1", "c2", "c3"))
        size = registered(m, _word(c1 + c2 + c3), "size")
        above = [
            registered(m, size > limit, f"above_{n}") for n, limit in enumerate((4 * ONE, ONE >> 2, ONE >> 6))
        ]
        passes = self._passes
        turns = [
            at.during(range(start, start + passes), f"turn_{n}")
            for n, start in enumerate(
                range(self._CHOSEN, self._CHOSEN + passes * len(self._PRODUCTS), passes)
            )
        ]
        left, right = (
            self._scaled(m, selected(zip(turns, (words[name] for name in names), strict=True)), above, side)
            for side, names in zip(("left", "right"), zip(*self._PRODUCTS, strict=True), strict=True)
        )
        if passes == 1:
            product = fraction(wide_product(m, left, right, "product"))
        else:
            second = at.during(range(self._SCALED + 1, self._SCALED + 2 * len(turns), 2), "second_pass")
            product = fraction(two_pass_product(m, left, right, second, "product"))
        first = kept(m, at.during(self._multiplied[::2], "first_of_two"), product, "first")
        for name, clock in zip(("along_r", "along_s", "determinant"), self._multiplied[1::2], strict=True):
            m.d.comb += out[name].eq(kept(m, at[clock], _word(first - product), name))
        nothing = registered(m, left == 0, "nothing")
        both = nothing & registered(m, nothing, "nothing_before")
        exact = kept(m, at[self._SCALED + passes + 1], both, "exact")
        m.d.comb += [out.search.eq(job.search), out.exact.eq(exact)]


class Quotients(Stage):
    """The step in r and in s, on two dividers, cut to a length of one. A short step has `settled` the factor."""

    _DIVIDING = 4

    def __init__(self, search: data.StructLayout) -> None:
        outcome = carrying(search, step_r=_STEP, step_s=_STEP, length=_STEP.width)
        super().__init__(carrying(search, **_DETERMINANTS), outcome, self._DIVIDING + QUOTIENT_CLOCKS + 1)

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        out = self.o.payload
        size_r, size_s, slope = (
            registered(m, _word(abs(job[name])), f"size_{name}")
            for name in ("along_r", "along_s", "determinant")
        )
        length = registered(m, _word(size_r + size_s), "length")
        denominator = registered(m, larger(slope, length) | job.exact, "denominator")
        ratios = []
        for name, size in (("r", size_r), ("s", size_s)):
            ratios.append(ratio := quotient(m, at[self._DIVIDING], size, denominator, f"divider_{name}"))
            opposed = job[f"along_{name}"][-1] ^ job.determinant[-1]
            m.d.comb += out[f"step_{name}"].eq(registered(m, Mux(opposed, -ratio, ratio), f"step_{name}"))
        m.d.comb += [
            out.search.eq(job.search),
            out.length.eq(registered(m, ratios[0] + ratios[1], "step_length")),
        ]


class Move(Stage):
    """Takes the step, within the triangle of stable factors; or reseeds a factor that is lost."""

    def __init__(self, config: Config, job: data.StructLayout) -> None:
        self._budget = int(TrackerConstants.of(config).iteration_budget)
        self._last = config.factors - 2
        super().__init__(job, outcome_layout(job["search"].shape), 5)

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        search, before, out = job.search, job.search.factor, self.o.payload
        r = registered(m, clamped(registered(m, before.r + job.step_r, "moved_r"), 2 * ONE), "r")
        floored = registered(
            m, larger(registered(m, before.s + job.step_s, "moved_s"), Const(-ONE)), "floored"
        )
        s = registered(m, smaller(floored, registered(m, Mux(r < 0, ONE + r, ONE - r), "ceiling")), "s")

        settled = registered(m, job.length < TOLERANCE, "settled")
        lost = registered(m, ~settled & (search.attempts == PATIENCE - 1), "lost")
        seed = registered(m, (before.seed + SEED_STEP)[: len(before.seed)], "seed")
        centred = registered(m, (seed - ONE)[: len(seed)].as_signed(), "centred_seed")
        seeded_r = registered(m, centred + centred.shift_right(1), "seeded_r")
        # The last iteration of the budget may still settle the last factor that is searched for.
        spent = (search.spent == self._budget - 1) & ~(settled & (search.found == self._last))
        m.d.comb += [
            out.search.eq(search),
            out.search.factor.r.eq(Mux(lost, seeded_r, r)),
            out.search.factor.s.eq(Mux(lost, SEED_S, s)),
            out.search.factor.seed.eq(Mux(lost, seed, before.seed)),
            out.search.attempts.eq(Mux(settled | lost, 0, search.attempts + 1)),
            out.search.spent.eq(search.spent + 1),
            out.search.settled.eq(settled),
            out.store.eq(1),
            out.done.eq(registered(m, spent, "out_of_budget")),
        ]


class NextFactor(Stage):
    """Moves on once a factor is divided out. What the others leave is the last one, but for its scale."""

    def __init__(self, config: Config, search: data.StructLayout) -> None:
        self._last = config.factors - 1
        self._to_monic = (ONE // int(TrackerConstants.of(config).leading)).bit_length() - 1
        super().__init__(carrying(search, remainder=REMAINDER), outcome_layout(search), 3)

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        out = self.o.payload
        last = Signal()
        m.d.sync += last.eq(job.search.found == self._last - 1)
        m.d.comb += [
            out.search.eq(job.search),
            out.search.found.eq(job.search.found + 1),
            out.search.settled.eq(0),
        ]
        m.d.comb += [out.store.eq(last), out.done.eq(last), out.converged.eq(1)]
        for name, word, limit in (("r", job.remainder.b2, 2 * ONE), ("s", job.remainder.b1, ONE)):
            monic = registered(m, _word((-word).shift_left(self._to_monic)), f"monic_{name}")
            m.d.comb += out.search.factor[name].eq(registered(m, clamped(monic, limit), name))
