"""From findings to events."""

import numpy as np
import pytest
from ecgate.api import InputError
from ecgate.golden.config import INPUT_HZ, Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import FixedCore, run_fixed
from ecgate.golden.formats import encode_samples
from ecgate.golden.model import Model
from ecgate.golden.notes import Priority
from ecgate.golden.results import AF, Results, Rhythm
from ecgate.golden.rhythm.alarms.settings import AlarmSettings
from ecgate.records.synthetic import synthesize

MODEL = Model.load()


def run(script, gaps=(), **alarms):
    millivolts = synthesize(script).signal
    for start, stop in gaps:
        millivolts[start * INPUT_HZ : stop * INPUT_HZ] = np.nan
    return run_fixed(millivolts, MODEL.replace(alarms=AlarmSettings(**alarms)), Config())


def kinds(results):
    return [event.kind.name for event in results.events]


def test_vf_waits_for_nothing_and_rides_out_a_gap():
    results = run([("sinus", 10), ("vf", 30), ("sinus", 30)], gaps=[(22, 26)])
    (event,) = results.events
    assert (event.kind.name, event.priority, event.raised) == (
        "VF",
        Priority.high,
        np.argmax(results.shock) + 1,
    )
    assert (event.start, event.end) == pytest.approx((10, 40), abs=2.5)
    assert np.flatnonzero(results.alarm == Priority.high).tolist() == list(
        range(int(event.raised) - 1, int(event.cleared) - 1)
    )


def test_asystole_waits_for_nothing_and_covers_the_pause():
    results = run([("sinus", 10), ("asystole", 30)])
    *others, last = results.events
    assert last.kind.name == "asystole" and last.raised == np.argmax(results.rhythm == Rhythm.asystole) + 1
    assert last.end is None and all(
        event.kind.name == "pause" and event.cleared == last.raised for event in others
    )


@pytest.mark.parametrize(
    "bpm, kind, within",
    [
        (125, "tachycardia", (12, 20)),
        (42, "bradycardia", (10, 20)),
        (190, "tachycardia", (0, 8)),
        (24, "bradycardia", (0, 13)),
    ],
)
def test_a_step_in_rate_is_announced_and_an_extreme_one_sooner(bpm, kind, within):
    (event,) = run([("sinus", 20), ("sinus", 40, bpm)]).events
    assert event.kind.name == kind and within[0] < event.raised - 20 <= within[1]


def test_a_short_excursion_is_no_alarm_and_a_rate_near_the_limit_is_one():
    assert not run([("sinus", 20), ("sinus", 8, 125), ("sinus", 20)]).events
    script = [("sinus", 30, 110), *[("sinus", 20, 97), ("sinus", 20, 106)] * 2]
    assert kinds(run(script, tachycardia={"release_s": 5})) == ["tachycardia"]
    assert kinds(run(script, tachycardia={"release_s": 5}, hysteresis_bpm=0)) == ["tachycardia"] * 3


def test_af_is_announced_once_through_unreadable_seconds():
    results = run([("sinus", 30), ("af", 90, 80), ("sinus", 60)], gaps=[(70, 74), (95, 98)])
    (event,) = results.events
    assert event.kind.name == "AF" and (event.start, event.end) == pytest.approx((30, 120), abs=12)


def test_bigeminy_is_its_own_event_and_neither_af_nor_sinus():
    results = run([("sinus", 15), ("bigeminy", 45)])
    assert kinds(results) == ["bigeminy"] and not results.flag(AF).any()
    assert set(results.rhythm[25:]) == {Rhythm.other} and results.heart_rate[25:].all()


def test_trigeminy():
    beat = np.exp(-0.5 * (np.arange(-60, 61) / 2.5) ** 2)
    wide = -1.6 * np.exp(-0.5 * (np.arange(-60, 61) / 9) ** 2)
    millivolts = np.random.default_rng(0).normal(0, 0.005, 40 * INPUT_HZ)
    for n in range(1, 48):
        early = n > 10 and n % 3 == 0
        millivolts[n * 200 - 70 * early :][:121] += wide if early else beat
    assert kinds(run_fixed(millivolts, MODEL, Config())) == ["trigeminy"]


@pytest.mark.parametrize("seconds", [2.5, 20])
def test_vt_carries_its_length_and_rate(seconds):
    script = [("sinus", 20), ("vt", seconds, 125), ("sinus", 20)]
    (event,) = run(script).events
    assert event.kind.name == "VT" and event.rate_bpm == pytest.approx(125, abs=3)
    assert event.beats == np.count_nonzero(synthesize(script).beats.labels == "V")


def test_a_signal_that_stays_unreadable_is_an_event():
    assert not run([("sinus", 30)], gaps=[(10, 14)]).events
    (event,) = run([("sinus", 60)], gaps=[(10, 35)]).events
    assert event.kind.label == "no signal" and (event.start, event.end) == pytest.approx((10, 35), abs=3)


def test_hold_off_and_priority_are_settings():
    script = [("sinus", 40, 120)]
    usual, own = (
        run(script, **each).events[0] for each in ({}, {"tachycardia": {"hold_off_s": 20, "priority": "low"}})
    )
    assert (
        own.raised - usual.raised == 20 - AlarmSettings().tachycardia.hold_off_s
        and own.priority == Priority.low
    )
    assert not run(script, tachycardia={"priority": "off"}).alarm.any()


def test_notes_are_sent_only_on_request():
    codes = encode_samples(synthesize([("vf", 10)]).signal)[0]
    plain, noted = (
        Results.decode(FixedCore(DESIGNS["rhythm"], Config(), each)(codes))
        for each in (MODEL, MODEL.with_notes())
    )
    assert not len(plain.notes) and len(noted.notes) and plain.status.tolist() == noted.status.tolist()


@pytest.mark.parametrize("change", [{"af": {"priority": "loud"}}, {"vt": {"release_s": -1}}, {"flutter": {}}])
def test_a_bad_setting_is_refused_by_name(change):
    with pytest.raises(InputError, match="priority|release_s|flutter"):
        AlarmSettings(**change)
