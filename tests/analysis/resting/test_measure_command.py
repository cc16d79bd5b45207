import json

import numpy as np
import pymupdf
import pytest
import wfdb
from ecgate.analysis.resting.ecg import RestingEcg
from ecgate.common.errors import InputError
from ecgate.evaluation import intervals
from ecgate.evaluation.job import Job
from ecgate.records.opening.reader import open_recording
from ecgate.records.synthetic import synthesize


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measure")
    leads = synthesize([("sinus", 10, 60), ("sinus", 11, 90)], fs=500).leads
    signal = np.column_stack(list(leads.values()))
    wfdb.wrsamp("rest", 500, ["mV"] * 12, list(leads), signal, fmt=["16"] * 12, write_dir=folder)
    return folder / "rest"


def test_json_and_printout(ecgate, record, tmp_path):
    done = ecgate("measure", record, "--json", "--start", 11, "--pdf", tmp_path / "a.pdf", "--lead", "v1")
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["heart_rate_bpm"] == pytest.approx(90, abs=2)
    assert all(found[key] for key in ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "axis_deg"))
    words = pymupdf.open(tmp_path / "a.pdf")[0].get_text().split()
    assert "sinus" in words and words.count("V1") == 2


def test_a_bad_record_stops_no_other(ecgate, record):
    done = ecgate("measure", record.with_name("absent"), record)
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "QTc Fridericia" in done.stdout


def test_refusals(record, tmp_path):
    recording = open_recording(record)
    for start in (-1, 20, np.nan):
        with pytest.raises(InputError, match="--start"):
            RestingEcg.read(recording, start)
    (tmp_path / "link.pdf").symlink_to(record.with_suffix(".dat"))
    for name in ("a.txt", "link.pdf"):
        with pytest.raises(InputError, match=name):
            RestingEcg.read(recording).write_printout(tmp_path / name, lead=None, paper="a4", title=None)
    assert not intervals.applies(record)


def test_reference_rule():
    leads = [np.array([[1000, 800 - n, 950 - 2 * n, 1050 + n, 1400 + n]], float) for n in range(12)]
    leads[11][0, 4] = np.nan
    assert intervals.combine(leads).tolist() == [932 - 791, 1059 - 932, 1408 - 932]


def test_targets_on_held_out_ludb(data, monkeypatch):
    monkeypatch.setattr(intervals, "has_neurokit", lambda: False)
    records = [path for path in sorted(data.glob("ludb/*.hea")) if intervals.is_held_out(path.stem)]
    assert all(map(intervals.applies, records))
    errors, axis = intervals.evaluate(records, Job())
    for row, (mean, deviation) in zip(errors.as_json()["rows"], [(10, 15), (10, 12), (15, 25)], strict=True):
        assert row["measured %"] >= 95 and abs(row["mean error ms"]) <= mean and row["SD ms"] <= deviation
    assert "NeuroKit2 was skipped" in errors.notes[-1]
    assert axis.as_json()["rows"][-1]["same or next %"] > 90


def test_neurokit_is_scored(data):
    pytest.importorskip("neurokit2")
    rows = intervals.evaluate([data / "ludb" / "1"], Job())[0].rows
    assert len(rows) == 9 and all(row[4] == 100 for row in rows)
