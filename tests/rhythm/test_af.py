import numpy as np
import pytest
from ecgate.evaluation.rhythm.probe import probe_beat_times
from ecgate.golden.config import INPUT_HZ, Config
from ecgate.golden.engines import run_fixed
from ecgate.golden.results import AF, Rhythm
from ecgate.golden.rhythm import blocks
from ecgate.golden.rhythm.second import band
from ecgate.golden.rhythm.settings import RhythmSettings
from ecgate.records.synthetic import synthesize
from scipy import signal


@pytest.fixture
def run(model):
    def with_method(millivolts, method="rr"):
        return run_fixed(millivolts, model.replace(rhythm=model.rhythm.replace(af_method=method)), Config())

    return with_method


def tone(hz, millivolts):
    return millivolts * np.sin(2 * np.pi * hz * np.arange(12 * INPUT_HZ) / INPUT_HZ)


@pytest.mark.parametrize("bpm", [65, 100, 160])
def test_af_is_found_within_30_s_and_let_go_again(run, bpm):
    results = run(synthesize([("sinus", 40), ("af", 60, bpm), ("sinus", 60)]).signal)
    af = results.flag(AF)
    assert not af[:40].any() and af[70:100].all() and not af[130:].any()
    assert set(results.rhythm[af]) == {Rhythm.AF}


@pytest.mark.parametrize(
    "step", [("sinus", 90, 50), ("sinus", 90, 150), ("pvc", 90), ("bigeminy", 90), ("vt", 90)]
)
def test_other_rhythms_are_not_af(run, step):
    assert not run(synthesize([step]).signal).flag(AF).any()


@pytest.mark.parametrize(
    "pattern",
    [
        [0.5, 1.1],
        [0.8, 0.5, 1.1],
        [0.8, 0.8, 0.8, 0.5, 1.0],
        [0.8, 0.8, 1.6],
        0.9 + 0.1 * np.sin(np.arange(5) * 1.257),
    ],
    ids=["bigeminy", "trigeminy", "premature beats", "dropped beats", "breathing"],
)
def test_patterns_of_intervals_are_not_af_even_without_shapes(pattern):
    intervals = np.resize(pattern, 300) + np.random.default_rng(0).normal(0, 0.008, 300)
    assert not probe_beat_times(np.cumsum(intervals), RhythmSettings(), Config()).af[20:].any()


@pytest.mark.parametrize("method", ["rr", "band"])
def test_no_af_during_vf_or_unreadable_signal(run, method):
    millivolts = 3 * synthesize([("af", 60, 140), ("vf", 20)]).signal
    millivolts[30 * INPUT_HZ : 40 * INPUT_HZ] = np.nan
    results = run(millivolts, method)
    stopped = np.isin(results.rhythm, [Rhythm.VF, Rhythm.unreadable])
    assert stopped[31:40].all() and stopped[70:].all()
    assert results.flag(AF).any() and not results.flag(AF)[stopped].any()


def test_vf_leaves_no_af_behind(run):
    assert not run(synthesize([("sinus", 30), ("vf", 30), ("sinus", 30)]).signal).flag(AF)[40:].any()


def test_band_is_silent_at_1_hz_and_lit_at_2_3_hz():
    assert not blocks.band_lit(tone(1, 0.7)).any()
    assert blocks.band_lit(tone(2.3, 0.7) - 300).all()


@pytest.mark.parametrize("hz", [0.5, 1, 1.67, 2.3, 2.92, 5, 10])
def test_band_switches_where_the_analog_filter_reaches_the_threshold(hz):
    high, low = 2 * np.pi * band.HIGHPASS_HZ, 2 * np.pi * band.LOWPASS_HZ
    gain = abs(signal.freqs_zpk([0, 0], [-high, -high, -low, -low], low**2, [2 * np.pi * hz])[1][0])
    assert band.circuit_gain(np.array(hz)) == pytest.approx(gain)
    assert not blocks.band_lit(tone(hz, 0.97 * 0.21 / gain))[4:].any()
    assert blocks.band_lit(tone(hz, 1.03 * 0.21 / gain))[4:].any()


def test_the_comparator_stays_high_below_its_threshold():
    millivolts = 1.02 * 0.21 / band.circuit_gain(np.array(2.0))
    share_above = np.arccos(1 / 1.02) / np.pi
    assert blocks.band_comparator(tone(2, millivolts))[500:].mean() > 1.5 * share_above
