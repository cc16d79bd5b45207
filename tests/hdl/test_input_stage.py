"""The input stage: what its model does to a signal, and that the gateware equals it."""

import numpy as np
import pytest
import wfdb
from amaranth.sim import Simulator
from ecgate.api import Adc, Config, InputError, analyze, export_verilog, make_core, read
from ecgate.golden.formats import INVALID
from ecgate.golden.input_stage import InputFilter
from ecgate.hdl.input_stage import InputStage, StagedCore
from ecgate.sim.input_stage import ADCS, check_input_stage

RATES = [125, 128, 200, 250, 256, 333.33, 360, 500, 512, 1000, 8000]


def converted_tone(hz, rate):
    adc = Adc(rate, 16, 10_000)
    return adc.convert(adc.counts(np.sin(2 * np.pi * hz * np.arange(3 * rate) / rate)))[100:600]


@pytest.mark.parametrize("rate", RATES)
def test_the_ecg_band_passes_without_delay(rate):
    for hz in (1, 17, 45):
        assert (
            np.abs(converted_tone(hz, rate) - np.sin(2 * np.pi * hz * np.arange(100, 600) / 250)).max()
            < 0.004
        )


@pytest.mark.parametrize("rate", [360, 500, 512, 1000, 8000])
def test_what_would_fold_into_that_band_is_stopped(rate):
    assert all(np.abs(converted_tone(hz, rate)).max() < 0.002 for hz in np.linspace(165, rate / 2 - 1, 9))


@pytest.mark.parametrize("rate", RATES)
def test_an_offset_and_a_step_across_a_rail_leave_no_trace(rate):
    adc, second = Adc(rate, 24, 20_000, offset_binary=True), round(rate)
    out = adc.convert(adc.counts(np.r_[np.full(second, 300), 500, np.full(second, -200)]))
    assert np.unique(out[np.isfinite(out)]) == pytest.approx([-200, 300], rel=1e-4)
    assert 1 <= np.isnan(out).sum() <= 4 and np.isnan(out[249:252]).any()


def test_clipping_passes_only_for_as_long_as_asked():
    counts = np.r_[np.zeros(10, int), np.full(30, 2047), np.zeros(10, int), np.full(20, -2048), 0]
    assert np.isnan(Adc(250, 12, 400).convert(counts)).sum() == 50
    assert np.flatnonzero(np.isnan(Adc(250, 12, 400, clip_ms=100).convert(counts))).tolist() == [
        *range(35, 40)
    ]


def test_what_the_core_cannot_hold_is_invalid():
    assert np.isnan(Adc(250, 16, 10).convert([5000, 5200, -5200])).tolist() == [False, True, True]


@pytest.mark.parametrize("adc", ADCS, ids=str)
def test_gateware_equals_the_model(adc, ecg):
    verdict = check_input_stage(adc, ecg[:500])
    assert verdict.mismatch == "" and verdict.words > 1000


def test_a_source_that_cannot_wait_loses_nothing_until_the_fifo_is_full():
    stage, samples = InputStage(Adc(250, 12, 1024)), []

    async def bench(sim):
        async def offer(count, clocks):
            sim.set(stage.i.payload, count)
            for clock in range(clocks):
                sim.set(stage.i.valid, clock == 0)
                _, _, valid, ready, sample = await sim.tick().sample(
                    stage.o.valid, stage.o.ready, stage.o.payload
                )
                samples.extend([sample] * (valid & ready))

        for count in range(stage.depth + 1):
            await offer(count, 2)
        assert not sim.get(stage.overrun)
        await offer(1000, 2)
        assert sim.get(stage.overrun)
        sim.set(stage.o.ready, 1)
        for count, clocks in (1001, 100), (1002, 2), (1003, 260 * stage.cycles):
            await offer(count, clocks)
        assert sim.get(stage.overrun)

    simulator = Simulator(stage)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert samples == [*range(0, 16 * stage.depth + 1, 16), INVALID, 16 * 1003]


def test_mitdbs_own_counts_give_the_rhythms_of_analyze(data):
    adc, same = Adc(360, 11, 200, offset_binary=True), []
    for header in sorted((data / "mitdb").glob("2*.hea"))[:4]:
        counts = wfdb.rdrecord(header.with_suffix(""), physical=False, channels=[0]).d_signal[:, 0]
        staged, direct = analyze(adc.convert(counts), 250).seconds, analyze(read(header)).seconds
        same += [a["rhythm"] == b["rhythm"] for a, b in zip(staged, direct, strict=False)]
    assert len(same) > 2000 and np.mean(same) >= 0.995


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ((50, 12, 200), "rate"),
        ((float("nan"), 12, 200), "rate"),
        ((360, 4, 200), "bits"),
        ((360, 12, 0.005), "counts per mV"),
        ((360, 12, 200_000), "counts per mV"),
        ((360, 12, 200, False, 1000), "clipping"),
    ],
)
def test_an_impossible_adc_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Adc(*arguments)


def test_the_stage_adds_the_same_clocks_to_each_bound_and_none_to_a_reset():
    staged = StagedCore(core := make_core(), Adc(360, 11, 200), Config())
    bounds = "worst_cycles", "latency_cycles", "busy_cycles", "reset_cycles"
    assert [getattr(staged, name) - getattr(core, name) for name in bounds] == [
        250 * staged.stage.cycles
    ] * 3 + [0]


def test_wrong_uses_are_refused(ecgate, tmp_path):
    adc = Adc(360, 11, 200)
    with pytest.raises(InputError, match="from -1024 to 1023"):
        InputFilter(adc)([1024])
    with pytest.raises(InputError, match="one lead"):
        export_verilog(tmp_path, adc=adc, preset="fast", config=Config(order=4, segment=32, channels=2))
    with pytest.raises(InputError, match="whole core"):
        export_verilog(tmp_path, adc=adc, block="burg")
    done = ecgate("verilog", "--input-hz", 360, "--out", tmp_path)
    assert done.returncode == 2 and "--counts-per-mv" in done.stderr and not list(tmp_path.iterdir())
