"""A few of the planted bugs, and the drawing of others; benchmarks/mutations.py runs them through the command."""

import importlib
import sys
from pathlib import Path

import pytest
from ecgate.golden.config import Config
from ecgate.golden.model import Model
from ecgate.sim.regression.streams import Output
from ecgate.sim.regression.subjects import arithmetic_subject, core_subject
from ecgate.sim.regression.verify import cases, check, mismatch

ROOT = Path(__file__).parents[3]
sys.path.append(str(ROOT / "benchmarks"))
benchmark, bugs, trial = map(importlib.import_module, ("mutations", "planting.bugs", "planting.trial"))
CONFIG, MODEL = Config(order=4, segment=32), Model.load()


def planted(name):
    """The names of a module with that bug in it, made in memory."""
    bug = benchmark.NAMED[name]
    names = dict(vars(importlib.import_module("ecgate." + bug.file[:-3].replace("/", "."))))
    exec(bug.planted(ROOT), names)
    return names


@pytest.mark.parametrize("name", benchmark.NAMED)
def test_each_bug_can_still_be_planted(name):
    bug = benchmark.NAMED[name]
    assert bug.wrong in bug.planted(ROOT) and compile(bug.planted(ROOT), bug.file, "exec")
    assert trial.verifications(bug.file)


def test_the_draw_is_seeded_and_gives_other_valid_python():
    under = ["golden/vf/codebook.py", "hdl/top.py"]
    first, again, other = (bugs.drawn(ROOT, under, seed) for seed in (0, 0, 1))
    assert first == again != other and {bug.file for bug in first} == set(under)
    assert [bug for bug in first if bug.file == under[0]] == bugs.drawn(ROOT, under[:1], 0)
    for bug in first:
        assert bug.wrong != bug.right and compile(bug.planted(ROOT), bug.file, "exec")


def test_a_run_resumes_and_after_an_edit_tries_the_survivors_again(tmp_path):
    caught, survivor = listed = [bugs.Bug("a.py", "1", "2"), bugs.Bug("a.py", "1", "3")]
    tried = []

    def attempt(bug):
        tried.append(bug)
        return trial.Outcome.verify if bug == caught else trial.Outcome.missed, ""

    runs = [list(benchmark.outcomes(listed, attempt, tmp_path / "log.json", state)) for state in "aab"]
    assert runs[0] == runs[1] == runs[2] and tried == [caught, survivor, survivor]


def test_a_bug_that_only_crashes_is_no_catch_and_leaves_the_copy_sound(tmp_path, monkeypatch):
    monkeypatch.setattr(trial, "_VERIFY", ("-c", "import ecgate.golden.config"))
    bug = bugs.Bug("golden/config.py", "\nclass Config(", "\nclass Config(Missing, ")
    outcome, line = trial.Copy(ROOT, tmp_path).attempt(bug)
    assert outcome == trial.Outcome.broken and "'Missing' is not defined" in line
    assert (tmp_path / "ecgate" / bug.file).read_text() == (ROOT / bug.file).read_text()


def test_a_check_that_fails_anyway_catches_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(trial, "_VERIFY", ("-c", "print('MISMATCH')"))
    with pytest.raises(RuntimeError, match="fails without any bug"):
        trial.Copy(ROOT, tmp_path).attempt(benchmark.NAMED["octant"])


def test_a_score_that_misses_the_last_write_is_named(ecg):
    (case,) = (
        each for each in cases(core_subject("vf", CONFIG, MODEL), ecg, CONFIG, MODEL) if each.run.meanwhile
    )
    (first, words), (second, _), *_ = case.rewritten.items()

    def found(write):
        return mismatch(case, Output([[word] for word in words], 0, written=[write] * len(words)))

    assert found(first) is None and "segment 0, word 1" in found(second)[1]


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
