"""What stands above a table in other shapes and languages, and stamps that come in bursts."""

import numpy as np
import pytest
from ecgate.records.opening.reader import open_recording, read_lead
from ecgate.records.opening.summary import summarize
from ecgate.records.synthetic import synthesize

ECG = np.round(synthesize([("sinus", 8)]).signal, 3)
N = np.arange(len(ECG))
T, RESP = N / 250, np.round(np.sin(N / 170), 4)


@pytest.fixture
def table(tmp_path):
    def write(heading, *columns, delimiter="\t", end="\n", encoding="utf-8"):
        rows = (delimiter.join(map(str, row)) + end for row in zip(*columns, strict=True))
        (path := tmp_path / "table.txt").write_text(heading + "".join(rows), encoding)
        return path

    return write


BIOPAC = "a.acq\n4 msec/sample\n2 channels\nRSP100C\nVolts\nECG100C\nmV\n"
LABCHART = "Interval=\t0.004 s\nDateFormat=\t\nChannelTitle=\tChest belt\tECG\nRange=\t10.000 V\t"
LISTS = {
    "BioSPPy": ("# Sampling Rate (Hz):= 250.0\n# Units:= mV\n# Labels:= PCG\tECG\n", False),
    "BioSPPy, own units": ("# Sampling Rate (Hz):= 250\n# Units:= V mV\n# Labels:= A1 ECG\n", False),
    "Biopac": (BIOPAC + "sec\tCH1\tCH2\t\n\t2000\t2000\t\n", True),
    "Biopac, no time": (BIOPAC + "CH1\tCH2\t\n2000\t2000\t\n", False),
    "Biopac, cut short": (BIOPAC + "Recording on: today\nCH1\tCH2\t\n90000\t90000\t\n", False),
    "Biopac, counts in words": (BIOPAC + "sec\tCH1\tCH2\t\n\t2000 samples\t2000 samples\t\n", True),
    "Biopac, empty unit": (BIOPAC.replace("Volts", "") + "sec\tCH1\tCH2\t\n", True),
    "LabChart": (LABCHART + "2.000 mV\n", True),
    "LabChart, no time": (LABCHART + "2.000 mV\n", False),
    "LabChart, converted": (LABCHART + "5.000 V\nUnitName=\t*\tmV\nTopValue=\t*\t5.0\n", True),
    "numbered": ("Channel 1: Belt (V)\nChannel 2: ECG (mV)\n", True),
    "French": ("Voies : ceinture, ECG\nGrandeurs : V, mV\n", True),
    "counts under names": ("fs = 250\nBelt (V)\tECG (mV)\n2000\t2000\n", False),
    "ranges under names": ("time (s)\tBelt (V)\tECG (mV)\nrange\t±10 V\t±5 mV\nmax\t10\t10\n", True),
}


@pytest.mark.parametrize("name", LISTS)
def test_listed_channels(table, name):
    heading, timed = LISTS[name]
    path = table(heading, *[T] * timed, RESP, ECG, end="\t\n" if "Biopac" in name else "\n")
    (lead,) = open_recording(path).leads
    assert lead.name.startswith("ECG") and lead.fs == 250
    np.testing.assert_allclose(lead.read(), ECG)


@pytest.mark.parametrize(
    ("heading", "encoding"),
    [
        ("サンプリングレート,250ヘルツ\n誘導,誘導I\n単位,μV\n", "cp932"),
        ("采样速率,250赫兹\n单位,微伏\n", "gbk"),
        ("Частота,250 Гц\nЕдиница,мкВ\n", "cp1251"),
        ("Frecuencia de muestreo,250 hercios\nUnidad,µV\n", "utf-8"),
        ("Näytetaajuus (Hz);250\nYksikkö;µV\n", "utf-8"),
        ("น้ำหนัก,100 กิโลกรัม\nอัตรา,250 เฮิรตซ์\nหน่วย,µV\n", "utf-8"),
        ("Szűrő: 150 Hz\nMintavétel: 250 Hz\nEgység: µV\n", "utf-8"),
    ],
)
def test_other_languages(table, heading, encoding):
    lead = open_recording(table(heading, np.round(ECG * 1000, 1), encoding=encoding)).lead()
    assert lead.fs == 250
    np.testing.assert_allclose(lead.read(), ECG)


