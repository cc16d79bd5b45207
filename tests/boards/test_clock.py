"""Clocks from the PLL, and the search for the highest."""

import pytest
from amaranth import ClockDomain, Module, Signal
from amaranth.sim import Simulator
from ecgate.boards.catalog import BOARDS
from ecgate.boards.clock import choose_pll, reset_until
from ecgate.boards.search import fastest_clock


@pytest.mark.parametrize(
    "board, wanted, made",
    [("icebreaker", 24, 24), ("icebreaker", 30.2, 30), ("ulx3s", 90, 90), ("orangecrab", 100, 100)],
)
def test_the_clock_is_the_nearest_that_is_not_higher(board, wanted, made):
    assert choose_pll(BOARDS[board].open(), wanted).hz == pytest.approx(made * 1e6)


def test_the_boards_own_clock_takes_no_pll():
    assert choose_pll(BOARDS["ulx3s"].open(), 25) is None


def test_reset_holds_until_the_pll_has_been_locked_for_a_while():
    m, locked = Module(), Signal()
    m.domains.sync = sync = ClockDomain()
    m.submodules.reset = reset_until(locked, 10)

    async def bench(ctx):
        for level, clocks, in_reset in (
            (0, 40, 1),
            (1, 10, 1),
            (1, 10, 0),
            (1, 40, 0),
            (0, 3, 1),
            (1, 10, 1),
        ):
            ctx.set(locked, level)
            for _ in range(clocks):
                await ctx.negedge(sync.clk)
            assert ctx.get(sync.rst) == in_reset

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(
    "reaches, least",
    [
        (lambda mhz: 90.0, 90),
        (lambda mhz: 90.0 if mhz == 25 else 80.0, 77),
        (lambda mhz: 60 + mhz / 4, 77),
        (lambda mhz: 79.0 if mhz == 92 else 92.0, 83),
        (lambda mhz: 20.0, 19),
    ],
)
def test_the_search_ends_on_a_clock_that_was_routed_and_met(reaches, least):
    tried = []
    found = fastest_clock(25, range(16, 200), lambda mhz: tried.append(mhz) or reaches(mhz))
    assert found in tried and least <= found <= reaches(found) and len(set(tried)) == len(tried) <= 6
