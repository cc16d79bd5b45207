from pathlib import Path

import numpy as np
import pytest
from ecgate.common.tables import Table
from ecgate.evaluation import annotations, resampling
from ecgate.evaluation.annotations import Label
from ecgate.evaluation.shock import baselines as shock_baselines
from ecgate.evaluation.shock import codewords as shock_codewords
from ecgate.evaluation.shock import scoring as shock_scoring
from ecgate.evaluation.shock.cases import Case
from ecgate.evaluation.shock.rate import rate_bpm
from ecgate.evaluation.shock.scoring import Roc, Scored
from ecgate.golden.vf import codebook
from ecgate.golden.vf.filters import FloatFilters
from ecgate.golden.vf.settings import FEATURES, VfSettings
from ecgate.records.reference import Marks
from ecgate.records.synthetic import synthesize
from scipy import stats


def labelled(marks, seconds, invalid=()):
    """The class of each second as a letter, in capitals where it is clean."""
    times, symbols, subtypes, notes = map(list, zip(*marks, strict=True))
    millivolts = np.zeros(250 * seconds)
    millivolts[list(invalid)] = np.nan
    classes, _ = annotations.sample_labels(Marks(np.array(times), symbols, subtypes, notes), millivolts)
    labels, clean = annotations.decision_labels(classes, 250)
    return "".join(("OVTAU" if whole else "ovtau")[label] for label, whole in zip(labels, clean, strict=True))


def test_brackets_mark_vf_up_to_the_end_of_the_record():
    assert labelled([(9, "[", 0, ""), (11, "]", 0, ""), (12, "[", 0, "")], 21) == "oooooooOOvvovvvvvvvVV"


def test_rhythm_notes_noise_marks_and_invalid_samples():
    marks = [
        (1, "+", 0, "(VT"),
        (2, "+", 0, "(NOISE"),
        (3, "+", 0, "(VFL"),
        (4, "~", -1, ""),
        (5, "~", 1, ""),
    ]
    marks += [(6, "+", 0, "(ASYS"), (7, "+", 0, "(AFIB")]
    assert labelled(marks, 18, invalid=[250 * 9 - 1]) == "otuvuvaouoooooooOO"


def test_folds_spread_each_database_evenly():
    fold = resampling.folds(["a", "b"] * 10)
    assert np.bincount(fold[::2]).tolist() == np.bincount(fold[1::2]).tolist() == [2] * 5


def test_intervals_resample_records_not_seconds():
    low, high = resampling.interval([1000] * 9 + [0], [1000] * 10)
    assert low <= 80 and high == 100
    assert resampling.interval([5, 0], [10, 0]) is None


def test_roc_area_is_the_mann_whitney_statistic():
    random = np.random.default_rng(0)
    vf, other = np.sort(random.integers(3, 12, 70)), np.sort(random.integers(0, 8, 200))
    assert Roc(vf, other).area() == pytest.approx(stats.mannwhitneyu(vf, other).statistic / 140)
    assert Roc(vf, other).se_at(100) == pytest.approx(100 * np.mean(vf > other.max()))


def test_episodes_delays_and_false_alarms():
    labels, scores = np.zeros(1840, np.int8), -np.ones(1840)
    labels[100:130] = labels[200:210] = Label.VF
    scores[103:135] = scores[500:504] = 1
    episodes = np.array([[100.5, 130], [200, 210]])
    scored = Scored(Case(Path(), "db/a", "", 1.0, labels, labels >= 0, labels < 0, episodes), scores)
    assert shock_scoring.delays(scored, 8) == [3.5, np.inf]
    assert shock_scoring.false_alarms_per_hour([scored]) == pytest.approx(2, rel=0.01)
    assert shock_scoring.se_and_sp([scored]) == pytest.approx([100 * 27 / 40, 100 - 100 * 9 / 1800])


@pytest.mark.parametrize("bpm", [120, 140, 170, 240])
def test_the_rate_of_vt_without_beat_marks(bpm):
    assert rate_bpm(synthesize([("vt", 8, bpm)]).signal) == pytest.approx(bpm, rel=0.05)


def test_codewords_learn_what_class_means_cannot():
    points = np.random.default_rng(0).random((2000, len(FEATURES)))
    crossed = (points[:, 0] > 0.5) != (points[:, 1] > 0.5)
    scales, vf, other = shock_codewords.fit(points[:1000, :2], crossed[:1000], np.ones(1000), 2)
    settings = VfSettings(features=list(FEATURES)[:2], scales=scales, vf=vf, other=other)
    assert np.mean((codebook.margin(settings, points) > 0)[1000:] == crossed[1000:]) > 0.95
    np.testing.assert_allclose(sorted(each.centre for each in vf), [(0.25, 0.75), (0.75, 0.25)], atol=0.05)


def test_baselines_behave_as_published():
    sinus, vf = (FloatFilters()(synthesize([(rhythm, 8)]).signal) for rhythm in ("sinus", "vf"))
    windows = np.array([sinus, vf, np.sin(2 * np.pi * 5.2 * np.arange(1000) / 125), np.zeros(1000)])
    assert np.exp(shock_baselines.crossing_interval(windows)[2]) == pytest.approx(1 / 5.2, rel=0.05)
    assert shock_baselines.leakage(windows)[2] < 0.05 < 0.625 < shock_baselines.leakage(windows)[0]
    assert shock_baselines.box_count(windows)[0] < 0.25 < shock_baselines.box_count(windows)[1]
    assert shock_baselines.lms_error_energy(windows)[2] < shock_baselines.lms_error_energy(windows)[1]
    for features, _ in shock_baselines.METHODS.values():
        assert np.isfinite(features(windows)).all()


def test_a_table_as_text_and_as_json():
    table = Table("Title", ["name", "%"], [["a", np.float64(1.234)], ["b", float("nan")]], ["Note."])
    assert table.as_text().splitlines()[4:] == ["| a    | 1.23 |", "| b    | -    |", "", "Note."]
    assert table.as_json()["rows"] == [{"name": "a", "%": 1.234}, {"name": "b", "%": None}]
