"""Which channel is taken."""

import edfio
import numpy as np
import pytest
from ecgate import api
from ecgate.records.opening.reader import open_recording
from ecgate.records.opening.reading import Reading
from ecgate.records.opening.summary import describe, summarize
from ecgate.records.signals.channel import kind
from ecgate.records.synthetic import synthesize

ECG = synthesize([("pvc", 20)], seed=1).signal
T = np.arange(len(ECG)) / 250
NOISE = np.random.default_rng(0).normal(size=len(ECG))
PHASE = T % 0.85
OTHERS = {
    "breathing": np.sin(1.5 * T),
    "pulse": PHASE**2 * np.exp(-PHASE / 0.07) * 300,
    "heart sounds": sum(
        np.exp(-(((PHASE - at) / 0.025) ** 2)) * np.sin(2 * np.pi * hz * PHASE)
        for at, hz in ((0.2, 25), (0.5, 33))
    ),
    "trigger": (PHASE < 0.04) * 5.0,
    "noise": NOISE,
    "hum": np.sin(2 * np.pi * 50 * T) + NOISE / 50,
}


@pytest.fixture
def edf(tmp_path):
    def write(**channels):
        signals = [
            edfio.EdfSignal(values, len(values) / 20, label=name, physical_dimension="mV")
            for name, values in channels.items()
        ]
        edfio.Edf(signals).write(tmp_path / "a.edf")
        return tmp_path / "a.edf"

    return write


@pytest.mark.parametrize("other", OTHERS)
def test_an_unnamed_ecg_is_known_by_its_signal(edf, said, refusal, other):
    recording = open_recording(edf(A=OTHERS[other], B=0.3 * ECG + 0.01 * NOISE + np.sin(T)))
    assert recording.lead().name == "B" and "took B by its signal" in said()
    assert describe(summarize(recording)).endswith("B") and recording.lead("A").name == "A"
    assert "give --lead one of A, B" in refusal(edf(A=OTHERS[other], B=0.01 * NOISE))


def test_real_pressure_and_breathing_are_no_ecg(data, tmp_path):
    import wfdb

    record = wfdb.rdrecord(data / "formats/wfdb/mixedsignals", channel_names=["Resp", "ABP", "Pleth", "V"])
    np.save(tmp_path / "a.npy", record.p_signal)
    assert open_recording(tmp_path / "a.npy", fs=record.fs, units="mV").default_lead == "column 4"


@pytest.mark.parametrize(
    "worse",
    [ECG + 0.15 * NOISE, 0.1 * ECG, np.where(T < 8, ECG, 0), 3 * NOISE, OTHERS["trigger"], 0 * T],
    ids=["noisy", "small", "comes off", "noise", "square", "flat"],
)
def test_best_is_the_clearest_lead(edf, said, worse):
    path = edf(I=worse, II=-ECG + 0.01 * NOISE, III=worse)
    assert api.read(path).name == "I" and api.read(path, lead="Best").name == "II"
    assert "II is the clearest of I, II, III" in said()


def test_a_slow_channel_is_left_aside(edf):
    summary = summarize(open_recording(edf(DC1=T[::10], X1=ECG)))
    assert [lead["name"] for lead in summary["leads"]] == ["X1"] and summary["skipped"] == ["DC1"]


def test_lead_names():
    leads = "D4 CM5 CC5 MV2 ML5 MCL V1-V2 V4R mod.V1 CS12 E-S LL-RA -aVR 誘導II ЭКГ".split()
    assert [name for name in leads if kind(name, "mV") != "ecg"] == []
    assert [name for name in "C3-A2 CH1 D13 A1 leads RSP100C".split() if kind(name, "mV") == "ecg"] == []


SMALL = 0.02 * NOISE
CAP = {f"{letter}{n}": SMALL for letter in "AD" for n in (1, 2, 3)}


