import numpy as np
import pytest
import wfdb
from ecgate.records.writing.annotations import SYMBOLS
from ecgate.records.writing.conventions import annotate
from ecgate.records.writing.writer import Recorder


def written(events, script, beats=()):
    rhythms = [name for name, seconds in script for _ in range(seconds)]
    marks = annotate([(t, "N") for t in beats], events, rhythms, 100)
    return [(each.sample / 100, each.text or SYMBOLS[each.code] + f"{each.subtype or ''}") for each in marks]


def test_vf_stands_between_brackets_with_nothing_inside():
    script = [("sinus", 20), ("VF", 5), ("unreadable", 2), ("VF", 3), ("sinus", 20), ("VF", 5)]
    assert written([("VF", 18, 30), ("VF", 50, None)], script, [17.5, 19, 26, 31, 55.5]) == [
        (0, "(N"), (17.5, "N"), (18, "(VF"), (18, "["), (30, "]"), (30, "(N"), (31, "N"),
        (50, "(VF"), (50, "["), (54.99, "]"),
    ]  # fmt: skip


def test_af_outlasts_noise_and_a_rate_alarm():
    script = [("sinus", 10), ("AF", 10), ("unreadable", 3), ("AF", 7), ("sinus", 20)]
    assert written([("AF", 10, 30), ("tachycardia", 15, 35)], script, [22.5]) == [
        (0, "(N"), (10, "(AFIB"), (20, "~-1"), (22, "~3"), (22.5, "N"), (23, "~"), (30, "(TACHYCARDIA"), (35, "(N"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ([("other", 2), ("AF", 7)], [(0, "(OTHER")]),
        ([("other", 2), ("sinus", 20), ("AF", 3), ("sinus", 3), ("other", 10)], [(0, "(N"), (28, "(OTHER")]),
        ([("unreadable", 5)], [(0, "(NOISE"), (0, "~-1")]),
        ([], []),
    ],
)
def test_only_what_was_seen_is_called_sinus(script, expected):
    assert written([], script) == expected


def test_a_recording_takes_them_and_wfdb_reads_them(tmp_path):
    with Recorder(tmp_path / "a.hea", ["II"], 250) as recorder:
        recorder.write(np.zeros(2500))
        recorder.annotate(
            annotate([], [("VF", 2, 4), ("no signal", 6, None)], ["other"] * 5 + ["unreadable"] * 5, 250)
        )
    marks = wfdb.rdann(str(tmp_path / "a"), "atr")
    assert "".join(marks.symbol) == "++[]+~~+~" and marks.subtype.tolist()[-4:] == [-1, 0, 0, -1]
