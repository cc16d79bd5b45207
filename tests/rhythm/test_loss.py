"""A lost signal is unreadable, and a stopped heart is not."""

import numpy as np
import pytest
from ecgate.golden.config import INPUT_HZ, Config
from ecgate.golden.engines import run_fixed
from ecgate.golden.results import BRADYCARDIA, PAUSE, TOO_FAST, Rhythm
from ecgate.records.synthetic import synthesize

ECG = synthesize([("sinus", 30, 90)])
T = np.arange(len(ECG.signal)) / INPUT_HZ
STOPPED = (Rhythm.asystole, Rhythm.pause)


@pytest.fixture
def run(model):
    return lambda millivolts: run_fixed(millivolts, model, Config())


def during(start, stop):
    return (T >= start) & (T < stop)


def assert_only_lost(results, start, stop):
    """Unreadable meanwhile, and the right rate wherever there is one."""
    assert set(results.rhythm[int(start) + 1 : int(stop)]) == {Rhythm.unreadable}
    assert set(results.rhythm[4:]) <= {Rhythm.sinus, Rhythm.unreadable, Rhythm.other}
    assert not results.flag(PAUSE | BRADYCARDIA).any() and results.heart_rate[int(stop) + 4 :].all()
    assert results.heart_rate[results.heart_rate > 0] == pytest.approx(90, abs=5)


@pytest.mark.parametrize("seconds", [2, 3, 4.5])
@pytest.mark.parametrize("level", [0, 0.4])
def test_a_dropout_is_unreadable_and_costs_no_other_beat(run, seconds, level):
    results = run(np.where(during(10.3, 10.3 + seconds), level, ECG.signal))
    assert_only_lost(results, 10.3, 10.3 + seconds)
    clear = (ECG.beats.times < 10.1) | (ECG.beats.times > 10.6 + seconds)
    assert np.abs(ECG.beats.times[clear, None] - results.beat_time).min(1).max() < 0.02


@pytest.mark.parametrize("sign", [1, -1])
def test_clipping_is_unreadable_however_long_it_lasts(run, sign):
    drift = np.interp(T, [8, 9, 21, 22], [0, 6, 6, 0])
    assert_only_lost(run(sign * np.minimum(ECG.signal + drift, 3.2)), 9, 21)


@pytest.mark.parametrize("start", [10, 10.2, 10.9])
def test_a_flat_line_that_lasts_is_asystole_within_6_s(run, start):
    rhythm = run(np.where(T >= start, 0, ECG.signal)).rhythm
    assert set(rhythm[int(start + 6) - 1 :]) == {Rhythm.asystole}


def test_a_source_without_noise_stands_still_between_its_beats(run):
    results = run(np.maximum(1 - np.abs(T % 2 - 0.5) / 0.04, 0))
    assert set(results.rhythm[8:]) == {Rhythm.bradycardia}


@pytest.mark.parametrize("start", [1, 12])
def test_beats_are_found_within_2_s_of_an_overload(run, start):
    burst = 25 * np.sin(2 * np.pi * 7 * T) * during(start, start + 1)
    results = run(0.5 * ECG.signal + burst)
    assert not np.isin(results.rhythm, (*STOPPED, Rhythm.VF, Rhythm.VT)).any()
    assert results.rhythm[start + 1] == Rhythm.unreadable and results.heart_rate[start + 5 :].all()
    assert np.count_nonzero(results.beat_time > start + 3) == np.count_nonzero(ECG.beats.times > start + 3)


def test_what_was_learned_before_a_shock_does_not_mislead(run):
    before = synthesize([("sinus", 20), ("vf", 10)]).signal
    after = synthesize([("sinus", 25, 115)], seed=1).leads["V1"]
    recovery = 7 * np.exp(-np.arange(len(after)) / 100)
    results = run(np.r_[before, np.zeros(INPUT_HZ), after + recovery])
    assert results.shock[29] and set(results.rhythm[30:32]) == {Rhythm.unreadable}
    assert set(results.rhythm[37:]) == {Rhythm.tachycardia} and not results.shock[30:].any()
    assert not results.beat_ventricular[results.beat_time > 33].any()


def small_heart(bpm, millivolts, width_s):
    phase = T % (60 / bpm) - 0.04
    spikes = np.exp(-0.5 * (phase / width_s) ** 2) - 0.4 * np.exp(-0.5 * (phase / width_s - 2.5) ** 2)
    t_waves = 0.15 * np.exp(-0.5 * ((phase * bpm / 60 - 0.45) / 0.12) ** 2)
    return millivolts * (spikes + t_waves) + np.random.default_rng(0).normal(0, 0.003, len(T))


@pytest.mark.parametrize("bpm", [190, 240, 295])
def test_an_infant_is_followed_to_300_bpm(run, bpm):
    results = run(small_heart(bpm, 0.8, 0.008))
    assert set(results.rhythm[5:]) == {Rhythm.tachycardia} and not results.flag(TOO_FAST).any()
    assert results.heart_rate[5:] == pytest.approx(bpm, rel=0.02)


@pytest.mark.parametrize("bpm, millivolts", [(220, 0.15), (340, 1), (450, 0.3), (600, 1)])
def test_a_smaller_or_faster_heart_is_never_asystole(run, bpm, millivolts):
    results = run(small_heart(bpm, millivolts, 0.004))
    assert not np.isin(results.rhythm, STOPPED).any() and not results.shock.any()
    assert set(results.flag(TOO_FAST)[4:]) == {bpm > 300}
    assert set(results.heart_rate[4:]) <= ({0} if bpm > 300 else {0, *range(bpm - 5, bpm + 6)})
