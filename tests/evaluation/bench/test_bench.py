"""The tests of the bench that a model passes whole; docs/bench.md has the exceptions in the others."""

import numpy as np
import pytest
from ecgate.api import Config, Model
from ecgate.evaluation.bench import evaluation, signals
from ecgate.evaluation.job import Job

SHARED = ("pulses alone", "larger pulses", "rate steps", "tall T waves", "narrow trains", "heart rate")


@pytest.mark.parametrize(
    "name, test",
    [("default", test) for test in (*SHARED, "rate alarms")]
    + [("rules", test) for test in (*SHARED, "heart block", "standstill", "onset of VF")],
)
def test_every_trial_passes(name, test):
    outcomes = evaluation.run_test(test, Model.load(name), Config())
    assert len(outcomes) >= 32 and [trial for trial, passed in outcomes.items() if not passed] == []


def test_the_table_counts_and_names_what_fails(monkeypatch, tmp_path):
    monkeypatch.setattr(evaluation, "TESTS", {"flutter": evaluation.TESTS["flutter"]})
    (table,) = evaluation.evaluate(Job(Model.load("rules"), out=tmp_path))
    assert table.rows[0][2:4] == [32, 32] and "flutter fails: 260 bpm" in table.as_text()
    assert (tmp_path / "bench.csv").read_text().count("False") == 32


@pytest.mark.parametrize("through", signals.FILTERS)
def test_a_pulse_keeps_its_area_through_either_filter(through):
    assert signals.pulses(np.array([0.5013]), 1, 100, 2, through).sum() * 4 == pytest.approx(200, rel=0.01)
