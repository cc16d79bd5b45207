"""Several leads at once."""

import itertools

import numpy as np
import pytest
from ecgate.golden.config import INPUT_HZ, Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import FixedCore, run_fixed
from ecgate.golden.formats import INVALID, encode_samples
from ecgate.golden.kernel import entry
from ecgate.golden.model import Model
from ecgate.golden.results import Rhythm
from ecgate.golden.rhythm.fusion import merger
from ecgate.golden.rhythm.lead.state import Beat
from ecgate.records.synthetic import synthesize

ECG = synthesize([("pvc", 60)])
STORY = synthesize([("pvc", 20), ("vt", 8, 130), ("af", 30), ("vf", 10), ("asystole", 10), ("sinus", 10)])
T = np.arange(len(ECG.signal)) / INPUT_HZ
HISS = np.random.default_rng(0).normal(0, 0.005, len(T))


@pytest.fixture
def run(model):
    return lambda *leads: run_fixed(np.column_stack(leads), model, Config())


def same(one, other):
    return all(np.array_equal(value, getattr(other, name)) for name, value in vars(one).items())


def test_the_order_of_the_leads_does_not_matter(run):
    first, *others = (
        run(*order) for order in itertools.permutations(STORY.leads[name] for name in ("II", "V1", "V5"))
    )
    assert all(same(first, other) for other in others)
    assert {"VT", "VF", "asystole"} <= {event.kind.name for event in first.events}


def test_a_lead_that_is_not_there_changes_nothing(run):
    alone, nothing = run(STORY.signal), np.full(len(STORY.signal), np.nan)
    assert same(alone, run(STORY.signal, nothing)) and same(alone, run(nothing, nothing, STORY.signal))


@pytest.mark.parametrize(
    "spoilt",
    [0 * T, HISS, T * np.nan, synthesize([("vf", 60)]).signal, 0.02 * ECG.signal + HISS],
    ids=["flat", "hiss", "invalid", "like VF", "small"],
)
def test_one_clear_lead_is_enough(run, spoilt):
    first, second = (T >= 10) & (T < 28), (T >= 34) & (T < 52)
    results = run(np.where(first, spoilt, ECG.leads["II"]), np.where(second, spoilt, ECG.leads["V5"]))
    assert not results.events and results.heart_rate[4:].all()
    missed = ECG.beats.times[np.abs(ECG.beats.times[:, None] - results.beat_time).min(1) > 0.06]
    assert np.all(np.abs(missed[:, None] - [10, 34]).min(1) < 1)  # a lead is believed until it is overdue
    assert len(results.beat_time) <= len(ECG.beats.times) + 2
    assert abs(results.beat_ventricular.sum() - np.sum(ECG.beats.labels == "V")) <= 2


@pytest.mark.parametrize("other", ["V5", "flat", "invalid"])
@pytest.mark.parametrize("rhythm", ["vf", "asystole"])
def test_an_arrest_is_found_as_soon_as_with_one_lead(run, rhythm, other):
    ecg = synthesize([("sinus", 20), (rhythm, 15)])
    second = {"flat": 0 * ecg.signal, "invalid": np.nan * ecg.signal}.get(other, ecg.leads["V5"])
    one, two = (
        run(*leads).rhythm == (Rhythm.VF if rhythm == "vf" else Rhythm.asystole)
        for leads in ([ecg.signal], [ecg.signal, second])
    )
    assert two[-1] and 20 <= np.argmax(two) <= np.argmax(one) + 1


def test_a_lead_that_died_is_no_witness_to_asystole(run):
    results = run(np.where(T < 10, ECG.leads["V5"], HISS), np.where(T < 40, ECG.signal, 0))
    assert [event.kind.label for event in results.events] == ["no signal"]


def test_a_lead_that_is_invalid_from_reset_is_as_if_absent():
    def fixed(leads, name):
        return FixedCore(DESIGNS["rhythm"], Config(leads=leads), Model.load(name).with_notes())

    script = [("pvc", 25), ("af", 40), ("vt", 6), ("vf", 8), ("asystole", 9), ("sinus", 30)]
    codes = encode_samples(synthesize(script).signal)[0]
    codes[100 * 250 : 112 * 250] = absent = INVALID
    for name in "default", "rules", "classic":
        alone = fixed(1, name)
        words = alone(codes).tolist()
        for pair in (codes, absent), (absent, codes):
            core = fixed(2, name)
            assert core(np.column_stack(np.broadcast_arrays(*pair)).ravel()).tolist() == words
            assert core.pulses.tolist() == alone.pulses.tolist()


def test_of_equally_good_leads_the_earliest_times_count():
    for order in itertools.permutations([(310, 300), (296, 304)]):
        state, beat = merger.Merger.new(), Beat.new()
        for beat.peak_age, beat.age in order:
            entry(merger.take_vote)(state, beat, 1000, False)
        assert (state.peak_age, state.age) == (310, 304)
