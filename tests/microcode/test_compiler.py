"""Kernels give the same words under Numba, on the sequencer and as a pipeline."""

import numpy as np
import pytest
from amaranth.sim import Simulator
from ecgate.common.errors import KernelError
from ecgate.golden.kernel import (
    ONE,
    clamp,
    divide,
    entry,
    get,
    kernel,
    mul,
    put,
    sent,
    sink,
    source,
    unrolled,
    wrap,
)
from ecgate.golden.rhythm.lead.state import Lead
from ecgate.golden.rhythm.second.rate import Rate
from ecgate.golden.storage import State, array
from ecgate.hdl.microcode import isa
from ecgate.hdl.microcode.isa import Op
from ecgate.hdl.microcode.pipeline import Pipeline
from ecgate.hdl.microcode.places import Port
from ecgate.hdl.microcode.program import compile_kernel
from ecgate.hdl.microcode.sequencer import Sequencer
from ecgate.hdl.products import signed_digits
from numba import njit

PORTS = (Port("i"), Port("o"))
SQUARES = (0, 1, 4, 9, 16, 25, 36, 490_000)
EDGES = [0, 1, -1, 0x7FFF, 0x8000, -0x8000, ONE, -ONE, 0x7FFF_7FFF, 0x7FFF_8000, 0x7FFF_FFFF, -0x8000_0000]


class Memory(State):
    total: int
    last: int
    taps: list[int] = array(3)
    ring: list[int] = array(8)


def arithmetic(s, i, o):
    a, b = get(i), get(i)
    put(o, wrap(a + b))
    put(o, wrap(7 - a))
    put(o, a & b ^ (a | 1023))
    put(o, wrap(a - mul(a, b) + mul(b, b)))
    put(o, wrap(a * b + (b << 9)))
    put(o, wrap((a & 0x3FFF_FFFF) >> 3) + ((b | -0x4000_0000) >> 27))
    put(o, divide(a & 0x7FFF_FFFF, b & 0x7FFF_FFFF))
    put(o, min(a, b, 5))
    put(o, wrap(abs(a)))
    put(o, (a < b) + 2 * (a == b) + 4 * (-1 <= a < ONE or not b))


@kernel
def ordered(a, b):
    if a < b:
        return a, b
    return b, a


def control(s, i, o):
    a, b = ordered(get(i) & 255, get(i) & 255)
    for n in range(a & 3, 8):
        if n == 5 or a > 200 and b != 255:
            continue
        a, b = b, a + n
        s.ring[(a + n) & 7] += SQUARES[b & 7]
        if s.ring[n] & 16:
            break
    for n in range(7, -1, -2):
        s.total = (s.total + s.ring[n]) & 0xFFFF
    s.last, s.total = s.total, s.last
    put(o, a)
    put(o, b if s.last > s.total else s.total)


@kernel
def forget(s):
    s.total = 0


