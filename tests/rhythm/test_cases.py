"""Signals on which a monitor must not reassure falsely, nor advise a shock."""

import numpy as np
import pytest
from ecgate.api import Config, analyze, read
from ecgate.evaluation.bench import signals
from ecgate.evaluation.rhythm.cases import match
from ecgate.golden.engines import pulses_of, run_fixed
from ecgate.golden.formats import encode_samples
from ecgate.golden.results import Rhythm
from ecgate.records.synthetic import synthesize

#: The beats in each file, the rhythms that may stand in its last seconds, and the rate there.
RIGHT = {
    "sinus_on_standstill": (15, {"pause", "asystole"}, None),
    "sinus_on_two_to_one_block": (19, {"bradycardia"}, 38),
    "af_on_complete_block": (17, {"bradycardia"}, 33),
    "sinus_on_pacing_alone": (0, {"asystole"}, None),
    "af_on_atrial_pacing_spikes": (71, {"other"}, 67),
    "asystole_after_amplitude_drop": (48, {"sinus"}, 73),
    "tall_t_double_count": (36, {"sinus"}, 76),
    "vf_on_sinus_180": (89, {"tachycardia"}, 180),
    "vf_on_infant_220": (110, {"tachycardia"}, 220),
    "vf_on_tall_t_150": (74, {"tachycardia"}, 150),
}


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("name", RIGHT)
def test_shared_case(cases, model, name, engine):
    found = analyze(read(cases / "signals" / f"{name}.csv"), model=model, engine=engine)
    beats, rhythms, bpm = RIGHT[name]
    assert [beat["label"] for beat in found.beats] == ["N"] * beats
    assert not any(second["shock"] or second["af"] for second in found.seconds)
    assert {second["rhythm"] for second in found.seconds[-8:]} <= rhythms
    assert found.seconds[-1]["heart_rate_bpm"] == pytest.approx(bpm, abs=2)
    assert "asystole" in rhythms or "asystole" not in [each["rhythm"] for each in found.episodes]


@pytest.mark.parametrize("name", ["vf_on_motion_noise", "af_at_start_resting", "af_at_start_runner"])
def test_the_networks_see_neither_af_nor_vf_in_noise_or_at_the_start(cases, name):
    found = analyze(read(cases / "signals" / f"{name}.csv"))
    assert not any(second["shock"] or second["af"] for second in found.seconds)
    assert ("unreadable" in [each["rhythm"] for each in found.episodes]) == ("noise" in name)


@pytest.mark.parametrize("seed", range(4))
def test_advice_does_not_flicker_after_narrow_beats_and_beats_in_vf_are_not_counted(model, seed):
    ecg = synthesize([("sinus", 10.2), ("vf", 20)], seed=seed)
    found = analyze(ecg.signal, 250, model=model)
    advised = [second["shock"] for second in found.seconds]
    assert all(advised[advised.index(True) :]) and advised.index(True) <= 16
    assert found.counted_beats.total() <= len(ecg.beats.times) + 2


def test_ectopic_beats_are_soon_found_again_after_a_fall_of_the_gain(model):
    normal = signals.train(40, 50)
    millivolts = signals.complexes(normal, 50, 2, 60) + signals.triangles(normal[:-1] + 0.55, 50, -2, 150)
    millivolts[4950:] *= 0.2  # any smaller, and the wide complexes have a P wave's size and shape
    times = np.sort(np.r_[normal, normal[:-1] + 0.55])
    found = run_fixed(millivolts, model, Config()).beat_time
    assert found[found > 26] == pytest.approx(times[times > 26], abs=0.02)


def test_beats_that_stop_take_their_rate_and_then_bring_asystole(model):
    times = signals.train(15, 30)
    results = run_fixed(signals.triangles(times, 45, 1, 80), model, Config())
    stopped = results.rhythm == Rhythm.asystole
    assert not stopped[: int(times[-1]) + 4].any() and stopped[int(times[-1]) + 7 :].all()
    assert results.heart_rate[25] == 15 and not results.heart_rate[stopped].any()


@pytest.mark.parametrize("step", [("sinus", 20, 50), ("sinus", 20, 180), ("pvc", 20), ("af", 20)])
@pytest.mark.parametrize("gain", [0.5, -3])
def test_the_r_pulse_comes_within_60_ms_and_never_on_a_t_wave(model, step, gain):
    ecg = synthesize([step])
    pulses = pulses_of(encode_samples(gain * ecg.signal)[0], Config(), model) / 250
    matches = match(pulses, ecg.beats.times, 0.06)
    assert np.all(matches[pulses > 2] >= 0)
    assert set(np.flatnonzero(ecg.beats.times > 2)) <= set(matches)


def test_tall_and_late_t_waves_give_no_r_pulse(cases, model):
    millivolts = read(cases / "signals" / "tall_t_double_count.csv").read(250)
    beats = run_fixed(millivolts, model, Config()).beat_time
    pulses = pulses_of(encode_samples(millivolts)[0], Config(), model) / 250
    assert pulses[pulses > 2] == pytest.approx(beats[beats > 2], abs=0.06)


def test_the_r_pulse_does_not_wait_for_the_fall_of_a_complex_that_rises_slowly(model):
    normal = signals.train(40, 20)
    wide, t = normal[:-1] + 0.6, np.arange(5000) / 250
    slow = sum(np.interp(t - each, [-0.07, 0, 0.05, 0.08], [0, 1.6, 1.5, 0]) for each in wide)
    codes = encode_samples(signals.complexes(normal, 20, 1.8, 50) + slow)[0]
    pulses, times = pulses_of(codes, Config(), model) / 250, np.sort(np.r_[normal, wide])
    assert pulses[pulses > 3] == pytest.approx(times[times > 3], abs=0.06)


@pytest.mark.parametrize("through", signals.FILTERS)
def test_pacing_pulses_and_p_waves_give_no_r_pulse(model, through):
    times = signals.train(61, 10)
    millivolts = signals.pulses(times, 10, 50, 1, through) + signals.half_sines(times + 0.1, 10, 0.2, 100)
    assert not pulses_of(encode_samples(millivolts)[0], Config(), model).size
