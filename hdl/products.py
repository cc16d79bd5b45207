"""Products of words for pipelines, at several speeds: one every clock, every second or fourth, and without a DSP.

Each gives the whole product; `fraction` of that is bit-true to `golden.kernel.mul` if both sides are a `factor`.
"""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out

from ..golden.formats import WORD
from .arithmetic import DSP_BITS, registered

#: An ECP5's multiplier block takes 18 signed bits, so a factor is split above 17 unsigned ones.
_LOW_BITS = 17
FACTOR_SHAPE = signed(WORD.bits + 1)
SECOND_PASS_CLOCKS = 2


def factor(word: Value) -> Value:
    """A word as `mul` reads it, for which the top 2**15 codes are negative."""
    if len(word) < WORD.bits:
        return word
    word = word[: WORD.bits]
    return Cat(word, word[-1] | word[DSP_BITS - 1 : -1].all()).as_signed()


def fraction(product: Value) -> Value:
    """A whole product as a word, rounded down."""
    return product.shift_right(WORD.fraction)[: WORD.bits].as_signed()


def _pieces(value: Value) -> tuple[Value, Value]:
    return Cat(value[:_LOW_BITS], 0).as_signed(), value[_LOW_BITS:].as_signed()


def wide_product(m: Module, a: Value, b: Value, name: str) -> Value:
    """`a * b` for signed registers of up to 35 bits, with a new pair every clock.

    It takes a clock and a multiplier block; each factor of more than 18 bits adds a clock and doubles the blocks.
    """
    if len(b) <= _LOW_BITS + 1:
        a, b = b, a
    if len(b) <= _LOW_BITS + 1:
        return registered(m, a * b, name)
    low, high = (wide_product(m, a, piece, f"{name}_{n}") for n, piece in enumerate(_pieces(b)))
    return registered(m, _joined(low, high, _LOW_BITS)[: len(a) + len(b)].as_signed(), name)


def two_pass_product(m: Module, a: Value, b: Value, second: Value, name: str) -> Value:
    """`wide_product` on half the blocks and `SECOND_PASS_CLOCKS` later, where `a` has more than 18 bits.

    The factors stand for two clocks, and `second` is high in the last. The product stands for one.
    """
    low, high = _pieces(a)
    piece = registered(m, Mux(second, high, low), f"{name}_piece")
    partial = wide_product(m, registered(m, b, f"{name}_by"), piece, f"{name}_partial")
    whole = _joined(registered(m, partial, f"{name}_first_pass"), partial, _LOW_BITS)
    return registered(m, whole[: len(a) + len(b)].as_signed(), name)


def squared_in_logic(m: Module, start: Value, value: Value, name: str) -> Value:
    """The square of a signed value that stands still, on one adder. It is there in clock `len(value) + 1`."""
    size = registered(m, abs(value), f"{name}_size")
    # The product shifts in from the top as the multiplier's bits leave at the bottom.
    total = Signal(2 * len(size), name=name, reset_less=True)
    with m.If(start):
        m.d.sync += total.eq(abs(value))
    with m.Else():
        m.d.sync += total.eq(Cat(total[1 : len(size)], total[len(size) :] + Mux(total[0], size, 0)))
    return Cat(total, 0).as_signed()


def _joined(low: Value, high: Value, places: int, subtract: bool = False) -> Value:
    """`low` plus or minus `high << places`, with no adder under the bits that pass through."""
    upper = low.shift_right(places)
    passing = Cat(low, low[-1].replicate(places))[:places]
    return Cat(passing, upper - high if subtract else upper + high).as_signed()


def signed_digits(constant: int) -> list[tuple[int, int]]:
    """The fewest powers of two, each as its exponent and its sign, that sum to `constant`."""
    digits, place = [], 0
    while constant:
        if constant & 1:
            digits.append((place, sign := 2 - (constant & 3)))
            constant -= sign
        constant, place = constant >> 1, place + 1
    return digits


def constant_clocks(constant: int) -> int:
    return (len(signed_digits(constant)) - 1).bit_length()


def constant_product(m: Module, value: Value, constant: int, name: str) -> Value:
    """`value * constant` for a signed value, from a tree of adders, `constant_clocks` later."""
    terms = [(place, sign, value) for place, sign in signed_digits(constant)]
    for level in range(constant_clocks(constant)):
        sums = []
        for (place, sign, low), (higher, other, high) in zip(terms[::2], terms[1::2], strict=False):
            if sign < other:
                sums.append((place, other, high.shift_left(higher - place) - low))
            else:
                sums.append((place, sign, _joined(low, high, higher - place, sign != other)))
        terms = [
            (place, sign, registered(m, total, f"{name}_{level}_{place}"))
            for place, sign, total in sums + terms[2 * len(sums) :]
        ]
    ((place, sign, total),) = terms
    return (total if sign > 0 else -total).shift_left(place)


class SerialMultiplier(Component):
    """Multiplies in four passes over one multiplier block.

    `start` may come every `INTERVAL` clocks. `product` is valid `LATENCY` clocks after it, and stands until
    the third clock after the next `start`.
    """

    INTERVAL, LATENCY = 4, 7

    def __init__(self) -> None:
        ports = {"start": In(1), "multiplicand": In(FACTOR_SHAPE), "by": In(FACTOR_SHAPE)}
        super().__init__(ports | {"product": Out(signed(2 * FACTOR_SHAPE.width))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Bit n is high n + 1 clocks after `start`. The passes go from the low pieces to the high ones.
        after = Signal(self.LATENCY - 1)
        m.d.sync += after.eq(Cat(self.start, after))
        a, b = (Signal(FACTOR_SHAPE, name=name, reset_less=True) for name in ("held_a", "held_b"))
        with m.If(~after[: self.INTERVAL - 1].any()):
            m.d.sync += [a.eq(self.multiplicand), b.eq(self.by)]
        (a_low, a_high), (b_low, b_high) = _pieces(a), _pieces(b)
        left = registered(m, Mux(after[0] | after[1], a_low, a_high), "left")
        right = registered(m, Mux(after[0] | after[2], b_low, b_high), "right")
        partial = registered(m, left * right, "partial")

        total = Signal(signed(len(partial)), reset_less=True)
        low = Signal(2 * _LOW_BITS, reset_less=True)
        moving_up = after[3] | after[5]
        with m.If(after[2:].any()):
            m.d.sync += total.eq(Mux(moving_up, total >> _LOW_BITS, Mux(after[4], total, 0)) + partial)
        with m.If(moving_up):
            m.d.sync += low.eq(Cat(low[_LOW_BITS:], total[:_LOW_BITS]))
        m.d.comb += self.product.eq(Cat(low, total))
        return m


def serial_product(m: Module, start: Value, a: Value, b: Value, name: str) -> Value:
    """`mul(a, b)` on a `SerialMultiplier` of its own."""
    m.submodules[name] = multiplier = SerialMultiplier()
    m.d.comb += [
        multiplier.start.eq(start),
        multiplier.multiplicand.eq(factor(a)),
        multiplier.by.eq(factor(b)),
    ]
    return fraction(multiplier.product)