@pytest.mark.parametrize(
    ("channels", "leads"),
    [
        (CAP | {"ECG": ECG}, ["ECG"]),
        ({"D1": ECG, "EKG": 0 * T}, ["EKG"]),
        ({"Fp1": SMALL, "CB1": 0.1 * ECG, "EEG EKG1-REF": ECG}, ["EEG EKG1-REF"]),
        ({"A1": SMALL, "V1": SMALL, "V2": SMALL, "ECG": ECG}, ["ECG"]),
        ({f"V{n}": SMALL for n in range(1, 11)} | {"ECG": ECG}, ["ECG"]),
        ({"C3-A2": SMALL, "V2": ECG}, ["V2"]),
        ({"C3-A2": SMALL, "II": 0 * T, "V2": 0 * T}, ["II", "V2"]),
        ({"D1": 0 * T, "aVR": 0 * T, "aVL": 0 * T}, ["D1", "aVR", "aVL"]),
        ({"D1": ECG, "D2": ECG}, ["D1", "D2"]),
    ],
    ids=lambda each: " ".join(each)[:30],
)
def test_a_name_that_could_be_either_needs_other_evidence(edf, channels, leads):
    assert [lead.name for lead in open_recording(edf(**channels)).leads] == leads


@pytest.mark.parametrize("names", [list(CAP), ["D1"], ["Fpz-Cz"], ["A1", "V1"]], ids=" ".join)
def test_an_eeg_alone_is_refused(edf, refusal, names):
    assert "--lead" in refusal(edf(**dict.fromkeys(names, SMALL)))


@pytest.mark.parametrize("others", [{}, {"ECG": SMALL}])
def test_lead_overrides_the_kind(edf, said, others):
    path = edf(**others, **{"EMG chin": ECG})
    np.testing.assert_allclose(api.read(path, lead="emg chin").read(), ECG, atol=1e-3)
    assert "took it because of --lead" in said()


@pytest.mark.parametrize("flag", ["LEADOFF", "ECG lead off", "LO+", "LeadOff II"])
def test_a_lead_is_missing_while_its_flag_is_set(edf, small_blocks, flag):
    off = (T >= 4) & (T < 9) | (T >= 18)
    recording = open_recording(edf(II=ECG, V1=ECG, **{flag: 1.0 * off[::25]}))
    assert (np.isnan(recording.lead().read()) == off).all()
    assert np.isnan(recording.lead("V1").read()).any() == (flag != "LeadOff II")


def test_a_lead_that_is_off_throughout_is_not_the_default(edf, said):
    assert api.read(edf(I=0 * T, II=ECG, **{"LeadOff I": 1.0 * (T > 0.5)})).name == "II"
    assert "marks lead I as off; took II" in said()


def test_lead_off_in_a_table_is_unreadable_and_no_asystole(tmp_path):
    off = T < 10
    np.savetxt(tmp_path / "a.csv", np.c_[ECG * ~off, off], "%g", ",", header="ecg_mV,lead_off", comments="")
    episodes = api.analyze(api.read(tmp_path / "a.csv", fs=250)).episodes
    assert episodes[0]["rhythm"] == "unreadable" and episodes[0]["end"] >= 10
    assert not {"asystole", "pause"} & {each["rhythm"] for each in episodes}


def test_a_header_of_challenge_2020(tmp_path):
    (tmp_path / "E9.mat").write_bytes(bytes(24) + np.rint(ECG * 1000).astype("<i2").tobytes())
    (tmp_path / "E9.hea").write_text(
        f"E9.mat 1 250 {len(ECG)} 05-May-2020 14:50:55\nE9.mat 16+24 1000/mV 16 0 0 0 0 II\n#Age: 60\n"
    )
    np.testing.assert_allclose(api.read(tmp_path / "E9.mat").read(), ECG, atol=5e-4)


