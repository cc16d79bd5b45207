"""The scenes hold the fixed model against float, and reach all that a core can report."""

import numpy as np
import pytest
from ecgate.golden import results
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import run_fixed
from ecgate.golden.model import Model
from ecgate.golden.notes import Kind, Priority
from ecgate.golden.results import Results, Rhythm
from ecgate.golden.rhythm.alarms.settings import AlarmSettings
from ecgate.golden.rhythm.reference import alarms, conclusion
from ecgate.golden.rhythm.reference.arrest import watch
from ecgate.golden.rhythm.reference.beats import prompt
from ecgate.golden.rhythm.reference.condition import loss
from ecgate.golden.rhythm.reference.events import ectopy
from ecgate.golden.rhythm.reference.fusion import merger
from ecgate.golden.rhythm.settings import RhythmSettings
from ecgate.sim.regression.scenes import repertoire
from ecgate.sim.regression.scenes.check import judge_scenes
from ecgate.sim.regression.scenes.sketch import draw
from ecgate.sim.regression.scenes.variants import variants

RHYTHM, VARIANTS = DESIGNS["rhythm"], variants(True)


@pytest.mark.parametrize("design", DESIGNS)
def test_fixed_and_float_report_the_same(design):
    finding, same = judge_scenes(DESIGNS[design])
    assert same, finding


def played(*names):
    """The fixed model's results, for each scene that these variants play."""
    for scene in repertoire.SCENES:
        drawing = draw(scene)
        for model, config, _ in (each for each in VARIANTS if each.model.name in names):
            if model.name in repertoire.CASTS[scene]:
                yield run_fixed(drawing.millivolts, model, config, compressions=drawing.told)


def test_the_scenes_reach_every_rhythm_flag_and_event_without_trained_networks():
    found = Results.join(parts := list(played("retuned", "pressed")))
    assert set(found.rhythm) == set(Rhythm) and set(found.alarm) == set(Priority)
    for name in "SHOCK", "AF", "BRADYCARDIA", "TACHYCARDIA", "PAUSE", "COMPRESSIONS", "TOO_FAST":
        assert np.count_nonzero(found.flag(getattr(results, name))) > 20
    assert {event.kind for part in parts for event in part.events if event.cleared} == set(Kind)


def test_the_scenes_reach_every_class_of_beat():
    assert set(Results.join(list(played("default"))).beat_class) == {"N", "S", "V"}


def test_every_variant_plays_and_every_cast_names_one():
    assert set().union(*repertoire.CASTS.values()) == {each.model.name for each in VARIANTS}


def test_some_variant_moves_each_setting():
    usual, models = Model.load(), [each.model for each in VARIANTS]
    for part, names in (
        (lambda model: model.rhythm, RhythmSettings.model_fields),
        (lambda model: model.alarms, set(AlarmSettings.model_fields) - {"notes"}),
        (lambda model: model.vf, ["threshold", "hysteresis", "memory_s", "evidence_s"]),
        (lambda model: model.vf.gates or usual.vf.gates, type(usual.vf.gates).model_fields),
    ):
        assert [name for name in names if len({getattr(part(each), name) for each in models}) == 1] == []


@pytest.mark.parametrize(
    ("module", "name", "wrong", "scene", "named"),
    [
        (conclusion, "MOST_CORRECTION", 32.0, repertoire.fibrillation, "'eager'"),
        (prompt, "T_WAVE_S", 0.32, repertoire.t_waves, "R pulses at"),
        (loss, "LASTING_S", 4.4, repertoire.losses, "float asystole"),
        (watch, "PLAIN_S", 2, repertoire.compressions, "'pressed'"),
        (ectopy, "TIMED_BEATS", 50, repertoire.patterns, "notes at"),
        (merger, "SAME_S", 0.16, repertoire.differing_leads, "beats at"),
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