@pytest.mark.parametrize("heading", ["心率,250次/分\n", "Poids,250 lbs\n", "Numéro,500\n", "Filter,250 Hz\n"])
def test_other_numbers_are_no_rate(table, refusal, heading):
    assert "no sampling rate" in refusal(table(heading, ECG), units="mV")


@pytest.mark.parametrize("columns", [(ECG,), (RESP, ECG), (T, RESP, ECG)], ids=len)
@pytest.mark.parametrize(
    "heading",
    ["Name,Erika Mustermann", "Erika Mustermann", "Nimi,Erika Mustermann", "Name,Mustermann,Erika", "氏名,山田",
     "Syntymäaika,12.08.1964", "Label: Erika Mustermann", "Date of Birth,12 Aug 1964"],
)  # fmt: skip
def test_the_patient_stays_unnamed(table, said, heading, columns):
    path = table(heading + "\n", *columns, delimiter=",")
    rows = path.read_text().split("\n")
    path.write_text("\n".join([*rows[:900], "Erika Mustermann moved", *rows[900:]]))
    recording = open_recording(path, fs=250, units="mV")
    shown = f"{summarize(recording)} {recording.lead().name} {said()}".replace(str(path), "")
    assert not any(word in shown for word in ("Erika", "Mustermann", "山田", "1964"))


@pytest.mark.parametrize("timed", [False, True])
def test_breathing_does_not_stand_in_for_an_empty_ecg(table, timed):
    path = table("# fs = 250\n# Units:= mV\n# Labels:= RESP\tECG\n", *[T] * timed, RESP, [""] * len(T))
    assert np.isnan(read_lead(path)).all()


def arrivals(size, inner):
    """Packets of about `size` samples that come up to 60 ms late, their rows stamped about `inner` s apart."""
    rng, stamps = np.random.default_rng(size), []
    while len(stamps) < len(N):
        count = min(int(rng.integers(size * 3 // 4, size + 1)), len(N) - len(stamps))
        start = max((len(stamps) + count) / 250 + rng.uniform(0, 0.06), *stamps[-1:], 0)
        stamps += (start + rng.uniform(0.3, 1.7, count).cumsum() * inner).tolist()
    return np.round(1.7e9 + np.array(stamps), 6)


@pytest.mark.parametrize(("size", "inner"), [(120, 1e-5), (120, 2e-4), (12, 1e-5), (40, 0)])
@pytest.mark.parametrize(("heading", "options"), [("%Sample Rate = 250 Hz\n", {}), ("", {"fs": 250})])
def test_a_rate_and_an_index_outrank_bursts(table, size, inner, heading, options):
    kept = np.delete(N, range(700, 720))
    columns = (each[kept] for each in (N % 256, ECG, arrivals(size, inner)))
    path = table(heading + "Sample Index\tEXG (mV)\tTimestamp\n", *columns)
    np.testing.assert_allclose(read_lead(path, **options), np.where(np.isin(N, kept), ECG, np.nan))


@pytest.mark.parametrize("heading", ["# fs = 250\n", ""])
def test_bursts_without_an_index(table, said, heading):
    lead = open_recording(table(heading + "time\tECG (mV)\n", arrivals(60, 1e-5), ECG)).lead()
    assert lead.length == len(ECG) and lead.fs == pytest.approx(250, rel=0 if heading else 0.01)
    assert ("bursts" in said()) == (not heading)


@pytest.mark.parametrize("heading", ["# fs = 250\n", ""])
def test_many_true_gaps_are_no_bursts(table, heading):
    path = table(heading + "row\ttime (s)\tECG (mV)\n", N, T + N // 250 * 9, ECG)
    assert open_recording(path).lead().duration_s == 71


@pytest.mark.parametrize(("cell", "delimiter"), [('"{}"', ","), ('"[{}]"', ","), ("{}", ";")])
def test_recordings_packed_in_cells(tmp_path, said, cell, delimiter):
    row = ['"2020-01-01\n12:00"', "250", cell.format(",".join(map(str, ECG))), "Dr Who"]
    rows = [["date", "frequency", "signal", "doctor_name"], row, row]
    (path := tmp_path / "a.csv").write_text("\n".join(map(delimiter.join, rows)))
    np.testing.assert_allclose(read_lead(path, units="mV"), np.r_[ECG, [np.nan] * 500, ECG])
    assert "2 recordings" in said()
