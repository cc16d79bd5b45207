"""What hospital archives, Holters, hand-held recorders and laboratories export, built around one synthetic ECG."""

import base64
import gzip
import json
import struct
import zlib

import h5py
import numpy as np
import pytest
import soundfile
from ecgate.records import limits
from ecgate.records.opening.reader import find_records, open_recording, read_lead
from ecgate.records.opening.summary import summarize
from ecgate.records.synthetic import synthesize

COUNTS = np.rint(synthesize([("sinus", 5)]).signal * 200).astype("<i2")
ECG = COUNTS / 200
PAIRS = np.stack([COUNTS, -COUNTS], 1)
NAME, BORN = "Mustermann", "1964"
PATIENT = f"<Patient><LastName>{NAME}</LastName><DateofBirth>08-12-{BORN}</DateofBirth></Patient>"


def save_muse(path, scale="5", encoding="iso-8859-1", more="", inside=PATIENT):
    def waveform(kind, counts):
        leads = "".join(
            f"<LeadData><LeadID>{name}</LeadID><LeadSampleCountTotal>{len(row)}</LeadSampleCountTotal>{extra}"
            f"<LeadAmplitudeUnitsPerBit>{scale}</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
            f"<LeadDataCRC32>{zlib.crc32(row.tobytes())}</LeadDataCRC32>"
            f"<WaveFormData>\n{base64.encodebytes(row.tobytes()).decode()}</WaveFormData></LeadData>"
            for name, row, extra in zip(("I", "V1"), counts.T, (more, ""), strict=True)
        )
        return f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>250</SampleBase>{leads}</Waveform>"

    path.write_text(
        f'<?xml version="1.0" encoding="{encoding}"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
        f"<RestingECG>{inside}{waveform('Median', PAIRS[:300])}{waveform('Rhythm', PAIRS)}</RestingECG>",
        encoding,
    )


def save_philips(path, stated='dataencoding="Base64" compression="Uncompressed"'):
    text = (
        " ".join(map(str, PAIRS.T.flat))
        if "Plain" in stated
        else base64.b64encode(PAIRS.T.tobytes()).decode()
    )
    path.write_text(
        f'<restingecgdata xmlns="http://www3.medical.philips.com">{PATIENT}<signalcharacteristics>'
        "<samplingrate>250</samplingrate><resolution>5</resolution></signalcharacteristics>"
        f'<parsedwaveforms {stated} leadlabels="I V1" durationperchannel="5000">{text}</parsedwaveforms>'
        "</restingecgdata>",
        "utf-16",
    )


def save_ishne(path, stated=None, pairs=PAIRS):
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into(
        "<4I2x40s", header, 10, len(NAME), stated or len(pairs), 522, 522 + len(NAME), NAME.encode()
    )
    struct.pack_into("<3h", header, 132, 12, 8, int(BORN))
    for at, values in {156: [2, 5, 11], 206: [5000, 5000], 272: [250]}.items():
        struct.pack_into(f"<{len(values)}h", header, at, *values)
    path.write_bytes(header + NAME.encode() + pairs.tobytes())


def save_atc(path):
    content = b"ALIVE\0\0\0\4\0\0\0"
    form = struct.pack("<BHH3x", 1, 250, 5000)
    for tag, data in {b"info": NAME.encode(), b"fmt ": form, b"ecg ": COUNTS.tobytes()}.items():
        block = tag + struct.pack("<I", len(data)) + data
        content += block + struct.pack("<I", sum(block))
    path.write_bytes(content)


def table(delimiter, rows=PAIRS / 200):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows.tolist())


def save_bids(path, sidecar=None, columns=("cardiac", "respiratory")):
    path.write_bytes(gzip.compress(table("\t").encode()))
    stated = {"SamplingFrequency": 250, "Columns": columns, "cardiac": {"Units": "mV"}, "Name": NAME}
    (sidecar or path.with_name(path.name.replace(".tsv.gz", ".json"))).write_text(json.dumps(stated))


def save_hdf5(path):
    with h5py.File(path, "w") as file:
        group = file.create_group("session")
        group.attrs.update({"Sampling Rate": 250, "patient": NAME, "born": BORN})
        group["data"] = PAIRS[:, ::-1] / 200
        group["data"].attrs.update({"channel_names": ["Resp", "II"], "units": "mV"})