def stream(s, i, o):
    x, restart = clamp(get(i), 1 << 26), get(i) & 3
    y = x + s.taps[0] + mul(s.last, ONE * 3 // 4)
    for n in unrolled(0, 2):
        s.taps[n] = s.taps[n + 1] - (x >> n + 1)
    s.taps[2], s.last = x, y
    s.total = max(s.total, abs(y))
    put(o, y)
    put(o, s.total)
    if restart == 0:
        forget(s)


def resonance(s, i, o):
    s.last = (get(i) >> 8) + (get(i) & 1) + mul(s.last, ONE * 2 // 3 >> 8 << 8)
    put(o, s.last)


def inputs(runs):
    rng = np.random.default_rng(0)
    words = rng.integers(-(1 << 31), 1 << 31, (runs, 2)) >> rng.integers(0, 31, (runs, 2))
    return np.where(rng.random((runs, 2)) < 0.4, rng.choice(EDGES, (runs, 2)), words)


def modelled(function, packets, channels=1):
    compiled, states, answers = njit(function), [Memory.new() for _ in range(channels)], []
    for n, packet in enumerate(packets):
        compiled(states[n % channels], source(packet), out := sink(16))
        answers.append(sent(out).tolist())
    return answers


def simulated(dut, items, count, stalls):
    """What comes out, and the clock at which each item does."""
    rng, out, clocks = np.random.default_rng(1), [], []

    async def bench(ctx):
        taken = offered = 0
        for clock in range(200_000):
            offered = taken < len(items) and (offered or rng.random() >= stalls)
            ctx.set(dut.i.valid, bool(offered))
            ctx.set(dut.i.payload, items[taken % len(items)])
            if not isinstance(dut, Pipeline):
                ctx.set(dut.o.ready, bool(rng.random() >= stalls))
            if offered and ctx.get(dut.i.ready):
                taken, offered = taken + 1, False
            if ctx.get(dut.o.valid) and ctx.get(dut.o.ready):
                out.append(ctx.get(dut.o.payload))
                clocks.append(clock)
            if len(out) == count:
                return
            await ctx.tick()

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return out, clocks


@pytest.mark.parametrize("function", [arithmetic, control, stream])
@pytest.mark.parametrize("stalls", [0, 0.5])
def test_sequencer_equals_numba(function, stalls):
    packets = inputs(60)
    expected, program = modelled(function, packets), compile_kernel(function, (Memory, *PORTS))
    words, clocks = simulated(Sequencer(program), packets.ravel().tolist(), np.size(expected), stalls)
    assert words == np.ravel(expected).tolist()
    if not stalls:
        ends = clocks[len(expected[0]) - 1 :: len(expected[0])]
        assert ends[0] <= program.reset_cycles + program.worst_cycles + 2
        assert np.diff(ends).mean() <= program.worst_cycles
        if function is not control:  # every path is taken, so the bound is reached
            assert max(np.diff(ends)) == program.worst_cycles


def choices(s, i, o):
    a, b = get(i) & 7, get(i) & 7
    kept = s.last
    if a > 2 and b != 5:
        kept = a
    if a == b:
        s.last = 9
    elif a < b:
        s.last = b + s.last & 15
    put(o, kept)
    put(o, s.last if a > 1 and (b < 3 or b == 6) else 100)


def crowded(s, i, o):
    """More constants than there are registers."""
    x = get(i) & get(i)
    for n in unrolled(0, 300):
        s.total = s.total + (x & 77_777 * (n + 1)) & 0xFF_FFFF
    put(o, s.total)


def far(s, i, o):
    """Its branch reaches beyond an offset."""
    x = get(i) & 255
    if get(i) & 1:
        for n in unrolled(0, 1100):
            x = x + n & 1023
    put(o, x)


class Part(State):
    count: int
    seen: list[int] = array(4)


class Parts(State):
    parts: list[Part] = array(3)


@kernel
def note(s, x):
    s.count += 1
    s.seen[s.count % 4] = x


def instances(s, i, o):
    x, chosen = get(i), min(get(i) & 3, 2)
    note(s.parts[chosen], x)
    for n in unrolled(0, 3):
        put(o, s.parts[n].seen[1] | s.parts[n].count)


@pytest.mark.parametrize(
    ("function", "state"), [(choices, Memory), (crowded, Memory), (far, Memory), (instances, Parts)]
)
def test_large_programs_and_instances_of_a_block_equal_the_model(function, state):
    packets, record, o = inputs(8 if function in (crowded, far) else 60), state.new(), sink(400)
    for packet in packets:
        function(record, source(packet), o)
    program = compile_kernel(function, (state, *PORTS))
    words, _ = simulated(Sequencer(program), packets.ravel().tolist(), len(sent(o)), 0)
    assert words == sent(o).tolist()
    assert (Op.JUMP in program.ops) == (function is far)


def writing_anothers(s, i, o):
    s.run = get(i)


def reaching_into_anothers(s, i, o):
    put(o, s.rate.run)


@pytest.mark.parametrize(("function", "state"), [(writing_anothers, Rate), (reaching_into_anothers, Lead)])
def test_a_block_keeps_its_state_to_itself(function, state):
    with pytest.raises(KernelError, match=rf"test_compiler.py:\d+: .*{state._owner}"):
        compile_kernel(function, (state, *PORTS))


@pytest.mark.parametrize("limit", ["OFFSET_BITS", "IMMEDIATE_BITS"])
def test_a_limit_that_cannot_be_raised_is_refused(monkeypatch, limit):
    monkeypatch.setattr(isa, limit, 12)
    with pytest.raises(KernelError, match="raise PROGRAM_WORDS"):
        compile_kernel(choices, (Memory, *PORTS))


@pytest.mark.parametrize(
    ("function", "channels", "interval"),
    [(stream, 1, 2), (stream, 3, 2), (resonance, 1, 4), (resonance, 2, 3), (arithmetic, 1, 17)],
)
@pytest.mark.parametrize("stalls", [0, 0.8])
def test_pipeline_equals_numba_at_the_shortest_interval_that_loops_and_units_allow(
    function, channels, interval, stalls
):
    packets, pipeline = inputs(60), Pipeline(function, (Memory, *PORTS), 2, channels)
    answers, clocks = simulated(pipeline, packets.tolist(), len(packets), stalls)
    assert [list(answer) for answer in answers] == modelled(function, packets, channels)
    assert stalls or clocks == list(range(pipeline.latency, clocks[-1] + 1, interval))


@pytest.mark.parametrize("constant", [1, -1, -5, 3 * ONE // 4, 0x5555_5555, -0x7654_3211])
def test_a_constant_has_its_fewest_signed_digits(constant):
    digits = signed_digits(constant)
    assert sum(sign << place for place, sign in digits) == constant
    assert min(np.diff([place for place, _ in digits]), default=2) >= 2


def endless(s, i, o):
    while get(i):
        pass


def unbounded(s, i, o):
    for _ in range(get(i)):
        put(o, 1)


def dividing(s, i, o):
    put(o, get(i) // 3)


def calling_a_mistake(s, i, o):
    dividing(s, i, o)


def misspelt(s, i, o):
    s.tap[0] = get(i)


def unnamed(s, i, o):
    put(o, total)  # noqa: F821


def too_long(s, i, o):
    for _ in unrolled(0, 4200):
        put(o, get(i))


def outside(s, i, o):
    s.taps[3] = get(i)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (endless, "`while` has no cycle bound; use `for`"),
        (unbounded, "constant stop"),
        (dividing, "no `//` for values that vary; use `divide`"),
        (outside, "outside"),
        (misspelt, "has no 'tap'; did you mean 'taps'"),
        (calling_a_mistake, "no `//`"),
        (too_long, r"needs 8\d+ instructions and the sequencer has 8192; .* loops"),
    ],
)
def test_what_the_sequencer_cannot_do_is_refused_with_its_line(function, reason):
    with pytest.raises(KernelError, match=rf"^[^:]*test_compiler.py:\d+: [^:]*{reason}") as error:
        compile_kernel(function, (Memory, *PORTS))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("function", "reason"),
    [(misspelt, "has no 'tap'; did you mean 'taps'"), (unnamed, "'total' is not defined")],
)
def test_the_fixed_model_names_a_mistake_in_one_line_too(function, reason):
    inner = kernel(function)

    def outer(s, i, o):
        inner(s, i, o)

    line = function.__code__.co_firstlineno + 1
    with pytest.raises(KernelError, match=rf"^[^:]*test_compiler.py:{line}: .*{reason}") as error:
        entry(outer)(Memory.new(), source([1]), sink(1))
    assert "\n" not in str(error.value)


def test_a_pipeline_refuses_branches():
    with pytest.raises(KernelError, match="branches"):
        Pipeline(control, (Memory, *PORTS), 8)
