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
T = np.arange(30 * INPUT_HZ) / INPUT_HZ


def pressed(rhythm, per_minute=110, seed=0, told=None, model=MODEL):
    """Compressions from 10 s to 35 s."""
    ecg = synthesize([rhythm], seed=seed, compressions=[(10, 35, per_minute, 0.6)])
    return run_fixed(ecg.signal, model, CONFIG, "rhythm", told)


@pytest.mark.parametrize("design", ["rhythm", "vf"])
@pytest.mark.parametrize("hz", [3, 5, 8])
def test_small_slow_and_fast_vf_is_found(design, hz):
    vf = synthesize([("vf", 9, 60 * hz)]).signal
    assert run_fixed(vf * 0.25 / size_mv(vf), MODEL, CONFIG, design).shock[-1]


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


@pytest.mark.parametrize("per_minute, seed", [(85, 1), (110, 2), (135, 3)])
def test_compressions_on_asystole_are_known_and_claim_nothing(per_minute, seed):
    results, under = pressed(("asystole", 45), per_minute, seed), slice(18, 35)
    assert results.flag(COMPRESSIONS)[under].all() and not results.flag(COMPRESSIONS)[np.r_[:10, 38:45]].any()
    assert np.median(results.compression_rate[under]) == pytest.approx(per_minute, rel=0.06)
    assert not (results.heart_rate[under].any() or results.flag(AF).any() or results.shock.any())
    assert not np.any((results.beat_time > 17) & (results.beat_time < 34))
    assert results.rhythm[39] == Rhythm.asystole


def test_vf_shows_through_compressions_and_in_the_pause():
    results = pressed(("vf", 45))
    assert results.shock[18:35].mean() > 0.8 and results.shock[38:].all()


def test_a_beating_heart_under_compressions_draws_no_advice():
    results = pressed(("sinus", 50, 60))
    assert not results.shock.any() and results.heart_rate[41:] == pytest.approx(60, abs=4)


def test_a_design_that_knows_overrules_the_ecg(model):
    told = pressed(("asystole", 45), told=np.repeat([NONE, 110, SOME, NONE], [10, 15, 10, 10]), model=model)
    assert np.flatnonzero(told.flag(COMPRESSIONS)).tolist() == list(range(10, 35)) and not told.shock.any()
    assert set(told.compression_rate[10:25]) == {110}
    assert not pressed(("asystole", 45), told=np.array([NONE]), model=model).flag(COMPRESSIONS).any()
