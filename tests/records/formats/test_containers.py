"""MATLAB, .npz, Excel, aECG, DICOM and AcqKnowledge files, built here around one synthetic ECG."""

import ctypes
import datetime
import pickle
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pydicom
import pytest
from bioread import headers
from ecgate.common.errors import InputError
from ecgate.records import limits
from ecgate.records.opening.reader import find_records, open_recording, read_lead
from ecgate.records.opening.summary import summarize
from ecgate.records.synthetic import synthesize
from pydicom.data import get_testdata_file
from scipy.io import savemat

COUNTS = np.rint(synthesize([("sinus", 5)]).signal * 200).astype("<i2")
ECG = COUNTS / 200
T = np.arange(len(ECG)) / 250
RESP = np.sin(1.5 * T)
NAME, BORN = "Erika Mustermann", "19640812"
MV = {"units": "mV"}


def save_mat73(path, variables):
    """As MATLAB writes it: HDF5 behind a block of text, transposed, with characters as numbers."""

    def put(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            for key, each in value.items():
                put(inner, key, each)
        elif isinstance(value, str):
            group[name] = np.array([[ord(each)] for each in value], "u2")
            group[name].attrs["MATLAB_class"] = np.bytes_("char")
        elif np.asarray(value).dtype.kind in "OU":
            refs = group.file.require_group("#refs#")
            cells = [put(refs, f"{name}{n}", str(each)).ref for n, each in enumerate(value)]
            group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype)
        else:
            group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def flat(variables):
    pairs = [(k, v) for key, value in variables.items() for k, v in _within(key, value)]
    return dict(pairs)


def _within(key, value):
    return [(f"{key}.{k}", v) for k, v in flat(value).items()] if isinstance(value, dict) else [(key, value)]


SAVERS = {
    "v7.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "v73.mat": save_mat73,
    "a.npz": lambda path, variables: np.savez_compressed(path, **flat(variables)),
}
VARIABLES = {
    "vector": (
        {"ecg": ECG, "rate": 120, "Fs": 250, "units": "mV", "name": NAME, "label": NAME, "born": BORN},
        {},
    ),
    "counts": ({"val": COUNTS}, {"fs": 250, "gain": 200}),
    "time beside it": ({"t": T, "resp": RESP, "x": ECG, "rpeaks": np.arange(60) * 20}, MV),
    "time in the matrix": ({"ecg": np.stack([T, ECG], 1)}, MV),
    "unnamed rows": ({"data": np.stack([RESP, ECG]), "sampling_rate": 250}, MV),
    "struct": ({"ECG": {"age": 60, "data": ECG, "hdr": {"fs": 250}}}, MV),
    "own rates": ({"pcg": np.tile(RESP, 4), "fs_pcg": 1000, "ecg_mV": ECG, "fs_ecg": 250}, {}),
    "AcqKnowledge": (
        {
            "data": np.stack([RESP, ECG], 1),
            "labels": np.array(["RSP100C", "ECG100C"]),
            "units": np.array(["Volts", "mV"]),
            "isi": 4,
            "isi_units": "ms",
        },
        {},
    ),
}


def assert_reads(path, said, **options):
    """The ECG is right, and the patient stays unnamed."""
    recording = open_recording(path, **options)
    lead = recording.lead()
    assert lead.fs == 250
    np.testing.assert_allclose(lead.read(), ECG, atol=1e-6)
    shown = str(summarize(recording)) + said()
    assert not any(word in shown for word in (*NAME.split(), BORN))


@pytest.mark.parametrize("file", SAVERS)
@pytest.mark.parametrize("name", VARIABLES)
def test_variables(tmp_path, small_blocks, said, file, name):
    variables, options = VARIABLES[name]
    SAVERS[file](tmp_path / file, variables)
    assert_reads(tmp_path / file, said, **options)


def test_matlab_4(tmp_path, said):
    savemat(tmp_path / "a.mat", {"val": COUNTS}, format="4")
    assert_reads(tmp_path / "a.mat", said, fs=250, gain=200)


