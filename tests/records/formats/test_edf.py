import edfio
import numpy as np
import pytest
from ecgate.records.opening.reader import open_recording, read_lead
from ecgate.records.synthetic import synthesize

pytestmark = pytest.mark.usefixtures("small_blocks")
ECG = synthesize([("sinus", 6)]).signal


def save(path):
    file, signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    signals = [
        signal(np.sin(np.arange(150.0)), 25, label="Resp"),
        signal(np.sin(np.arange(600.0)), 100, label="C3-A2", physical_dimension="uV"),
        signal(ECG * 1000, 250, label="ECG II", physical_dimension="uV"),
        signal(ECG[::2] / 1000, 125, label="EKG V1", physical_dimension="V"),
    ]
    file(signals, annotations=[edfio.EdfAnnotation(1, None, "note")]).write(path)
    return path


def patch(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_mixed_rates_and_units(tmp_path, name):
    recording = open_recording(save(tmp_path / name))
    assert [(lead.name, lead.fs) for lead in recording.leads] == [("ECG II", 250), ("EKG V1", 125)]
    np.testing.assert_allclose(recording.lead("ii").read(), ECG, atol=1e-4)
    np.testing.assert_allclose(recording.lead(1).read(), ECG[::2], atol=1e-4)


@pytest.mark.parametrize("unit", ["µV".encode(), b"\xb5V ", b"UV "])
def test_spellings_of_microvolts(tmp_path, unit):
    patch(path := save(tmp_path / "a.edf"), b"uV ", unit)
    np.testing.assert_allclose(read_lead(path), ECG, atol=1e-4)


def test_blank_unit_needs_a_flag(tmp_path, refusal):
    patch(path := save(tmp_path / "a.edf"), b"uV ", b"   ")
    assert "--units" in refusal(path)
    np.testing.assert_allclose(read_lead(path, units="uV"), ECG, atol=1e-4)


def test_pause_in_a_discontinuous_file(tmp_path, refusal):
    patch(path := save(tmp_path / "a.edf"), b"EDF+C", b"EDF+D")
    patch(path, b"+5\x14\x14", b"+8\x14\x14")
    patch(path, b"+4\x14\x14", b"+7\x14\x14")
    np.testing.assert_allclose(read_lead(path), np.insert(ECG, 1000, [np.nan] * 750), atol=1e-4)
    patch(path, b"+8\x14\x14", b"+2\x14\x14")
    assert "back in time" in refusal(path)


def test_unknown_number_of_records(tmp_path):
    patch(path := save(tmp_path / "a.edf"), b"6       1       ", b"-1      1       ")
    assert len(read_lead(path)) == len(ECG)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        (b"999999991       5   ", "truncated"),
        (b"6       999999995   ", "limit"),
        (b"6       1       9999", "limit"),
        (b"6       0       5   ", "no duration"),
        (b"6       nan     5   ", "not a number"),
        (b"6       0.00001 5   ", "too short"),
    ],
)
def test_headers_that_lie(tmp_path, refusal, counts, cause):
    patch(path := save(tmp_path / "a.edf"), b"6       1       5   ", counts)
    assert cause in refusal(path)


@pytest.mark.parametrize("size", [5, 300, 2000, -1])
def test_truncated(tmp_path, refusal, size):
    path = save(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:size])
    assert "truncated" in refusal(path)