@pytest.mark.parametrize(
    ("name", "options", "lead", "fs", "seconds"),
    [
        ("biosppy_two_labels.txt", {}, "ECG", 250, 12),
        ("biopac_two_channels.txt", {}, "ECG100C", 250, 12),
        ("biopac_count_row.txt", {}, "ECG100C", 250, 12),
        ("labchart_two_channels.txt", {}, "ECG", 250, 12),
        ("openbci_bursts_us.txt", {"units": "uV"}, "EXG Channel 0", 250, 8),
        ("openbci_bursts_ms.txt", {}, "column 2", 250, 15),
        ("watch_ja.csv", {}, "誘導I", 512, 15),
        ("watch_zh.csv", {}, "导联I", 512, 15),
        ("withings_signal.csv", {"units": "uV"}, "signal", 300, 15),
        ("slow_aux_channel.edf", {}, "X1", 250, 20),
        ("aecg_wrapped.xml", {"lead": "best"}, "II", 500, 10),
        ("waveform.dcm", {}, "II", 250, 10),
        ("val_only.mat", {"fs": 360, "gain": 200}, "val", 360, 10),
        ("ecg_fs.npz", {"units": "mV"}, "ecg", 360, 10),
    ],
)
def test_shared_cases(cases, said, name, options, lead, fs, seconds):
    taken = api.read(cases / "files" / name, **options)
    assert (taken.name, taken.fs, taken.duration_s) == (lead, fs, seconds)
    assert np.ptp(taken.read()) == pytest.approx(1.81, abs=0.03) and "warning" not in said()


@pytest.mark.parametrize(
    ("name", "options", "lead", "fs", "seconds", "beats"),
    [
        ("lead_off.edf", {}, "ECG1", 256, 60, 30),
        ("disconnected.dcm", {}, "II", 500, 10, 12),
        ("padding_zero.dcm", {}, "I", 500, 10, 12),
        ("eeg_cap_with_ecg.edf", {}, "ECG", 128, 10, 12),
        ("hospital_eeg.edf", {}, "EEG EKG1-REF", 128, 10, 12),
        ("ep_lab.txt", {"gain": 6553.6}, "I", 1000, 4, 11),
        ("opensignals.h5", {"gain": 21845}, "ECG", 200, 20, 24),
        ("sub-01_task-rest_physio.tsv.gz", {}, "cardiac", 250, 20, 24),
        ("ge_muse.xml", {}, "I", 250, 10, 12),
        ("holter.ecg", {}, "II", 200, 20, 24),
        ("kardia.atc", {}, "I", 300, 30, 36),
        ("sound_card.wav", {"gain": 20000}, "channel 1", 1000, 20, 24),
    ],
)
def test_shared_exports(cases, name, options, lead, fs, seconds, beats):
    taken = api.read(cases / "files" / name, **options)
    found = api.analyze(taken)
    assert (taken.name, taken.fs, taken.duration_s) == (lead, fs, seconds)
    assert len(found.beats) == pytest.approx(beats, abs=1)
    assert not {"asystole", "pause"} & {each["rhythm"] for each in found.episodes}


def test_auto_takes_the_clearest_leads_on_both_kinds_of_electrode_in_any_order(edf):
    noisy = {"I": 0.02, "II": 0.01, "III": 0.03, "V1": 0.05, "V2": 0.3}
    channels = {name: ECG + size * NOISE for name, size in noisy.items()} | {"V3": np.sign(T - 1), "Resp": T}
    for order in (list(channels), list(channels)[::-1]):
        path = edf(**{name: channels[name] for name in order})
        assert open_recording(path).several("auto").names == ["II", "I", "V1"]


def test_auto_leaves_out_flat_leads_and_copies_but_takes_something(edf):
    flat = np.sign(T - 1)
    assert open_recording(edf(I=flat, V1=ECG, II=ECG)).several("auto").names == ["II"]
    assert open_recording(edf(I=flat, II=flat)).several("AUTO").names == ["I"]


def test_leads_of_different_rates_stand_side_by_side(edf, small_blocks):
    path = edf(II=ECG, V1=ECG[::2])
    leads = Reading(leads="v1, 0").open_leads(path)[1]
    assert leads.names == ["V1", "II"]
    assert np.array_equal(leads.read(250), np.column_stack([lead.read(250) for lead in leads]))
    assert Reading(leads="V1,II").excerpt(path, 3, 2, 250).shape == (500, 2)


@pytest.mark.parametrize(
    ("wanted", "cause"), [("II,II", "twice"), ("II,", "1 to 3"), ("0,1,2,3", "1 to 3"), ("II,V9", "no lead")]
)
def test_a_wrong_list_of_leads_is_refused(edf, wanted, cause):
    with pytest.raises(api.InputError, match=cause):
        Reading(leads=wanted).open_leads(edf(II=ECG, V1=ECG))
