"""Small VF, and chest compressions."""

import numpy as np
import pytest
from ecgate.evaluation.arrest.strips import size_mv
from ecgate.golden.config import INPUT_HZ, Config
from ecgate.golden.engines import run_fixed
from ecgate.golden.model import Model
from ecgate.golden.results import AF, COMPRESSIONS, Rhythm
from ecgate.golden.rhythm.arrest.watch import NONE, SOME
from ecgate.records.synthetic import synthesize

MODEL, CONFIG = Model.load(), Config()
UNDER = slice(18, 35)
T = np.arange(30 * INPUT_HZ) / INPUT_HZ


def pressed(rhythm, per_minute=110, seed=0, told=None, model=MODEL):
    """Compressions from 10 s to 35 s."""
    ecg = synthesize([rhythm], seed=seed, compressions=[(10, 35, per_minute, 0.6)])
    return run_fixed(ecg.signal, model, CONFIG, "rhythm", told)


@pytest.mark.parametrize("design", ["rhythm", "vf"])
@pytest.mark.parametrize("hz", [3.5, 5, 8])
def test_small_slow_and_fast_vf_is_found(design, hz):
    vf = synthesize([("vf", 9, 60 * hz)]).signal
    assert run_fixed(vf * 0.3 / size_mv(vf), MODEL, CONFIG, design).shock[-1]


@pytest.mark.parametrize("design", ["rhythm", "vf"])
@pytest.mark.parametrize("seed", range(4))
def test_asystole_with_drift_hum_and_hiss_draws_no_advice(design, seed):
    rng = np.random.default_rng(seed)
    millivolts = rng.uniform(0.1, 0.8) * np.sin(2 * np.pi * 0.2 * T) + 0.2 * np.sin(
        2 * np.pi * (50 + 10 * (seed % 2)) * T
    )
    assert not run_fixed(millivolts + rng.normal(0, 0.015, len(T)), MODEL, CONFIG, design).shock.any()


def test_an_oscillation_without_advice_is_no_asystole(model):
    timid = model.replace(vf=model.vf.replace(memory_s=60, evidence_s=60))
    vf = synthesize([("vf", 30, 240)]).signal
    results = run_fixed(vf * 0.2 / size_mv(vf), timid, CONFIG)
    assert not np.isin(results.rhythm, (Rhythm.VF, Rhythm.asystole, Rhythm.pause)).any() and results.alarm[-1]


@pytest.fixture(scope="module")
def rescuers():
    """Twelve of them at 85 to 135 a minute, on asystole and on VF."""
    rates = [85 + 10 * (seed % 6) for seed in range(12)]
    return rates, *(
        [pressed((rhythm, 45), rate, seed) for seed, rate in enumerate(rates)]
        for rhythm in ("asystole", "vf")
    )


def test_compressions_on_asystole_are_known_and_claim_nothing(rescuers):
    rates, runs, _ = rescuers
    known = np.array([each.flag(COMPRESSIONS) for each in runs])
    assert known[:, UNDER].mean() > 0.85 and not known[:, np.r_[:10, 38:45]].any()
    errors = [
        each.compression_rate[flags] / rate - 1 for each, flags, rate in zip(runs, known, rates, strict=True)
    ]
    assert np.median(np.abs(np.concatenate(errors))) < 0.04
    for each, flags in zip(runs, known, strict=True):
        assert not (each.heart_rate[flags].any() or each.flag(AF).any())
        assert each.rhythm[38] in (Rhythm.asystole, Rhythm.other) and each.rhythm[41] == Rhythm.asystole
    assert np.mean([each.rhythm[38] == Rhythm.asystole for each in runs]) > 0.9


def test_compressions_on_asystole_seldom_draw_advice_and_never_in_the_pause():
    """False advice comes in runs, so its share needs many rescuers."""
    shock = np.array([pressed(("asystole", 45), 85 + 10 * (seed % 6), seed).shock for seed in range(120)])
    assert shock[:, UNDER].mean() <= 0.05 and not shock[:, 38:].any()


def test_vf_shows_through_compressions_and_in_the_pause(rescuers):
    shock = np.array([each.shock for each in rescuers[2]])
    assert shock[:, UNDER].mean() > 0.9 and shock[:, 38].mean() > 0.9 and shock[:, 41:].mean() > 0.9


@pytest.mark.parametrize("hz", [3, 3.5, 4, 5, 7])
def test_regular_vf_is_not_cancelled_as_compressions(hz):
    signals = (synthesize([("sinus", 10), ("vf", 20, 60 * hz)], seed=seed).signal for seed in range(60))
    runs = [run_fixed(each, MODEL, CONFIG) for each in signals]
    assert all(each.shock[-1] and each.alarm[20:].all() for each in runs)
    assert np.mean([each.shock[14:] for each in runs]) > 0.9


def test_a_beating_heart_under_compressions_draws_no_advice():
    results = pressed(("sinus", 50, 60))
    assert not results.shock.any() and results.heart_rate[41:] == pytest.approx(60, abs=4)


def test_a_design_that_knows_overrules_the_ecg(model):
    told = pressed(("asystole", 45), told=np.repeat([NONE, 110, SOME, NONE], [10, 15, 10, 10]), model=model)
    assert np.flatnonzero(told.flag(COMPRESSIONS)).tolist() == list(range(10, 35)) and not told.shock.any()
    assert set(told.compression_rate[10:25]) == {110}
    assert not pressed(("asystole", 45), told=np.array([NONE]), model=model).flag(COMPRESSIONS).any()
