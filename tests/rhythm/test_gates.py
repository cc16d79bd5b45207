"""P waves, pacing pulses and hiss, where they are hardest to tell from beats."""

import numpy as np
import pytest
from ecgate.api import Config
from ecgate.evaluation.bench import signals
from ecgate.evaluation.rhythm.cases import Case, match
from ecgate.evaluation.rhythm.heart_block import Atria
from ecgate.golden.engines import run_fixed
from ecgate.golden.results import AF, Rhythm
from ecgate.records.synthetic import synthesize

ALARMS = (Rhythm.pause, Rhythm.asystole)


def hiss(seconds, millivolts):
    return np.random.default_rng(0).normal(0, millivolts, seconds * 250)


def test_one_sharp_wave_among_p_waves_opens_no_door_for_the_rest(model):
    millivolts = signals.half_sines(signals.train(75, 30), 30, 0.2, 100)
    results = run_fixed(millivolts + signals.triangles(np.array([0.9]), 30, 0.25, 40), model, Config())
    assert np.all(results.beat_time < 2.2) and np.isin(results.rhythm[7:], ALARMS).all()


@pytest.mark.parametrize("qrs_ms", [40, 80, 120])
def test_the_largest_p_waves_are_no_beats_beside_the_smallest_complexes(model, qrs_ms):
    atrial = signals.train(84, 19.8, 0.34)
    times = atrial[::2] + 0.16
    millivolts = signals.half_sines(atrial, 20, 0.25, 110) + signals.complexes(times, 20, 0.5, qrs_ms)
    assert run_fixed(millivolts, model, Config()).beat_time == pytest.approx(times, abs=0.02)


@pytest.mark.parametrize("millivolts", [0.03, 0.06])
def test_hiss_does_not_silence_the_alarm_when_the_complexes_stop(model, millivolts):
    times = signals.train(70, 10)
    results = run_fixed(signals.complexes(times, 24, 1.2, 70) + hiss(24, millivolts), model, Config())
    assert results.beat_time == pytest.approx(times, abs=0.02)
    assert np.isin(results.rhythm[14:], ALARMS).all()


def test_hiss_between_slow_beats_leaves_them_their_rate(model):
    results = run_fixed(
        signals.complexes(signals.train(28, 30), 30, 1.2, 70) + hiss(30, 0.04), model, Config()
    )
    assert set(results.rhythm[8:]) == {Rhythm.bradycardia} and set(results.heart_rate[8:]) == {28}


def test_noise_that_could_hide_the_beats_and_a_lost_sample_stay_unreadable(model):
    beats = signals.complexes(signals.train(70, 10), 24, 1.2, 70)
    loud, lost = beats + hiss(24, 0.6) * (np.arange(6000) > 2500), beats + hiss(24, 0.03)
    lost[2600::250] = np.nan
    for millivolts in loud, lost:
        assert set(run_fixed(millivolts, model, Config()).rhythm[12:]) == {Rhythm.unreadable}


@pytest.mark.parametrize("phase", [0, 0.001, 0.002])
def test_a_complex_with_a_pointed_tip_is_no_pacing_pulse(model, phase):
    times = 0.5 + phase + 0.8 * np.arange(18)
    millivolts = signals.complexes(times, 15, 0.4, 40) + signals.triangles(times, 15, 0.2, 16)
    assert run_fixed(millivolts, model, Config()).beat_time == pytest.approx(times, abs=0.02)


@pytest.mark.parametrize("name", ["102", "104"])
def test_paced_beats_keep_one_label_though_the_recorder_has_widened_their_pulses(data, model, name):
    case = Case.read(data / "mitdb" / name)
    results = run_fixed(case.millivolts, model, Config())
    found = match(case.beats[case.symbols == "/"], results.beat_time)
    assert np.mean(found >= 0) > 0.99 and np.mean(results.beat_class[found] == "V") < 0.02


NARROW = ["synthetic", "mitdb/101", "mitdb/115", "mitdb/220"]
#: Pre-excitation widens its complexes, which at 0.2 mV can pass for P waves.
WIDE = "mitdb/230"


@pytest.fixture(params=[*NARROW, WIDE])
def atria(request):
    if request.param == "synthetic":
        ecg = synthesize([("sinus", 30, 70)], seed=1)
        return Atria.of(ecg.signal, np.round(ecg.beats.times * 250).astype(int))
    case = Case.read(request.getfixturevalue("data") / request.param).excerpt(0, 30 * 250)
    return Atria.of(case.millivolts, np.round(case.beats * 250).astype(int))


def test_heart_block_keeps_the_p_waves_and_loses_the_rest(atria):
    blocked = Atria(atria.without(atria.beats > 0), atria.beats, atria.onsets, atria.baseline)
    assert blocked.p_waves[1:, 6:-4] == pytest.approx(atria.p_waves[1:, 6:-4])
    before, after = (np.abs(each.millivolts - atria.baseline)[atria.beats] for each in (atria, blocked))
    assert after.mean() < before.mean() / 20


def test_a_patients_own_p_waves_raise_the_alarm_in_standstill(model, atria):
    results, last = (
        run_fixed(atria.without(atria.beats > atria.beats[9]), model, Config()),
        atria.beats[9] / 250,
    )
    assert np.all(results.beat_time < last + 0.1) and np.isin(results.rhythm[int(last) + 5 :], ALARMS).all()


def test_p_waves_from_the_start_keep_no_rate(model, atria):
    """With no beats to compare, a spike of noise can count, and noise can be unreadable."""
    results = run_fixed(atria.without(atria.beats > 0)[atria.beats[0] :], model, Config())
    assert not results.heart_rate[8:].any() and results.rhythm[-1] in ALARMS


def test_a_patients_own_p_waves_are_not_counted_in_two_to_one_block(model, atria):
    results = run_fixed(
        atria.without(np.arange(len(atria.beats)) % 2 == 1)[: atria.onsets[-1]], model, Config()
    )
    found = results.beat_time[results.beat_time > atria.beats[0] / 250 - 0.1]
    assert found == pytest.approx(atria.beats[:-1:2] / 250, abs=0.05) and not results.flag(AF).any()


@pytest.mark.parametrize("atria", NARROW, indirect=True)
@pytest.mark.parametrize("start_s", [0, 10])
def test_a_patients_lead_of_a_fifth_of_a_millivolt_raises_no_alarm(model, atria, start_s):
    steps = np.diff(atria.millivolts, prepend=atria.millivolts[0])
    steps[start_s * 250 :] *= 0.2 / atria.qrs_mv
    results = run_fixed(np.cumsum(steps), model, Config())
    assert not np.isin(results.rhythm, ALARMS).any()
    assert np.mean(match(atria.beats / 250, results.beat_time) >= 0) > 0.9
