import shutil
import subprocess
import sys

import edfio
import numpy as np
import pytest
import wfdb
from ecgate.common.errors import InputError
from ecgate.golden.device import acquisition
from ecgate.records.opening.reader import open_recording, read_lead
from ecgate.records.writing import sinks
from ecgate.records.writing.writer import Recorder, write_annotations

NAMES = ["run.hea", "run.edf", "run.bdf"]


def test_annotations(tmp_path):
    beats = [(0, "N"), (0.5, "V"), (1e7, "N")]
    write_annotations(
        tmp_path / "a.ecgate", fs=360, beats=beats, rhythms=[(0, "sinus"), (9, "AF"), (99, "VF")]
    )
    read = wfdb.rdann(str(tmp_path / "a"), "ecgate")
    assert read.fs == 360 and read.symbol == ["+", "N", "V", "+", "+", "N"]
    assert read.sample.tolist() == [0, 0, 180, 3240, 35_640, 3_600_000_000]
    assert [note for note in read.aux_note if note] == ["(N", "(AFIB", "(VF"]


def test_no_annotations_and_no_overwriting(tmp_path):
    path = write_annotations(tmp_path / "a.ecgate", fs=250)
    assert len(wfdb.rdann(str(tmp_path / "a"), "ecgate").sample) == 0
    for target in (path, tmp_path / "a.dat"):
        with pytest.raises(InputError):
            write_annotations(target, fs=250, inputs=[path])


@pytest.mark.parametrize("name", NAMES)
def test_round_trip(tmp_path, name):
    signal = np.random.default_rng(0).normal(size=(1500, 2)) + [0, 300]
    signal[600:700] = signal[:200, 1] = np.nan
    with Recorder(tmp_path / name, ["I", "II"], 500) as recorder:
        for block in np.array_split(signal, 17):
            recorder.write(block)
        for t in np.arange(60) / 20:
            recorder.beat(t, "V")
        recorder.rhythm(1, "VF")
    for lead, expected in zip(open_recording(tmp_path / name).leads, signal.T, strict=True):
        np.testing.assert_allclose(lead.read(), expected, atol=6e-4)
    if name == "run.hea":
        record, marks = wfdb.rdrecord(tmp_path / "run"), wfdb.rdann(str(tmp_path / "run"), "atr")
        np.testing.assert_allclose(record.p_signal, signal, atol=6e-4)
        assert len(marks.sample) == 61 and (np.diff(marks.sample) >= 0).all()
    else:
        file = (edfio.read_edf if name == "run.edf" else edfio.read_bdf)(tmp_path / name)
        np.testing.assert_allclose(file.signals[1].data[700:], signal[700:, 1], atol=6e-4)
        assert len(file.annotations) == 61 and edfio.EdfAnnotation(1, None, "(VF") in file.annotations
    with pytest.raises(InputError, match="exists"):
        Recorder(tmp_path / name, ["I"], 250)


@pytest.mark.parametrize("name", NAMES)
def test_a_measured_rate_is_stated(tmp_path, name):
    with Recorder(tmp_path / name, ["II"], 502.317) as recorder:
        recorder.write(np.arange(5020) / 1000)
        recorder.beat(9.5)
    lead = open_recording(tmp_path / name).leads[0]
    assert lead.fs == pytest.approx(502.317, rel=1e-6)
    np.testing.assert_allclose(lead.read(), np.arange(5020) / 1000, atol=6e-4)
    if name == "run.edf":
        file = edfio.read_edf(tmp_path / name)
        assert file.is_continuous and file.annotations[0].onset == pytest.approx(9.5, abs=0.001)


@pytest.mark.parametrize("name", NAMES)
def test_opens_after_every_write(tmp_path, monkeypatch, name):
    put, live = sinks._put, tmp_path / "live"

    def put_and_open(*arguments):
        put(*arguments)
        copy = shutil.copytree(live, tmp_path / "copy", dirs_exist_ok=True)
        assert len(read_lead(copy / name)) >= recorder.length
        if (copy / "run.atr").exists():
            wfdb.rdann(str(copy / "run"), "atr")

    monkeypatch.setattr(sinks, "_put", put_and_open)
    with Recorder(live / name, ["I", "II"], 250) as recorder:
        for i in range(5):
            recorder.write(np.full((130, 2), i))
            recorder.beat(1 - i / 10)


@pytest.mark.parametrize(
    ("name", "samples"), [("run.hea", 0), ("run.hea", 610), ("run.edf", 0), ("run.edf", 610)]
)
def test_survives_sigkill(tmp_path, name, samples):
    script = (
        "import os; from ecgate.records.writing.writer import Recorder\n"
        f"recorder = Recorder({name!r}, ['II'], 250); recorder.write([0.5] * {samples})\n"
        "os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    assert np.count_nonzero(np.abs(read_lead(tmp_path / name) - 0.5) < 1e-6) == samples
    assert wfdb.rdrecord(tmp_path / "run") if name == "run.hea" else edfio.read_edf(tmp_path / name)


@pytest.mark.parametrize(("name", "read"), [("a.edf", edfio.read_edf), ("a.bdf", edfio.read_bdf)])
def test_edf_keeps_to_its_declared_range_and_names_the_high_pass(tmp_path, name, read):
    with Recorder(tmp_path / name, ["II"], 250) as recorder:
        recorder.write([0, 0, 0, np.nan, -9999, 9999])
    (signal,) = read(tmp_path / name).signals
    assert (signal.digital.min(), signal.digital.max()) == (signal.digital_min, signal.digital_max - 1)
    assert np.isnan(read_lead(tmp_path / name)[:7]).tolist() == [False] * 3 + [True, False, False, True]
    corner_hz = acquisition.LEAD_HZ / (2 * np.pi * 2 ** acquisition.SETTLED_AGE.bit_length())
    assert signal.prefiltering == f"HP:{corner_hz:.3f}Hz"


def test_edf_with_missing_samples_below_its_range_still_opens(tmp_path):
    with Recorder(path := tmp_path / "a.edf", ["II"], 250) as recorder:
        recorder.write([0.5] * 100)
    head, samples = path.read_bytes()[:768], path.read_bytes()[768:]
    mark = sinks.MINIMUM_IS_MISSING.encode()
    path.write_bytes(head.replace(mark, b" " * len(mark)) + samples.replace(b"\x01\x80", b"\x00\x80"))
    assert np.isnan(read_lead(path)).tolist() == [False] * 100 + [True] * 150


def test_clipping_is_reported(tmp_path, said):
    with Recorder(tmp_path / "a.edf", ["II"], 250) as recorder:
        recorder.write([0, 0, 100])
    assert recorder.clipped == 1 and "clipped" in said()


@pytest.mark.parametrize(
    ("name", "leads"),
    [("a.csv", ["I"]), ("a b.hea", ["I"]), ("a.edf", []), ("a.edf", ["I", "I"]), ("a.edf", ["µ"])],
)
def test_refusals_leave_no_file(tmp_path, name, leads):
    with pytest.raises(InputError):
        Recorder(tmp_path / name, leads, 250)
    assert not any(tmp_path.iterdir())
