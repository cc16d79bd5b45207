"""The cases of `verify --device`, and the board's other uses."""

import numpy as np
import pytest
from ecgate.common.errors import InputError
from ecgate.golden.config import Config
from ecgate.golden.device.acquisition import CHANNELS, LEADS
from ecgate.golden.model import Model
from ecgate.records.synthetic import synthesize
from ecgate.sim.device.playback import play_voltages
from ecgate.sim.regression.device import alarms, check, signals
from ecgate.sim.regression.device.cases import Mismatch, equal

SINUS = synthesize([("sinus", 10)], fs=500)


@pytest.mark.parametrize(
    "case", [each for cases in check.GROUPS.values() for each in cases], ids=lambda each: each.name
)
def test_case(case):
    assert case() == ""


def test_a_silence_that_is_too_short_is_named(monkeypatch):
    monkeypatch.setattr(check, "GROUPS", {"alarms": alarms.silence_lasts_two_minutes_and_can_be_ended})
    monkeypatch.setattr("ecgate.hdl.device.annunciator.SILENCE_S", 60)
    monkeypatch.setattr(check, "BUILT", {})
    wrong = next(check.check_device([], Config(), Model.load()))
    assert "the silent ticks: the device gives" in wrong.mismatch


def test_a_recording_with_a_gap():
    signal = SINUS.signal[:2000].copy()
    signal[600:900] = np.nan
    assert check.Case(signals.play_recording, (signal, Config(), Model.load()), "gap")() == ""


def test_a_recording_that_leaves_no_result_to_compare_is_refused():
    signal = SINUS.signal[:1000].copy()
    signal[:300] = np.nan
    with pytest.raises(InputError, match="no result to compare"):
        signals.play_recording(signal, Config(), Model.load("classic"))


@pytest.mark.parametrize(
    "given, named", [([1, 5, 3], "number 1: the device gives 5, not 2"), ([1, 2], "gives nothing")]
)
def test_the_first_difference_is_named(given, named):
    with pytest.raises(Mismatch, match=named):
        equal("words", np.array(given), [1, 2, 3])


def test_voltages_come_back_as_leads_and_beats():
    out = play_voltages(np.array([SINUS.leads[name][:2000] for name in CHANNELS]).T)
    assert np.abs(out.results.beat_time - SINUS.beats.times[SINUS.beats.times < 4]).max() < 0.012
    assert len(out.results.status) == 4
    for name in LEADS:
        assert np.ptp((out.leads[name] - SINUS.leads[name][:2000])[1000:]) < 0.08
    with pytest.raises(InputError, match="shape"):
        play_voltages(np.zeros((8, 100)))