@pytest.mark.parametrize(("at", "byte"), [(145, 8), (176, 57)], ids=["complex flag", "type of the data"])
def test_damage_that_would_crash_scipy(tmp_path, refusal, at, byte):
    savemat(path := tmp_path / "a.mat", {"ecg": ECG, "fs": 250})
    path.write_bytes(path.read_bytes()[:at] + bytes([byte]) + path.read_bytes()[at + 1 :])
    assert "damaged" in refusal(path)


def test_labchart_blocks_follow_each_other(tmp_path, said):
    first = 1 + len(ECG) * np.array([[0, 2], [1, 3]])
    variables = {
        "data": np.concatenate([RESP, ECG / 1000, RESP, ECG]), "datastart": first, "dataend": first + len(ECG) - 1,
        "titles": ["Resp", "ECG"], "samplerate": np.full((2, 2), 250), "unittext": ["V", "mV"],
        "unittextmap": [[1, 1], [1, 2]],
    }  # fmt: skip
    savemat(tmp_path / "a.mat", variables)
    np.testing.assert_allclose(read_lead(tmp_path / "a.mat"), np.r_[ECG, [np.nan] * 500, ECG])
    assert "2 recordings" in said()


def save_xlsx(path, time=lambda t: t, heading="time (s)"):
    book = openpyxl.Workbook()
    book.active.append(["Name", NAME])
    sheet = book.create_sheet(NAME)
    for row in (["Patient", NAME], ["Born", datetime.date(1964, 8, 12)], [], [heading, "Resp", "ECG (mV)"]):
        sheet.append(row)
    for t, resp, value in zip(T.tolist(), RESP.tolist(), ECG.tolist(), strict=True):
        sheet.append([time(t), resp, value])
    book.save(path)


@pytest.mark.parametrize("start", [0, datetime.timedelta(0), datetime.datetime(2024, 1, 1, 23, 59, 58)])
def test_excel(tmp_path, said, start):
    save_xlsx(tmp_path / "a.xlsx", lambda t: t if start == 0 else start + datetime.timedelta(seconds=t))
    assert_reads(tmp_path / "a.xlsx", said)


def sequence_set(counts, lead="II", head="20200101120000"):
    return f"""<component><sequenceSet>
    <component><sequence><code code="TIME_ABSOLUTE"/>
      <value><head value="{head}"/><increment value="4" unit="ms"/></value></sequence></component>
    <component><sequence><code code="MDC_ECG_LEAD_{lead}"/><value>
      <origin value="0.5" unit="mV"/><scale value="5" unit="uV"/><digits>{" ".join(map(str, counts - 100))}</digits>
    </value></sequence></component></sequenceSet></component>"""


def save_aecg(path, sets=None, prolog="", encoding="utf-8"):
    median = f"<derivation><derivedSeries>{sequence_set(COUNTS[:300], 'I')}</derivedSeries></derivation>"
    path.write_text(
        f'<?xml version="1.0" encoding="{encoding}"?>{prolog}<AnnotatedECG xmlns="urn:hl7-org:v3">'
        f'<subject><name>{NAME}</name><birthTime value="{BORN}"/></subject>'
        f"<component><series>{sets or sequence_set(COUNTS)}{median}</series></component></AnnotatedECG>",
        encoding,
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "shift_jis"])
def test_aecg(tmp_path, said, encoding):
    save_aecg(tmp_path / "a.xml", encoding=encoding)
    assert_reads(tmp_path / "a.xml", said)


def test_aecg_pieces_keep_their_times(tmp_path):
    save_aecg(
        tmp_path / "a.xml", sequence_set(COUNTS[:500]) + sequence_set(COUNTS[625:], head="20200101120002.5")
    )
    expected = np.r_[ECG[:500], [np.nan] * 125, ECG[625:]]
    np.testing.assert_allclose(read_lead(tmp_path / "a.xml"), expected, atol=1e-9)


def dataset(**elements):
    made = pydicom.Dataset()
    made.update(elements)
    return made


