"""The multipliers and the divider."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out

from ..golden.formats import QUOTIENT, WORD

#: The widest signed factor that every FPGA's multiplier block takes.
DSP_BITS = 16
PRODUCT_CLOCKS = 3
QUOTIENT_CLOCKS = QUOTIENT.fraction + 1


def registered(m: Module, value: Value, name: str, clocks: int = 1) -> Value:
    """`value`, `clocks` clocks later. These registers carry data only, so they have no reset."""
    for clock in range(clocks):
        delayed = Signal(value.shape(), name=f"{name}_{clock}" if clocks > 1 else name, reset_less=True)
        m.d.sync += delayed.eq(value)
        value = delayed
    return value


def product(m: Module, a: Value, b: Value, name: str, dsp_bits: int = DSP_BITS) -> Value:
    """`a * b` for signed factors, `PRODUCT_CLOCKS` later, with registers on both sides of one multiplier block.

    The low bits of a factor wider than `dsp_bits` are multiplied in logic.
    """
    low_a, low_b = max(0, len(a) - dsp_bits), max(0, len(b) - dsp_bits)
    if not low_a and not low_b:
        # The spare clock goes in front: Yosys 0.71 drops an iCE40 multiplier that has two registers behind it.
        a, b = (registered(m, factor, f"{name}_{side}", 2) for factor, side in ((a, "a"), (b, "b")))
        return registered(m, a * b, name)
    a_high = registered(m, a[low_a:].as_signed(), f"{name}_a")
    b_high = registered(m, b[low_b:].as_signed(), f"{name}_b")
    a, b = registered(m, a, f"{name}_whole_a"), registered(m, b, f"{name}_whole_b")
    rows = [Mux(a[n], b, 0).as_signed() << n for n in range(low_a)]
    rows += [Mux(b[n], a[low_a:].as_signed(), 0).as_signed() << n + low_a for n in range(low_b)]
    high, low = (
        registered(m, a_high * b_high, f"{name}_high"),
        registered(m, sum(rows[1:], rows[0]), f"{name}_low"),
    )
    return registered(m, ((high << low_a + low_b) + low)[: len(a) + len(b)].as_signed(), name)


def saturate(value: Value, bits: int) -> Value:
    """A signed value limited to `bits` bits."""
    extra = value[bits - 1 :]
    return Mux(
        extra.all() | ~extra.any(), value[:bits], Cat((~value[-1]).replicate(bits - 1), value[-1])
    ).as_signed()


def smaller(a: Value, b: Value) -> Value:
    return Mux(a < b, a, b)


def larger(a: Value, b: Value) -> Value:
    return Mux(a < b, b, a)


def clamped(value: Value, limit: int) -> Value:
    """A signed value limited to +-`limit`."""
    return Mux(value > limit, limit, Mux(value < -limit, -limit, value))


class Multiplier(Component):
    """Multiplies two words in two passes over two multiplier blocks.

    `result` holds the product from four clocks after `start` until the next one arrives, and `arriving` is
    high in the clock before. `start` may come every second clock. Bit-true to `golden.kernel.mul`, or with
    `integer` to the low word of `a * b`.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "start": In(1),
                "integer": In(1),
                "a": In(signed(WORD.bits)),
                "b": In(signed(WORD.bits)),
                "busy": Out(1),
                "arriving": Out(1),
                "result": Out(signed(WORD.bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()

        def halves(word: Value) -> tuple[Value, Value]:
            """Both halves are signed, so the upper one makes up for a negative lower one."""
            return word[:DSP_BITS].as_signed(), (word[DSP_BITS:] + word[DSP_BITS - 1])[:DSP_BITS].as_signed()

        progress = Signal(3)
        m.d.sync += progress.eq(Cat(self.start, progress))
        m.d.comb += [self.busy.eq(progress[0]), self.arriving.eq(progress[2])]

        b_low, b_high = halves(self.b)
        b = registered(m, Mux(self.busy, registered(m, b_high, "b_high"), b_low).as_signed(), "b_half")
        partial = []
        for name, half in zip(("low", "high"), halves(self.a), strict=True):
            a = Signal(signed(DSP_BITS), name=f"a_{name}", reset_less=True)
            with m.If(~self.busy):
                m.d.sync += a.eq(half)
            partial.append(registered(m, a * b, f"partial_{name}"))

        row = Cat(partial[0][:DSP_BITS], (partial[1] + (partial[0] >> DSP_BITS))[: WORD.bits]).as_signed()
        first_row = registered(m, row, "first_row")
        total = Cat(first_row[:DSP_BITS], row + (first_row >> DSP_BITS))
        integer = registered(m, self.integer, "integer", len(progress))
        with m.If(self.arriving):
            m.d.sync += self.result.eq(Mux(integer, total, total[WORD.fraction :]))
        return m


class Divider(Component):
    """Divides a bit per clock. `result` is valid once `busy` falls, 17 clocks after `start`.

    Bit-true to `golden.kernel.divide`. The caller compares the words, and gives `less` (a < b) a clock after
    `start`.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "start": In(1),
                "a": In(signed(WORD.bits)),
                "b": In(signed(WORD.bits)),
                "less": In(1),
                "busy": Out(1),
                "result": Out(WORD.fraction),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        remainder = Signal(WORD.bits - 1, reset_less=True)
        inverted_divisor = Signal(
            WORD.bits - 1, reset_less=True
        )  # a carry chain adds for free but cannot invert
        quotient = Signal(QUOTIENT.fraction, reset_less=True)
        started = Signal()
        negative = Signal()
        saturated = Signal()

        trial = Cat(0, remainder) + Cat(inverted_divisor, 1) + 1
        fits = trial[WORD.bits]
        overflow = Mux(started, negative | ~self.less, saturated)
        m.d.sync += [started.eq(self.start), negative.eq(self.a[-1]), saturated.eq(overflow)]
        with m.If(self.busy):
            m.d.sync += [
                remainder.eq(Mux(fits, trial, Cat(0, remainder))),
                quotient.eq(Cat(fits | overflow, quotient)),
                self.busy.eq(~quotient[-1]),  # the marker that `start` put in has passed through
            ]
        with m.Elif(self.start):
            m.d.sync += [remainder.eq(self.a), inverted_divisor.eq(~self.b), quotient.eq(1), self.busy.eq(1)]
        m.d.comb += self.result.eq(quotient << WORD.fraction - QUOTIENT.fraction)
        return m


def quotient(m: Module, start: Value, a: Value, b: Value, name: str) -> Value:
    """`divide(a, b)` on a `Divider` of its own, from `QUOTIENT_CLOCKS` after `start` until the next one."""
    m.submodules[name] = divider = Divider()
    m.d.comb += [
        divider.start.eq(start),
        divider.a.eq(a),
        divider.b.eq(b),
        divider.less.eq(registered(m, a < b, f"{name}_less")),
    ]
    return Cat(divider.result, 0).as_signed()
