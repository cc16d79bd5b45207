import json
import os

import numpy as np
import pytest
import wfdb
from ecgate.records.opening.reader import find_records, open_recording, read_lead
from ecgate.records.synthetic import synthesize

ECG = synthesize([("sinus", 4)]).signal
T = np.arange(len(ECG)) / 250


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (ECG, {"fs": 250, "units": "mV"}),
        (ECG[None, :, None].astype(">f4"), {"fs": 250, "units": "mV"}),
        (np.stack([T, ECG]), {"units": "mV"}),
        (np.stack([ECG, -ECG], axis=1) * 1000, {"fs": 250, "units": "µV"}),
        (np.rec.fromarrays([T, ECG], names="time_s,ecg_mV"), {}),
    ],
)
def test_arrays(tmp_path, small_blocks, array, options):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_allclose(read_lead(tmp_path / "a.npy", **options), ECG, atol=1e-6)


@pytest.mark.parametrize(
    "array",
    [ECG + 1j, np.array([{}]), np.zeros((9, 9, 9)), np.zeros(0), np.zeros((0, 3)), np.zeros((600, 600))],
)
def test_arrays_that_are_no_signal(tmp_path, refusal, array):
    np.save(tmp_path / "a.npy", array)
    assert "a.npy" in refusal(tmp_path / "a.npy", fs=250, units="mV")


@pytest.mark.parametrize("suffix", [".csv", ".edf", ".hea", ".npy", ".dat", ""])
@pytest.mark.parametrize(
    "content", [b"", b"\n\n", bytes(5000), np.random.default_rng(0).bytes(5000)], ids=len
)
def test_empty_and_binary_files(tmp_path, refusal, suffix, content):
    (path := tmp_path / f"a{suffix}").write_bytes(content)
    assert refusal(path).startswith(str(path))


def test_paths_that_are_no_file(tmp_path, refusal):
    assert "no such file" in refusal(tmp_path / "gone")
    assert "in this folder" in refusal(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    assert "not a regular file" in refusal(tmp_path / "pipe")


@pytest.mark.parametrize(
    "options",
    [{"fs": 0}, {"fs": np.nan}, {"units": "mmHg"}, {"gain": 0}, {"gain": np.inf}, {"gain": 1, "units": "mV"}],
)
def test_bad_options(tmp_path, refusal, options):
    assert f"--{next(iter(options))}" in refusal(tmp_path / "a.csv", **options)


def test_folders(tmp_path):
    (tmp_path / "sub").mkdir()
    for name in "10.hea 10.dat 10.atr 9.hea b.CSV README.txt REFERENCE.csv ._b.csv c.pdf sub/d.edf".split():
        (tmp_path / name).touch()
    found = find_records([tmp_path / "z", tmp_path])
    assert found == [tmp_path / name for name in ("z", "9", "10", "b.CSV", "sub/d.edf")]


def test_info_finishes_a_batch(tmp_path, ecgate):
    np.save(tmp_path / "good.npy", np.rec.fromarrays([T, ECG], names="time_s,ecg_mV"))
    (tmp_path / "bad.csv").touch()
    done = ecgate("info", tmp_path, "--json")
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1 and "bad.csv" in done.stderr
    assert json.loads(done.stdout)["leads"][0]["samples"] == 1000


def test_one_signal_saved_six_ways(data):
    clean = read_lead(data / "formats/onset/clean.csv")
    paths = find_records([data / "formats/onset"])
    assert len(paths) == 6
    for path in paths:
        signal = read_lead(path, **{"fs": 250, "gain": 150} if "arduino" in path.name else {})
        assert np.std(signal - clean) < 0.02 * np.std(clean), path


@pytest.mark.parametrize(
    "name",
    [
        "formats/wfdb/03700181",
        "formats/wfdb/mixedsignals",
        "formats/wfdb/s0010_re",
        "challenge2017/A00001",
        "cudb/cu30",
    ],
)
def test_real_records_equal_wfdb_python(data, name):
    reference = wfdb.rdrecord(data / name, smooth_frames=False)
    for lead in open_recording(data / name).leads:
        np.testing.assert_array_equal(lead.read(), reference.e_p_signal[reference.sig_name.index(lead.name)])


@pytest.mark.parametrize(
    ("name", "options", "lead", "fs"),
    [
        ("hum_inverted.bdf", {}, "Channel 1", 486.19),
        ("opensignals.txt", {}, "ECG A2", 1000),
        ("biosppy.txt", {"gain": 1365}, "ECG", 1000),
        ("physiobank_atm.csv", {}, "i", 1000),
        ("onset/watch.csv", {}, "Lead I", 512),
    ],
)
def test_real_exports(data, name, options, lead, fs):
    taken = open_recording(data / "formats" / name, **options).lead()
    assert (taken.name, round(taken.fs, 2)) == (lead, fs)