def save_dicom(path, counts=COUNTS, syntax=pydicom.uid.ExplicitVRLittleEndian, padding=-32768, status="OK"):
    channel = dataset(
        ChannelSourceSequence=[dataset(CodeValue="2:2", CodeMeaning="Ableitung zwei")],
        ChannelSensitivity=2.5,
        ChannelSensitivityCorrectionFactor=2,
        ChannelBaseline=500,
        ChannelStatus=status,
        ChannelSensitivityUnitsSequence=[dataset(CodeValue="uV")],
    )
    group = dataset(
        NumberOfWaveformChannels=1, NumberOfWaveformSamples=len(counts), SamplingFrequency=250,
        ChannelDefinitionSequence=[channel], WaveformBitsAllocated=16, WaveformSampleInterpretation="SS",
    )  # fmt: skip
    group.add_new("WaveformData", "OW", (counts - 100).astype("<i2").tobytes())
    group.add_new("WaveformPaddingValue", "OW", np.array(padding, "<i2").tobytes())
    file = dataset(PatientName=NAME, PatientBirthDate=BORN, SOPClassUID="1.2", SOPInstanceUID="1.2")
    file.WaveformSequence, file.file_meta = [group], pydicom.dataset.FileMetaDataset()
    file.file_meta.TransferSyntaxUID = syntax
    file.save_as(path, enforce_file_format=True)


@pytest.mark.parametrize("syntax", [pydicom.uid.ExplicitVRLittleEndian, pydicom.uid.ImplicitVRLittleEndian])
def test_dicom(tmp_path, said, syntax):
    save_dicom(tmp_path / "IM0001", syntax=syntax)
    assert_reads(tmp_path / "IM0001", said)
    save_dicom(tmp_path / "a.dcm", np.r_[COUNTS, [100 - 32768] * 9], syntax)
    assert np.isnan(read_lead(tmp_path / "a.dcm")).sum() == 9


def test_dicom_padding_is_a_run_at_an_end(tmp_path):
    counts = np.r_[100, COUNTS[1:600], [100] * 10, COUNTS[610:], [100] * 50]  # stored as 0
    save_dicom(tmp_path / "a.dcm", counts, padding=0)
    np.testing.assert_allclose(read_lead(tmp_path / "a.dcm"), np.r_[counts[:-50] / 200, [np.nan] * 50])


@pytest.mark.parametrize("status", ["DISCONNECTED", ["UNZEROED", "INVALID"], "QUESTIONABLE"])
def test_dicom_channel_status(tmp_path, said, status):
    save_dicom(tmp_path / "a.dcm", status=status)
    assert set(np.isnan(read_lead(tmp_path / "a.dcm"))) == {status != "QUESTIONABLE"}
    assert "the file marks lead II as" in said()


def test_a_real_dicom_equals_pydicom_without_its_median_beats():
    path = get_testdata_file("waveform_ecg.dcm", download=False)
    leads = open_recording(path).leads
    assert [lead.name for lead in leads] == "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6".split()
    expected = pydicom.dcmread(path).waveform_array(0).T / 1000
    np.testing.assert_allclose([lead.read() for lead in leads], expected)


def save_acq(path, compressed=False):
    """AcqKnowledge 3.8, from bioread's own layouts: slow breathing as floats, and the ECG as counts."""

    def header(kind, size="", **fields):
        layout = kind.for_revision(43, "<")._struct_class
        return bytes(layout(**fields, **{size: ctypes.sizeof(layout)} if size else {}))

    resp, ecg = RESP[::10].astype("<f8"), COUNTS - 100
    parts = [
        header(
            headers.GraphHeader,
            "lExtItemHeaderLen",
            lVersion=43,
            nChannels=2,
            dSampleTime=4,
            bCompressed=compressed,
        )
    ]
    for name, unit, values, divider in ((b"CH1", b"Volts", resp, 10), (b"Analog input", b"mV", ecg, 1)):
        fields = {"szCommentText": name, "szUnitsText": unit, "lBufLength": len(values), "dAmplOffset": 0.5}
        parts += [
            header(
                headers.ChannelHeader, "lChanHeaderLen", dAmplScale=0.005, nVarSampleDivider=divider, **fields
            )
        ]
    parts += [header(headers.ForeignHeader, "nLength"), np.array([8, 1, 2, 2], "<i2").tobytes()]
    if not compressed:
        parts += [
            slow.tobytes() + fast.tobytes() for slow, fast in zip(resp, ecg.reshape(-1, 10), strict=True)
        ]
    parts += [
        header(headers.MarkerHeader),
        b"\x44\x33\x22\x11\0\0",
        len(NAME).to_bytes(4, "little"),
        NAME.encode(),
    ]
    if compressed:
        parts += [header(headers.MainCompressionHeader)]
        for packed in (zlib.compress(each.tobytes()) for each in (resp, ecg)):
            parts += [header(headers.ChannelCompressionHeader, lCompressedLen=len(packed)), packed]
    path.write_bytes(b"".join(parts))


