"""The hand-written blocks of the fast preset equal the fixed model, and keep the clocks that they state."""

import numpy as np
import pytest
from amaranth.sim import Simulator
from ecgate.golden.blocks import BLOCKS
from ecgate.golden.config import Config
from ecgate.golden.formats import encode_samples
from ecgate.golden.model import Model
from ecgate.hdl.blocks import make_block
from ecgate.hdl.designs import make_core
from ecgate.hdl.vf.tracker import Tracker
from ecgate.sim.regression.corners import corner_words
from ecgate.sim.regression.stimuli import block_input

MODEL = Model.load()


def played(block, words, answers):
    """Holds `block` to the `answers`. Gives the clock at which each ends, counted from the first word in."""
    given, clocks = [], []

    async def send(ctx):
        await ctx.tick().repeat(block.reset_cycles + 1)
        ctx.set(block.i.valid, 1)
        for word in np.ravel(words).tolist():
            ctx.set(block.i.payload, word)
            await ctx.tick().until(block.i.ready)
        ctx.set(block.i.valid, 0)

    async def receive(ctx):
        ctx.set(block.o.ready, 1)
        for clock in range(-block.reset_cycles - 1, len(answers) * block.cycles):
            _, _, valid, word = await ctx.tick().sample(block.o.valid, block.o.payload)
            given.extend([word] * valid)
            clocks.extend([clock] * valid)
            if len(given) == np.size(answers):
                return

    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(send, background=True)
    simulator.add_testbench(receive)
    simulator.run()
    assert given == np.ravel(answers).tolist()
    return clocks[len(answers[0]) - 1 :: len(answers[0])]


def timed(name, config, words):
    block = make_block(name, config, MODEL, "fast")
    ends = played(block, words, BLOCKS[name].model(np.ravel(words), config, MODEL))
    assert ends[0] <= block.latency and max(np.diff(ends)) <= block.interval
    return block, ends


@pytest.mark.parametrize("order", [4, 7, 12])
def test_the_tracker_at_other_orders(order, ecg):
    """benchmarks/orders.py has them all."""
    config = Config(order=order)
    timed("tracker", config, block_input("tracker", encode_samples(ecg[3500:4000])[0], config, MODEL))


def test_a_tracker_that_spends_its_budget_comes_close_to_its_bound():
    config = Config(order=4, iterations=3)
    block, ends = timed("tracker", config, np.resize([0, 0, 0, -(1 << 16)], 8))
    dividing_out = 14  # which this polynomial never gets to
    assert block.latency - ends[0] == dividing_out >= block.interval - (ends[1] - ends[0])


def test_further_leads_fill_the_trackers_stages(ecg):
    config = Config(order=4, channels=5)
    leads = block_input("tracker", encode_samples(ecg[2500:5000])[0], config, MODEL).reshape(5, 2, -1)
    answers = np.array([BLOCKS["tracker"].model(lead.ravel(), config, MODEL) for lead in leads])
    ends = played(Tracker(config), leads.swapaxes(0, 1), answers.swapaxes(0, 1).reshape(10, -1))
    alone = timed("tracker", config, leads[0])[1][-1]
    assert ends[-1] < 0.6 * len(leads) * alone


@pytest.mark.parametrize("order", [4, 12])
def test_the_poles_at_other_orders(order):
    config = Config(order=order)
    timed("poles", config, corner_words("poles", config).reshape(-1, order)[-70::30])


def test_the_poles_reach_their_bounds_where_every_root_is_double():
    block, ends = timed("poles", Config(), np.zeros(16, int))
    assert ends == [block.latency, block.latency + block.interval] == [588, 588 + 464]


def test_the_codebook_takes_the_same_clocks_whatever_the_features():
    block, ends = timed("codebook", Config(), corner_words("codebook", Config()).reshape(-1, 8)[::10])
    assert ends == [block.latency + n * block.interval for n in range(4)] == [89, 171, 253, 335]


def test_the_fast_cores_stages_keep_their_clocks():
    one, many = (make_core("vf", "fast", Config(channels=channels), MODEL) for channels in (1, 16))
    assert one.stage_cycles["filters"] <= 753
    assert max(many.stage_cycles[stage] for stage in ("filters", "scaling", "burg", "decision")) <= 312


def test_with_samples_one_by_one_the_fast_core_is_busy_no_longer_than_it_states(ecg):
    core, busy, words = make_core("vf", "fast", Config(order=4, segment=32, channels=2), MODEL), [], []

    async def bench(ctx):
        ctx.set(core.o.ready, 1)
        await ctx.tick().repeat(core.reset_cycles + 2)
        for code in encode_samples(ecg[3500:3628])[0].tolist():
            ctx.set(core.i.payload, code)
            ctx.set(core.i.valid, 1)
            await ctx.tick()
            ctx.set(core.i.valid, 0)
            while not ctx.get(core.idle):
                busy.append(1)
                words.extend([1] * ctx.get(core.o.valid))
                await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert len(words) == 2 * 7 and core.busy_cycles / 2 < len(busy) <= core.busy_cycles
