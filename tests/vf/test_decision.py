"""Gates, averaging and hysteresis, through the whole VF core in both models."""

import numpy as np
import pytest
from ecgate.golden.config import Config
from ecgate.golden.engines import run_fixed, run_float
from ecgate.golden.model import Model
from ecgate.golden.results import Results, Rhythm
from ecgate.golden.vf import decision
from ecgate.golden.vf.reference import FloatVf
from ecgate.records.opening.reader import read_lead
from ecgate.records.synthetic import demo_ecg, synthesize

SECONDS = 30
TIME = np.arange(250 * SECONDS) / 250
HISS = np.random.default_rng(0).normal(size=len(TIME))
VF = synthesize([("vf", SECONDS)]).signal


def tone(hz):
    return np.sin(2 * np.pi * hz * TIME)


NEVER = {
    "flat": (0 * TIME + 300, Rhythm.asystole),
    "asystole": (synthesize([("asystole", SECONDS)]).signal, Rhythm.asystole),
    "VF under 0.1 mV": (0.1 * VF / np.ptp(VF), Rhythm.asystole),
    "50 Hz": (tone(50), Rhythm.asystole),
    "60 Hz": (tone(60), Rhythm.asystole),
    "strong hum": (30 * tone(49.6), Rhythm.unreadable),
    "railway hum": (tone(16.7), Rhythm.unreadable),
    "hiss": (0.3 * HISS, Rhythm.unreadable),
    "rail to rail": (5 * np.sign(tone(4)), Rhythm.unreadable),
    "clipped": (np.clip(10 * tone(4), -5, 5), Rhythm.unreadable),
    "beyond any ECG": (100 * tone(5), Rhythm.unreadable),
    "invalid": (np.nan * TIME, Rhythm.unreadable),
    "VF with invalid samples": (np.where(np.arange(len(VF)) % 200 == 7, np.nan, VF), Rhythm.unreadable),
}


@pytest.fixture(params=[run_fixed, run_float], ids=["fixed", "float"])
def run(request):
    def run(millivolts, model=None, config=None):
        return request.param(millivolts, model or Model.load(), config or Config(), "vf")

    return run


@pytest.mark.parametrize("name", NEVER)
def test_never_advises_and_says_why(run, name):
    millivolts, why = NEVER[name]
    results = run(millivolts)
    assert not results.shock.any()
    assert (results.rhythm[4:] == why).all()
    assert not run(np.r_[VF[:2500], millivolts]).shock[11:].any()


@pytest.mark.parametrize("config", [Config(), Config(order=4, segment=100), Config(order=12, segment=250)])
def test_the_demo_is_sinus_then_vf(run, config):
    results = run(demo_ecg().signal, config=config)
    seconds = (np.arange(len(results.status)) + 1) * config.segment / 125
    assert (results.rhythm[seconds <= 20] == Rhythm.other).all()
    assert (results.rhythm[seconds >= 28] == Rhythm.VF).all()
    assert np.array_equal(results.shock, results.score > 0)


@pytest.mark.parametrize(("rhythm", "bpm"), [("sinus", 35), ("sinus", 160), ("af", 150), ("bigeminy", 90)])
def test_organised_rhythms_are_neither_shocked_nor_gated(run, rhythm, bpm):
    assert (run(synthesize([(rhythm, SECONDS, bpm)], seed=99).signal).rhythm[2:] == Rhythm.other).all()


@pytest.mark.parametrize("hz", [0.3, 1.0, 1.7])
def test_slow_waves_without_a_heartbeat_are_not_shocked(run, hz):
    assert not run(tone(hz) + 0.01 * HISS).shock.any()


def test_advice_waits_for_evidence_after_a_long_gap_but_not_a_short_one(run):
    gapped = VF.copy()
    gapped[250 * 8 + 100] = gapped[250 * 12 : 250 * 20] = np.nan
    assert np.flatnonzero(~run(gapped).shock[:28]).tolist() == [0, 1, 8, *range(12, 22)]


def test_the_threshold_moves_the_score(run):
    classic = Model.load("classic")
    moved = classic.replace(vf=classic.vf.replace(threshold=2.5))
    np.testing.assert_allclose(run(VF, moved).score, run(VF, classic).score - 2.5)


def test_hysteresis_holds_advice_until_the_margin_falls_or_a_gate_closes():
    excess = np.array([-0.5, 0.5, -0.5, -0.9, -1.1, -0.5, 0.5, 3.0, -0.5])
    advice = decision.scores(excess, np.arange(9) != 7, hysteresis=1.0) > 0
    assert advice.tolist() == [0, 1, 1, 1, 0, 0, 1, 0, 0]


def test_the_float_model_does_not_depend_on_how_it_is_fed():
    millivolts = np.r_[demo_ecg().signal, np.full(500, np.nan), VF[:2500], demo_ecg().signal[:2500]]
    whole, pieces = FloatVf(Config(), Model.load()).feed(millivolts), FloatVf(Config(), Model.load())
    joined = Results.join([pieces.feed(each) for each in (millivolts[:0], *millivolts.reshape(-1, 250))])
    assert np.array_equal(joined.status, whole.status)
    np.testing.assert_allclose(joined.score, whole.score, atol=1e-9)


@pytest.mark.parametrize("name", ["default", "classic"])
def test_fixed_decides_as_float_on_real_records(data, name):
    same = []
    for record in "cudb/cu01", "cudb/cu21", "vfdb/430", "mitdb/207":
        arguments = read_lead(data / record), Model.load(name), Config(), "vf"
        same.append(run_fixed(*arguments).rhythm == run_float(*arguments).rhythm)
    assert np.concatenate(same).mean() >= 0.995


@pytest.mark.parametrize("record", ["cudb/cu05", "vfdb/422"])
def test_inversion_offset_and_hum_change_few_decisions(data, record):
    x = read_lead(data / record)
    hums = [x + 0.3 * np.sin(2 * np.pi * hz * np.arange(len(x)) / 250) for hz in (50, 60)]
    plain, *others = (run_fixed(each, Model.load(), Config(), "vf").shock for each in (x, -x, x + 300, *hums))
    assert max(np.mean(each != plain) for each in others) < 0.02