@pytest.mark.parametrize("compressed", [False, True])
def test_acq(tmp_path, said, compressed):
    save_acq(tmp_path / "a.acq", compressed)
    assert_reads(tmp_path / "a.acq", said)


SAMPLES = {name: lambda path, save=save: save(path, VARIABLES["vector"][0]) for name, save in SAVERS.items()}
SAMPLES |= {"a.xlsx": save_xlsx, "a.xml": save_aecg, "a.dcm": save_dicom, "a.acq": save_acq}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_cut_file_gets_one_line(tmp_path, refusal, name):
    SAMPLES[name](path := tmp_path / name)
    assert find_records([tmp_path]) == [path]
    whole = path.read_bytes()
    for size in (9, 140, len(whole) // 3, len(whole) * 2 // 3):
        path.write_bytes(whole[:size])
        assert refusal(path).startswith(str(path))


@pytest.mark.parametrize("name", ["v7.mat", "a.npz", "a.xlsx"])
def test_the_unpacked_size_is_checked(tmp_path, refusal, monkeypatch, name):
    SAMPLES[name](path := tmp_path / name)
    monkeypatch.setattr(limits, "MAX_LOADED_BYTES", path.stat().st_size + 1000)
    assert "the limit for this format" in refusal(path)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path, refusal):
    trap = np.array([Trap(tmp_path / "sprung")])
    np.savez(tmp_path / "a.npz", ecg=trap)
    assert "pickled" in refusal(tmp_path / "a.npz")
    np.savez(tmp_path / "b.npz", ecg=ECG, fs=250, about=trap)
    np.testing.assert_allclose(read_lead(tmp_path / "b.npz", **MV), ECG)
    assert not (tmp_path / "sprung").exists()


def test_no_other_file_is_drawn_in(tmp_path, refusal):
    (other := tmp_path / "other").write_bytes(ECG.tobytes())
    for entity in ('"1 2 3"', f'SYSTEM "{other.as_uri()}"'):
        save_aecg(tmp_path / "a.xml", "&e;", f"<!DOCTYPE AnnotatedECG [<!ENTITY e {entity}>]>")
        assert "entities" in refusal(tmp_path / "a.xml")
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("ecg", ECG.shape, float, external=str(other))
    assert "other files" in refusal(tmp_path / "a.mat")

    save_xlsx(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as plain, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as changed:
        for name in plain.namelist():
            changed.writestr(
                name, plain.read(name).replace(b"<worksheet ", b'<!DOCTYPE a [<!ENTITY e "1">]><worksheet ')
            )
    with pytest.raises(InputError):
        open_recording(tmp_path / "b.xlsx")


ROWS = b"1 2 3\n" * 999


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b'<?xml version="1.0"?>\n<RestingECG>\n' + ROWS + b"</RestingECG>", "GE MUSE"),
        (b"<trace>\n<samples>\n" + ROWS + b"</samples></trace>", "<trace>"),
        ("<!-- a --><restingecgdata/>".encode("utf-16"), "Philips"),
        (b"ISHNE1.0" + ROWS, "ISHNE"),
        (bytes(16) + b"SCPECG" + ROWS, "SCP-ECG"),
        (b"%PDF-1.4\n" + ROWS, "PDF"),
        (pickle.dumps(ECG), "pickle"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_other_formats_are_refused_by_name(tmp_path, refusal, content, name):
    (tmp_path / "a.txt").write_bytes(content)
    assert name in refusal(tmp_path / "a.txt", fs=250, **MV).removeprefix(str(tmp_path))


def test_libraries_load_only_when_needed():
    script = "import sys, ecgate.cli.main, ecgate.records.opening.reader; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert "numpy" in loaded and not {
        "bioread",
        "defusedxml",
        "h5py",
        "openpyxl",
        "pydicom",
        "scipy",
        "sierraecg",
    } & set(loaded)
