"""Finding and labelling beats, on synthetic ECG."""

import numpy as np
import pytest
from ecgate.evaluation.rhythm.cases import match
from ecgate.golden.config import INPUT_HZ, Config
from ecgate.golden.engines import run_fixed
from ecgate.golden.model import Model
from ecgate.golden.results import Rhythm
from ecgate.golden.rhythm.beats import qrs
from ecgate.golden.rhythm.fuzzy import rules
from ecgate.records.synthetic import synthesize


@pytest.fixture
def run(model):
    return lambda millivolts, config=None: run_fixed(millivolts, model, config or Config())


def errors(ecg, results):
    """The times of missed and of false beats."""
    matches = match(results.beat_time, ecg.beats.times)
    return np.sort(np.r_[np.delete(ecg.beats.times, matches[matches >= 0]), results.beat_time[matches < 0]])


def clock(ecg):
    return np.arange(len(ecg.signal)) / INPUT_HZ


@pytest.mark.parametrize(
    "step",
    [("sinus", 10, bpm) for bpm in (25, 72, 180, 220)] + [("af", 30, 160), ("pvc", 30), ("bigeminy", 30)],
)
@pytest.mark.parametrize("gain", [1, -1, 0.15, 6])
def test_every_beat_is_found_and_labelled_from_the_first_to_the_last(run, step, gain):
    ecg = synthesize([step])
    results = run(gain * ecg.signal + 200)
    assert results.beat_time == pytest.approx(ecg.beats.times, abs=0.012)
    assert results.beat_ventricular.tolist() == (ecg.beats.labels == "V").tolist()


@pytest.mark.parametrize("gain", [0.1, 0.25, 4, 10])
def test_recovers_from_a_change_of_gain(run, gain):
    ecg = synthesize([("sinus", 40)])
    results = run(ecg.signal * np.where(clock(ecg) > 20, gain, 1))
    assert np.all(np.abs(errors(ecg, results) - 20) < 2.5)
    assert not results.beat_ventricular.any()


@pytest.mark.parametrize("start", [0, 20])
def test_recovers_from_artefact(run, start):
    ecg = synthesize([("sinus", 40)])
    artefact = np.convolve(np.random.default_rng(1).normal(0, 3, len(ecg.signal)), np.ones(5), "same")
    results = run(ecg.signal + artefact * (np.abs(clock(ecg) - start - 2.5) < 2.5))
    assert np.all(errors(ecg, results) < start + 5 + 3)
    assert not results.beat_ventricular[results.beat_time > start + 5 + 3].any()


def test_a_pause_costs_no_beat(run):
    ecg = synthesize([("sinus", 15), ("asystole", 20), ("sinus", 10)])
    assert not errors(ecg, run(ecg.signal)).size


@pytest.mark.parametrize("hz, millivolts", [(50, 1), (60, 1), (0.3, 3)])
def test_hum_and_wander_cost_no_beat(run, hz, millivolts):
    ecg = synthesize([("pvc", 30)])
    results = run(ecg.signal + millivolts * np.sin(2 * np.pi * hz * clock(ecg)))
    assert np.all(np.abs(errors(ecg, results) - 15) > 14.9)  # switching it on and off is a step


def test_tall_t_waves_are_no_beats(run):
    ecg = synthesize([("sinus", 30)])
    waves = 1.2 * np.exp(-0.5 * ((clock(ecg)[:, None] - ecg.beats.times - 0.26) / 0.04) ** 2).sum(1)
    assert not errors(ecg, run(ecg.signal + waves)).size


def test_p_waves_in_a_standstill_are_no_beats(run):
    ecg = synthesize([("sinus", 20), ("asystole", 40)])
    waves = 0.15 * np.exp(-0.5 * ((clock(ecg) % 0.8 - 0.4) / 0.025) ** 2) * (clock(ecg) > 20)
    assert not errors(ecg, run(ecg.signal + waves)).size


@pytest.mark.parametrize("kept_s", [0.012, 0.03, 0.06])
def test_a_complex_that_the_end_cuts_short_is_not_ventricular(run, kept_s):
    ecg = synthesize([("sinus", 10)])
    results = run(ecg.signal[: round((ecg.beats.times[-1] + kept_s) * INPUT_HZ)])
    assert len(results.beat_time) == len(ecg.beats.times) and not results.beat_ventricular.any()


def test_a_beat_depends_on_nothing_beyond_the_latency(run):
    ecg, cut_s = synthesize([("pvc", 30)]), 20
    whole, part = run(ecg.signal), run(ecg.signal[: cut_s * INPUT_HZ])
    settled = np.count_nonzero(whole.beat_time < cut_s - qrs.LATENCY / INPUT_HZ - 0.1)
    assert part.beat_time[:settled].tolist() == whole.beat_time[:settled].tolist()
    assert part.status.tolist() == whole.status[:cut_s].tolist()


@pytest.mark.parametrize("lead", ["II", "I", "V1"])
@pytest.mark.parametrize("order", [("sinus", "vt", "sinus"), ("vt", "sinus", "vt")])
def test_shape_tells_vt_from_sinus_tachycardia_at_the_same_rate(run, order, lead):
    rhythm = run(synthesize([(name, 20, 120) for name in order]).leads[lead]).rhythm
    for name, seconds in zip(order, rhythm.reshape(3, 20), strict=True):
        assert set(seconds[5:]) == {Rhythm.VT if name == "vt" else Rhythm.tachycardia}


def test_long_vt_does_not_become_the_normal_shape(run):
    rhythm = run(synthesize([("sinus", 20), ("vt", 600, 120), ("sinus", 20)]).signal).rhythm
    assert set(rhythm[25:620]) == {Rhythm.VT} and rhythm[-1] == Rhythm.sinus


@pytest.mark.parametrize("samples", [6, 13, 16])
def test_other_numbers_of_shape_samples_work(run, samples):
    ecg = synthesize([("pvc", 30)])
    results = run(ecg.signal, Config(shape_samples=samples))
    assert results.beat_ventricular.tolist() == (ecg.beats.labels == "V").tolist()


def test_the_loaded_references_can_decide_alone():
    ecg, model = synthesize([("bigeminy", 20)]), Model.load("rules")
    narrow, wide = (
        ecg.signal[round(t * INPUT_HZ) + np.arange(-24, 27)].tolist() for t in ecg.beats.times[2:4]
    )
    weights = [{"always": -5, "of ventricular shape": 10}.get(rule.name, 0) for rule in rules.BEAT_RULES]
    for shapes, label in ((narrow, wide), "V"), ((wide, narrow), "N"):
        own = model.rhythm.replace(
            beat_weights=weights, supraventricular_shape=shapes[0], ventricular_shape=shapes[1]
        )
        results = run_fixed(ecg.signal, model.replace(rhythm=own), Config())
        assert results.beat_ventricular.tolist() == (ecg.beats.labels == label).tolist()
