"""The scenes hold the fixed model against float, and reach all that a core can report."""

import numpy as np
import pytest
from ecgate.golden import results
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import run_fixed
from ecgate.golden.model import Model
from ecgate.golden.results import Results, Rhythm
from ecgate.golden.rhythm.reference import alarms, conclusion, prompt
from ecgate.golden.rhythm.settings import RhythmSettings
from ecgate.sim.regression.scenes import repertoire
from ecgate.sim.regression.scenes.check import judge_scenes
from ecgate.sim.regression.scenes.sketch import draw
from ecgate.sim.regression.scenes.variants import variants

RHYTHM = DESIGNS["rhythm"]


@pytest.mark.parametrize("design", DESIGNS)
def test_fixed_and_float_report_the_same(design):
    finding, same = judge_scenes(DESIGNS[design])
    assert same, finding


def test_the_scenes_reach_every_rhythm_alarm_and_class():
    model, config, _ = variants(True)[-1]
    found = Results.join([run_fixed(draw(scene), model, config) for scene in repertoire.SCENES])
    assert set(found.rhythm) == set(Rhythm) and set(found.beat_class) == {"N", "S", "V"}
    for flag in results.SHOCK, results.AF, results.BRADYCARDIA, results.TACHYCARDIA, results.PAUSE:
        assert np.count_nonzero(found.flag(flag)) > 20


def test_some_variant_moves_each_setting():
    usual, models = Model.load(), [each.model for each in variants(True)]
    for part, names in (
        (lambda model: model.rhythm, RhythmSettings.model_fields),
        (lambda model: model.vf, ["threshold", "hysteresis", "memory_s", "evidence_s"]),
        (lambda model: model.vf.gates or usual.vf.gates, type(usual.vf.gates).model_fields),
    ):
        assert [name for name in names if len({getattr(part(each), name) for each in models}) == 1] == []


@pytest.mark.parametrize(
    ("module", "name", "wrong", "scene", "named"),
    [
        (conclusion, "MOST_CORRECTION", 32.0, repertoire.fibrillation, "scores differ"),
        (prompt, "T_WAVE_S", 0.32, repertoire.t_waves, "R pulses at"),
    ],
)
def test_a_constant_that_differs_is_found(monkeypatch, module, name, wrong, scene, named):
    monkeypatch.setattr(module, name, wrong)
    finding, same = judge_scenes(RHYTHM, [scene])
    assert not same and f"scene '{scene.__name__}'" in finding and named in finding


def test_one_setting_in_place_of_another_is_found(monkeypatch):
    right = alarms.RateMeter.__init__
    monkeypatch.setattr(
        alarms.RateMeter, "__init__", lambda meter, s: right(meter, s.replace(vt_bpm=s.tachycardia_bpm))
    )
    finding, same = judge_scenes(RHYTHM, [repertoire.runs])
    assert not same and "float VT" in finding