def save_bard(path, labels=("RV 1-2", "II")):
    channels = "".join(
        f"Channel #: {n}\nLabel: {label}\nRange: 163.84mv \nLow: .5Hz\nHigh: 100Hz\nSample rate: 250Hz\nScale: -7\n"
        for n, label in enumerate(labels, 1)
    )
    heading = (
        f"[Header]\nFile Type: 1\nPatient: {NAME}\nChannels exported: {len(labels)}\nSample Rate: 250Hz\n"
    )
    rows = np.stack([COUNTS if label == "II" else -COUNTS for label in labels], 1)
    path.write_text(f"{heading}{channels}\n[Data]\n{table(',', rows)}")


#: By file name: how it is written, its ECG leads, and the options that it needs.
EXPORTS = {
    "muse.xml": (save_muse, ["I", "V1"], {}),
    "german.xml": (lambda path: save_muse(path, "5,00", "utf-16"), ["I", "V1"], {}),
    "philips.xml": (save_philips, ["I", "V1"], {}),
    "plain.xml": (lambda path: save_philips(path, 'dataencoding="Plain"'), ["I", "V1"], {}),
    "a.ecg": (save_ishne, ["I", "V1"], {}),
    "a.atc": (save_atc, ["I"], {}),
    "a.wav": (lambda path: soundfile.write(path, COUNTS, 250), ["channel 1"], {"gain": 200}),
    "float.wav": (lambda path: soundfile.write(path, ECG, 250, "FLOAT"), ["channel 1"], {"units": "mV"}),
    "sub-1_task-a_physio.tsv.gz": (save_bids, ["cardiac"], {}),
    "a.csv.gz": (
        lambda path: path.write_bytes(gzip.compress(f"II (mV);Resp\n{table(';')}".encode("utf-16"))),
        ["II"],
        {"fs": 250},
    ),
    "a.h5": (save_hdf5, ["II"], {}),
    "bard.txt": (save_bard, ["II"], {}),
    "wide_bard.txt": (
        lambda path: save_bard(path, [*(f"CS {n}-{n + 1}" for n in range(30)), "II"]),
        ["II"],
        {},
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_the_ecg_is_right_and_the_patient_unnamed(tmp_path, small_blocks, said, name):
    save, leads, options = EXPORTS[name]
    save(path := tmp_path / name)
    assert find_records([tmp_path]) == [path]
    recording = open_recording(path, **options)
    assert [(lead.name, lead.fs) for lead in recording.leads] == [(each, 250) for each in leads]
    np.testing.assert_allclose(recording.lead().read(), ECG, atol=1e-6)
    shown = str(summarize(recording)) + said()
    assert NAME not in shown and BORN not in shown and not recording.warnings


@pytest.mark.parametrize("name", [name for name in EXPORTS if not name.endswith(".txt")])
def test_a_cut_file_gets_one_line(tmp_path, refusal, name):
    save, _, options = EXPORTS[name]
    save(path := tmp_path / name)
    whole = path.read_bytes()
    # A recorder that loses power leaves these shorter than their headers say.
    for size in (9, 140) + (len(whole) // 2,) * (path.suffix not in (".ecg", ".wav")):
        path.write_bytes(whole[:size])
        line = refusal(path, **options)
        assert line.startswith(str(path)) and NAME not in line


@pytest.mark.parametrize("name", ["muse.xml", "philips.xml", "a.atc", "a.csv.gz"])
def test_what_is_held_whole_has_a_limit(tmp_path, refusal, monkeypatch, name):
    EXPORTS[name][0](tmp_path / name)
    for limit in ("MAX_LOADED_BYTES", "MAX_PARSED_BYTES"):
        monkeypatch.setattr(limits, limit, 2000)
    assert "the limit for this format" in refusal(tmp_path / name)


def test_nesting_has_a_limit(tmp_path, refusal):
    save_muse(tmp_path / "a.xml", inside="<a>" * 200 + "</a>" * 200)
    assert "100 levels" in refusal(tmp_path / "a.xml")
    save_bids(path := tmp_path / "sub-1_physio.tsv.gz")
    (tmp_path / "sub-1_physio.json").write_text("[" * 100_000)
    assert "not a valid JSON object" in refusal(path)


def test_the_dtd_of_muse_is_never_read(tmp_path):
    save_muse(tmp_path / "a.xml")
    (tmp_path / "restecg.dtd").write_text("<!this would not parse")
    np.testing.assert_allclose(read_lead(tmp_path / "a.xml"), ECG)


def test_a_lead_that_muse_marks_as_off(tmp_path):
    save_muse(tmp_path / "a.xml", more="<LeadOff>TRUE</LeadOff>")
    recording = open_recording(tmp_path / "a.xml")
    assert recording.default_lead == "V1" and np.isnan(recording.lead("I").read()).all()


def test_a_real_philips_file_equals_sierraecg(data):
    import sierraecg

    path = data / "formats/philips_demo.xml"
    leads, expected = open_recording(path).leads, sierraecg.read_file(str(path)).leads
    assert [(lead.name, lead.fs) for lead in leads] == [(each.label, 500) for each in expected]
    for lead, each in zip(leads, expected, strict=True):
        np.testing.assert_allclose(lead.read()[:5300], each.samples[:5300] * 0.005)
        assert not lead.read()[5300:].any()  # the calibration pulse


def test_a_holter_file_that_ends_early_or_marks_a_fault(tmp_path, small_blocks, said):
    pairs = PAIRS.copy()
    pairs[100:400, 0] = -32768
    save_ishne(tmp_path / "a.ecg", 21_600_000, pairs)
    np.testing.assert_allclose(read_lead(tmp_path / "a.ecg"), np.where(pairs[:, 0] == -32768, np.nan, ECG))
    assert "took the 1250 that the file holds" in said()


def test_atc_is_held_to_its_checksum(tmp_path, refusal):
    save_atc(path := tmp_path / "a.atc")
    path.write_bytes(path.read_bytes()[:-20] + b"\x55" + path.read_bytes()[-19:])
    assert "checksum" in refusal(path)


def test_a_sound_cards_rate_is_lowered(tmp_path):
    def wave(fs):
        return np.sin(2 * np.pi * 7 * np.arange(2 * fs) / fs)

    soundfile.write(tmp_path / "a.wav", wave(44_100) / 2, 44_100)
    found = read_lead(tmp_path / "a.wav", gain=16_384)
    np.testing.assert_allclose(found[25:-25], wave(250)[25:-25], atol=2e-3)


def test_bids_inherits_its_json_and_checks_it(tmp_path, refusal):
    (tmp_path / "dataset_description.json").write_text("{}")
    (folder := tmp_path / "sub-1/func").mkdir(parents=True)
    save_bids(path := folder / "sub-1_task-a_physio.tsv.gz", tmp_path / "task-a_physio.json")
    np.testing.assert_allclose(read_lead(path), ECG)
    path.write_bytes(gzip.compress(table("\t").replace("\n", "\t\n").encode()))
    np.testing.assert_allclose(read_lead(path), ECG)
    save_bids(path, columns=["cardiac"])
    assert "has 2 columns, and its JSON names 1" in refusal(path)


def test_a_stack_of_exams_is_named(tmp_path, refusal):
    with h5py.File(tmp_path / "a.hdf5", "w") as file:
        file["tracings"], file["exam_id"] = np.zeros((70, 400, 12), "f4"), np.arange(70)
    assert "70 recordings of 12 leads" in refusal(tmp_path / "a.hdf5", fs=400, units="mV")


@pytest.mark.parametrize(("indent", "around"), [(None, "{}"), (1, "{}"), (1, "// exported\n{}\n// end")])
@pytest.mark.parametrize(
    "content",
    [{"I": ECG.tolist(), "II": ECG.tolist()}, PAIRS.T.tolist(), [{"ecg": each} for each in ECG.tolist()]],
    ids=["object", "lists", "rows"],
)
def test_json_is_no_table(tmp_path, refusal, content, indent, around):
    (tmp_path / "a.txt").write_text(around.format(json.dumps(content, indent=indent)))
    assert ": JSON, which" in refusal(tmp_path / "a.txt", fs=250, units="mV")


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.scp", b"", "SCP-ECG"),
        ("a.mwf", b"", "MFER"),
        ("a.bin", b"@ MFR ", "MFER"),
        ("unisens.xml", b'<unisens version="2.0">', "a unisens recording"),
        ("a.ann", b"ANN  1.0", "ISHNE annotation"),
    ],
)
def test_what_stays_unread_is_named(tmp_path, refusal, name, content, kind):
    (tmp_path / name).write_bytes(content + table(" ").encode())
    assert kind in refusal(tmp_path / name, fs=250, gain=200)
