import numpy as np
import pytest
import wfdb
from ecgate.records.opening.reader import find_records, open_recording, read_lead

pytestmark = pytest.mark.usefixtures("small_blocks")
COUNTS = np.random.default_rng(0).integers(-60, 60, (1001, 2))


def save(folder, name="rec", fmt="16", counts=COUNTS, names=("II", "V1"), units=("mV", "mV"), gain=200):
    wfdb.wrsamp(
        name, 250, list(units), list(names), d_signal=counts, fmt=[fmt] * len(names),
        adc_gain=[gain] * len(names), baseline=[0] * len(names), write_dir=str(folder),
    )  # fmt: skip
    return folder / name


def edit(record, old, new):
    header = record.with_suffix(".hea")
    header.write_text(header.read_text().replace(old, new), encoding="utf-8")


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "516"])
@pytest.mark.parametrize("length", [" 1001", ""])
def test_formats_with_and_without_length(tmp_path, fmt, length):
    edit(record := save(tmp_path, fmt=fmt), "250 1001", f"250{length}")
    np.testing.assert_array_equal(read_lead(record, lead="v1"), COUNTS[:, 1] / 200)


def test_differences_carry_across_blocks(tmp_path):
    (tmp_path / "d.hea").write_text("d 1 250 1001\nd.dat 8 200 8 0 0 0 0 ECG\n")
    np.diff(COUNTS[:, 0], prepend=0).astype("i1").tofile(tmp_path / "d.dat")
    np.testing.assert_array_equal(read_lead(tmp_path / "d"), COUNTS[:, 0] / 200)


def test_skew(tmp_path):
    edit(record := save(tmp_path), ".dat 16 ", ".dat 16:200 ")
    np.testing.assert_array_equal(read_lead(record), wfdb.rdrecord(record).p_signal[:, 0])


def test_any_of_its_names_opens_it(tmp_path):
    save(tmp_path)
    folder = tmp_path / "Müller [1] copy"
    folder.mkdir()
    for file in tmp_path.glob("rec.*"):
        file.rename(folder / file.name)
    for name in ("rec", "rec.hea", "rec.dat", ""):
        recording = open_recording(folder / name)
        assert (recording.name, [file.name for file in recording.files]) == ("rec", ["rec.hea", "rec.dat"])
        assert len(recording.lead().read()) == 1001


def test_segments_with_a_gap_and_changing_layout(tmp_path):
    save(tmp_path, "a")
    save(tmp_path, "b", names=("V1", "II"), units=("uV", "uV"), gain=0.1)
    save(tmp_path, "c", counts=COUNTS[:, :1], names=("V1",), units=("mV",))
    (tmp_path / "l.hea").write_text("l 2 250 0\n~ 0 200/mV 16 0 0 0 0 II\n~ 0 200/mV 16 0 0 0 0 V1\n")
    (tmp_path / "all.hea").write_text("all/5 2 250 3503\nl 0\na 1001\n~ 500\nb 1001\nc 1001\n")
    expected = np.concatenate([COUNTS[:, 0] / 200, [np.nan] * 500, COUNTS[:, 1] / 100, [np.nan] * 1001])
    np.testing.assert_allclose(read_lead(tmp_path / "all"), expected)
    assert find_records([tmp_path]) == [tmp_path / "all"]


def test_rails_stay_and_the_invalid_code_is_missing(tmp_path):
    counts = COUNTS.copy()
    counts[:3, 0] = 2047, -2047, -2048
    np.testing.assert_array_equal(
        read_lead(save(tmp_path, fmt="212", counts=counts))[:3], [10.235, -10.235, np.nan]
    )


def test_gain_zero_and_overrides(tmp_path, said):
    edit(record := save(tmp_path), "200(0)", "0(0)")
    np.testing.assert_array_equal(read_lead(record, gain=1000), COUNTS[:, 0] / 1000)
    assert "no gain" not in said()
    np.testing.assert_array_equal(read_lead(record), COUNTS[:, 0] / 200)
    assert "no gain" in said()
    assert open_recording(record, fs=500).lead().fs == 500 and "file says 250 Hz" in said()


def test_micro_sign_is_not_dropped(tmp_path):
    edit(record := save(tmp_path), "200(0)/mV", "0.2(0)/µV")
    np.testing.assert_allclose(read_lead(record), COUNTS[:, 0] / 200)


def test_other_channels_are_never_ecg(tmp_path, refusal):
    record = save(tmp_path, names=("RESP", "MLII"))
    assert open_recording(record).lead().name == open_recording(record).lead(0).name == "MLII"
    assert open_recording(record).lead("ii").name == "MLII"
    assert "one of MLII" in refusal(record, lead="III")
    assert "no ECG channel" in refusal(save(tmp_path, names=("ABP", "x"), units=("mmHg", "l")))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("250 1001", "250 99999999999999", "truncated"),
        ("250 1001", "250 100", "too short"),
        ("250 1001", "250 -5", "not a valid"),
        ("2 250", "2 1000000", "outside"),
        ("2 250", "2 0", "outside"),
        ("2 250", "2 360,5", "not a valid"),
        ("2 250", "99999 250", "limit"),
        ("2 250", "3 250", "not a valid"),
        ("2 250", "0 250", "no signals"),
        ("rec.dat", "gone.dat", "missing"),
        (".dat 16", ".dat 17", "format"),
        (".dat 16", ".dat 516", "FLAC"),
        (".dat 16", ".dat 16x99999999", "truncated"),
    ],
)
def test_headers_that_lie(tmp_path, refusal, old, new, cause):
    edit(record := save(tmp_path), old, new)
    assert cause in refusal(record)


def test_truncated_flac(tmp_path, refusal):
    signals = save(tmp_path, fmt="516").with_suffix(".dat")
    signals.write_bytes(signals.read_bytes()[:900])
    assert "truncated" in refusal(signals)
