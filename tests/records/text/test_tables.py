import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from ecgate.records.opening.reader import open_recording, read_lead
from ecgate.records.synthetic import synthesize
from ecgate.records.text import lines as text_lines

MICROVOLTS = np.rint(synthesize([("sinus", 8)]).signal * 1000).astype(int)
ECG = MICROVOLTS / 1000
START = datetime(2024, 2, 28, 23, 59, 57)
UV = {"fs": 250, "units": "uV"}


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(text_lines, "BATCH", 6000)


@pytest.fixture
def table(tmp_path):
    def write(heading, row, edit=lambda rows: rows, encoding="utf-8"):
        rows = edit([row(i, value) for i, value in enumerate(MICROVOLTS.tolist())])
        path = tmp_path / "table.csv"
        path.write_bytes((heading + "\n".join(rows) + "\n").encode(encoding))
        return path

    return write


def wall(i, form):
    return (START + timedelta(milliseconds=4 * i)).strftime(form)


def plain(i, v):
    return f"{i / 250},{v}"


def single(i, v):
    return str(v)


HEAD = "time (s),ECG (uV)\n"
POLAR = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
WATCH = 'Name,A B\nDevice,"Watch5,1"\nSample Rate,250 hertz\n\n\nLead,Lead I\nUnit,µV\n\n'
WATCH_DE = "Name,A B\nSymptome,\nMessrate,250 Hertz\n\n\nAbleitung,Ableitung I\nEinheit,µV\n\n"
EXPORTS = {
    "watch": (WATCH, lambda i, v: f"{v}.000", {}),
    "watch, German": (WATCH_DE, lambda i, v: f"{v},000", {}),
    "watch, quoted": (WATCH_DE, lambda i, v: f'"{v},0"', {}),
    "Polar logger": (
        POLAR,
        lambda i, v: f"{wall(i // 73 * 73, '%FT%T.%f')};{599616000 * 10**9 + i * 4 * 10**6};{4.0 * i};{v}",
        {},
    ),
    "Polar, ragged": (
        "time,ecg,hr,rr\n",
        lambda i, v: f"{1700 * 10**15 + i * 4 * 10**6},{v / 1000}" + ",72,833" * (i % 200 == 9),
        {"units": "mV"},
    ),
    "ATM": (
        "'Time and date','II'\n'hh:mm:ss.mmm','uV'\n",
        lambda i, v: f"'[{wall(i, '%T.%f %d/%m/%Y')}]',{v}",
        {},
    ),
    "ATM, samples": ("'sample interval','II'\n'0.004 sec','uV'\n", lambda i, v: f"{i},{v}", {}),
    "rdsamp": (
        "   Elapsed time\t   MLII\n      (seconds)\t   (uV)\n",
        lambda i, v: f"{i / 250:15.3f}\t{v:7}",
        {},
    ),
    "Arduino monitor": ("", lambda i, v: f"{wall(i // 8 * 8, '%T.%f')} -> {v}", {"units": "uV"}),
    "Arduino plotter": ("Starting...\n", lambda i, v: f"resp:{i % 7},ecg:{v}", UV),
    "Arduino millis": ("Ready\n", lambda i, v: f"{1234 + 4 * i},{v}", {"units": "uV"}),
    "epoch": ("timestamp,ecg_uV\n", lambda i, v: f"{1.7e9 + i / 250:.3f},{v}", {}),
    "12-hour clock": ("Time,ECG/uV\n", lambda i, v: f"{wall(i, '%m/%d/%Y %I:%M:%S.%f %p')},{v}", {}),
    "whole seconds": ("Time,ECG in uV\n", lambda i, v: f"{wall(i + 100, '%T')},{v}", {}),
    "sparse stamps": (HEAD, lambda i, v: f"{i / 250 if i % 73 == 0 else ''},{v}", {}),
    "date and spaces": ("date time ECG(uV)\n", lambda i, v: f"{wall(i, '%F %T.%f')} {v}", {}),
    "pandas": (",0\n", lambda i, v: f"{i},{v}.0", UV),
    "R": ('"t","ecg"\n', lambda i, v: f'"{i + 1}",{i / 250},{v}', {"units": "uV"}),
    "savetxt": ("# fs = 250\n# resp ecg_uV\n", lambda i, v: f"{np.sin(i):.6e} {v:.6e}", {}),
    "wrapping counter": ("", lambda i, v: f"{i % 256}\t{i // 900 % 2}\t{v}", UV),
    "thousands": ("t [ms];ECG [uV]\n", lambda i, v: f"{4 * i:,};{v:,}".replace(",", "."), {}),
    "units in cells": ("t;ECG\n", lambda i, v: f"{4 * i} ms;{v / 1000} mV", {}),
    "bare decimal commas": ("", lambda i, v: f"{v / 1000:.3f}".replace(".", ","), {"fs": 250, "units": "mV"}),
    "title": ("Resting heart rate study\n2024\nECG (uV)\n", single, {"fs": 250}),
    "text column": ("id,time (s),ECG (uV),note\n", lambda i, v: f'p1,{i / 250},{v},"a, b"', {}),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports(table, name):
    heading, row, options = EXPORTS[name]
    lead = open_recording(table(heading, row), **options).lead()
    assert lead.fs == 250
    np.testing.assert_allclose(lead.read(), ECG, atol=1e-9)


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac_roman", "utf-16-be", "utf-32", "gbk", "cp932"])
def test_code_pages(table, encoding):
    micro = "μ" if encoding in ("gbk", "cp932") else "µ"
    np.testing.assert_allclose(read_lead(table(f"t [s],ECG [{micro}V]\n", plain, encoding=encoding)), ECG)


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t", " "])
def test_one_long_row(table, delimiter):
    path = table("", single, lambda rows: [delimiter.join(rows)])
    np.testing.assert_allclose(read_lead(path, **UV), ECG)


def test_bare_counts(table, said):
    np.testing.assert_allclose(
        read_lead(table("", lambda i, v: str(v + 2048)), fs=250, gain=1000), ECG + 2.048
    )
    centred = read_lead(table("", lambda i, v: str(v + 2**23)), fs=250, gain=1000)
    np.testing.assert_allclose(centred, ECG - np.median(ECG), atol=1e-9)
    assert "less an offset" in said()


def test_opensignals_scale(table):
    device = {
        "device": "bitalino", "sampling rate": 100, "sensor": ["EDA", "ECG"], "label": ["A1", "A2"],
        "column": ["nSeq", "I1", "A1", "A2"], "resolution": [4, 1, 10, 10],
    }  # fmt: skip
    heading = f"# OpenSignals Text File Format\n# {json.dumps({'mac': device})}\n# EndOfHeader\n"
    (lead,) = open_recording(table(heading, lambda i, v: f"{i % 16}\t1\t{i % 9}\t{512 + v // 3}\t")).leads
    assert lead.fs == 100
    np.testing.assert_allclose(lead.read(), MICROVOLTS // 3 / 1024 * 3)


def replace(first, stop, make):
    return lambda rows: rows[:first] + [make(row) for row in rows[first:stop] if make] + rows[stop:]


@pytest.mark.parametrize("first", [1, 700])
@pytest.mark.parametrize(
    ("heading", "row", "make"),
    [
        (HEAD, plain, None),
        (HEAD, plain, lambda row: ""),
        (HEAD, plain, lambda row: row.split(",")[0] + ","),
        (HEAD, plain, lambda row: row.split(",")[0] + ",lead off"),
        ("n,ECG (uV)\n", lambda i, v: f"{i},{v}", None),
        ("ECG (uV)\n", single, lambda row: ""),
        ("ECG (uV)\n", single, lambda row: "!"),
        ("ECG (uV)\n", single, lambda row: "NaN"),
    ],
)
def test_gaps_stay_in_place(table, heading, row, make, first):
    expected = ECG.copy()
    expected[first : first + 100] = np.nan
    path = table(heading, row, replace(first, first + 100, make))
    np.testing.assert_allclose(read_lead(path, fs=None if heading == HEAD else 250), expected)


def test_spacing_comments_and_footers_are_no_samples(table):
    def edit(rows):
        return [*rows[:900], "", "# marker", "ECG (uV)", *rows[900:], "", "End of export"]

    np.testing.assert_allclose(read_lead(table("ECG (uV)\n", single, edit), fs=250), ECG)
    np.testing.assert_allclose(read_lead(table(HEAD, plain, lambda rows: [*rows, "Mean,12.5"])), ECG)


def test_jitter_is_no_gap(table):
    jitter = np.random.default_rng(0).uniform(0, 0.012, len(ECG))
    lead = open_recording(table(HEAD, lambda i, v: f"{i / 250 + jitter[i]:.4f},{v}")).lead()
    assert (lead.fs, lead.length) == (250, len(ECG))


@pytest.mark.parametrize("unit", ["V", "nV"])
def test_warns_of_impossible_amplitude(table, said, unit):
    read_lead(table(f"time (s),ECG ({unit})\n", plain))
    assert "no ECG has" in said()


@pytest.mark.parametrize(
    ("heading", "row", "cause"),
    [
        ("ECG (uV)\n", single, "--fs"),
        ("time,ECG (uV)\n", lambda i, v: f"{i},{v}", "--fs"),
        ("time (s),ECG\n", plain, "--units"),
        ("time (ms),ECG (uV)\n", plain, "outside"),
        ("time (s),Resp (uV)\n", plain, "no ECG channel"),
        ("time (s),x (mmHg)\n", plain, "no ECG channel"),
        ("", lambda i, v: f"{i / 250}", "no ECG channel"),
        ("# Sampling rate: 500 Hz\n" + HEAD, plain, "heading says 500"),
        (HEAD, lambda i, v: plain(i % 1000, v), "backwards at data row 1001"),
        (HEAD, lambda i, v: plain(-i, v), "backwards"),
        (HEAD, lambda i, v: plain(min(i, 600 + i / 2), v), "rate that changes"),
        (HEAD, lambda i, v: plain(i + 1e12 * (i > 1500), v), "limit"),
        (HEAD, lambda i, v: plain(i, v) * (i < 200), "too short"),
        ("", lambda i, v: f"{500 + v},{700 + v}", "decimal comma"),
        ("", lambda i, v: "some words", "no table"),
        ("", lambda i, v: "1,2," * 300 * (i < 60), "limit"),
    ],
)
def test_refusals(table, refusal, heading, row, cause):
    assert cause in refusal(table(heading, row))
