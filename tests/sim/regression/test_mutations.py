"""A few of the planted bugs; benchmarks/mutations.py runs them all through the command."""

import importlib
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from ecgate.golden.config import Config
from ecgate.golden.model import Model
from ecgate.sim.regression.subjects import arithmetic_subject, core_subject
from ecgate.sim.regression.verify import cases, check

BENCHMARK = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "mutations.py")))
CONFIG, MODEL = Config(order=4, segment=32), Model.load()


def planted(name):
    """The names of a module with that bug in it, made in memory."""
    mutation = BENCHMARK.MUTATIONS[name]
    names = dict(vars(importlib.import_module("ecgate." + mutation.file[:-3].replace("/", "."))))
    exec(mutation.planted(), names)
    return names


@pytest.mark.parametrize("name", BENCHMARK.MUTATIONS)
def test_each_bug_can_still_be_planted(name):
    mutation = BENCHMARK.MUTATIONS[name]
    assert mutation.wrong in mutation.planted() and compile(mutation.planted(), mutation.file, "exec")


def test_a_wrong_sign_in_the_model_parts_it_from_float():
    ((_, line),) = BENCHMARK.catches(["newton-sign"])
    assert "fixed parts from float" in line and "BELOW" in line


def test_an_inverted_shock_pin_is_named(monkeypatch, ecg, tmp_path):
    monkeypatch.setattr("ecgate.sim.regression.subjects.Top", planted("shock-inverted")["Top"])
    subject = core_subject("vf", CONFIG, MODEL)
    verdict = check(subject, cases(subject, ecg[:64], CONFIG, MODEL, 1)[:1], tmp_path)
    assert "on the port 'shock' the model gives 0, the RTL 1" in verdict.mismatch
    assert "$enddefinitions" in (tmp_path / "ecgate_vf-verilator.vcd").read_text()


def test_a_comparison_that_overflows_shows_at_the_corners(monkeypatch, ecg, tmp_path):
    monkeypatch.setattr(
        "ecgate.sim.regression.subjects.Sequencer", planted("comparison-overflows")["Sequencer"]
    )
    subject = arithmetic_subject(CONFIG)
    listed = [case for case in cases(subject, ecg[:64], CONFIG, MODEL, 1) if "corners" in case.name]
    assert "case 'corners of the arithmetic'" in check(subject, listed, tmp_path).mismatch
