import numpy as np
import pytest
from ecgate.analysis.resting.ecg import RestingEcg
from ecgate.analysis.resting.leads import LIMB_LEADS, STANDARD_LEADS, standard_name
from ecgate.analysis.resting.measure import measure
from ecgate.common.errors import InputError
from ecgate.records.opening.reader import open_recording
from ecgate.records.synthetic import synthesize

FS = 500
T = np.arange(10 * FS) / FS


def drawn(pr=0.16, qrs=0.10, qt=0.40, axis=45, period=0.8, p_mv=0.15):
    """Half-sine waves, whose boundaries are known exactly."""

    def wave(start, length):
        phase = ((T - 0.3 - start) % period) / length
        return np.where(phase < 1, np.sin(np.pi * phase), 0)

    x = p_mv * wave(-pr, 0.1) + wave(0, qrs) + 0.3 * wave(qt - 0.18, 0.18)
    one, two = np.cos(np.radians(axis)), np.cos(np.radians(axis - 60))
    noise = 0.003 * np.random.default_rng(1).standard_normal((8, len(T)))
    limbs = {
        name: (a * one + b * two) * x + a * noise[0] + b * noise[1] for name, (a, b) in LIMB_LEADS.items()
    }
    return limbs | {f"V{n}": (n - 2.5) / 2 * x + noise[n + 1] for n in range(1, 7)}


def intervals(found):
    return [found.pr_ms, found.qrs_ms, found.qt_ms]


@pytest.fixture(scope="module")
def sinus():
    return synthesize([("sinus", 10)], fs=FS).leads


@pytest.mark.parametrize("change", [{"pr": 0.28}, {"pr": 0.14}, {"qrs": 0.16}, {"qt": 0.52}, {"qt": 0.32}])
def test_intervals_follow_the_waves(change):
    expected = 1000 * np.array(list(({"pr": 0.16, "qrs": 0.10, "qt": 0.40} | change).values()))
    usual, found = intervals(measure(drawn(), FS)), intervals(measure(drawn(**change), FS))
    assert np.subtract(found, usual) == pytest.approx(expected - [160, 100, 400], abs=8)
    assert found == pytest.approx(expected, abs=32)  # smoothing widens these sharp corners


def test_rate_and_corrections():
    found = measure(drawn(period=0.75), FS)
    assert found.heart_rate_bpm == pytest.approx(80, abs=0.2)
    assert found.qtc_ms == pytest.approx(found.qt_ms / 0.75 ** (1 / 2), abs=1)
    assert found.qtc_fridericia_ms == pytest.approx(found.qt_ms / 0.75 ** (1 / 3), abs=1)
    assert found.notes == ()


@pytest.mark.parametrize("axis", [-120, -45, 10, 45, 100, 170])
def test_axis(axis):
    leads = drawn(axis=axis)
    assert measure(leads, FS).axis_deg == pytest.approx(axis, abs=2)
    assert measure({name: leads[name] for name in ("I", "aVF")}, FS).axis_deg == pytest.approx(axis, abs=2)


def test_wrong_gains_warn_and_change_nothing(sinus):
    right, wrong = measure(sinus, FS), measure({name: x / np.ptp(x) for name, x in sinus.items()}, FS)
    assert intervals(wrong) == intervals(right)
    assert wrong.axis_deg == pytest.approx(right.axis_deg, abs=1)
    assert "I + III = II" in wrong.notes[0] and "--gain" in wrong.notes[0]


def test_inverted_limb_lead_gives_no_axis(sinus):
    found = measure(sinus | {"II": -sinus["II"]}, FS)
    assert found.axis_deg is None and "I + III = II" in found.notes[0]


@pytest.mark.parametrize("step", [("af", 10), ("af", 10, 150), ("vt", 10)])
def test_no_pr_without_p_waves(step):
    ecg = synthesize([step], fs=FS)
    found = measure(ecg.leads, FS)
    assert found.pr_ms is None and found.qrs_ms
    assert found.beats_s == pytest.approx(ecg.beats.times, abs=0.05)


def test_no_pr_in_junctional_rhythm_or_flutter():
    leads = drawn(p_mv=0, period=0.88)
    assert measure(leads, FS).pr_ms is None
    saw = 0.15 * np.sin(2 * np.pi * T / 0.22) + 0.05 * np.sin(4 * np.pi * T / 0.22)
    assert measure({name: leads[name] + saw for name in STANDARD_LEADS[6:]}, FS).pr_ms is None


@pytest.mark.parametrize("rhythm", ["vf", "asystole"])
def test_nothing_without_beats(rhythm):
    found = measure(synthesize([(rhythm, 10)], fs=FS).leads, FS)
    assert [found.heart_rate_bpm, found.axis_deg, *intervals(found)] == [None] * 5


@pytest.mark.parametrize(
    "lead", [0 * T, np.nan * T, np.sin(2 * np.pi * 50 * T), T, np.random.default_rng(0).normal(size=len(T))]
)
def test_nothing_from_what_is_no_ecg(lead):
    found = measure({"II": lead}, FS)
    assert found.qrs_ms is None and found.notes


@pytest.mark.parametrize("rhythm", ["pvc", "bigeminy"])
def test_ectopics_are_left_out(sinus, rhythm):
    found = measure(synthesize([(rhythm, 10)], fs=FS).leads, FS)
    assert intervals(found) == pytest.approx(intervals(measure(sinus, FS)), abs=8)


@pytest.mark.parametrize("fs", [200, 360, 486.19, 1000])
def test_any_rate(sinus, fs):
    found = measure(synthesize([("sinus", 10)], fs=fs).leads, fs)
    assert intervals(found) == pytest.approx(intervals(measure(sinus, FS)), abs=8)


@pytest.mark.parametrize("mains_hz", [48.4, 60])
def test_hum_drift_gaps_and_loose_electrodes(sinus, mains_hz):
    spoiled = {
        name: x + 0.3 * np.sin(2 * np.pi * mains_hz * T) + np.sin(T) + 200 for name, x in sinus.items()
    }
    spoiled = {name: x for name, x in spoiled.items() if name not in ("III", "aVR", "aVL", "aVF")}
    spoiled |= {"V2": np.random.default_rng(0).standard_normal(len(T)), "V3": 0 * T}
    for x in spoiled.values():
        x[2000:2700] = np.nan
    found, clean = measure(spoiled, FS), measure(sinus, FS)
    assert intervals(found) == pytest.approx(intervals(clean), abs=10)
    assert found.heart_rate_bpm == pytest.approx(clean.heart_rate_bpm, abs=2)
    assert not {"V2", "V3"} & set(found.leads)


def test_a_lead_that_comes_and_goes_is_left_out(sinus):
    loose = np.where(T % 2.5 < 1.2, 0, sinus["V6"] + 2 * np.sign(np.sin(9 * T)))
    found = measure(sinus | {"V6": loose}, FS)
    assert intervals(found) == pytest.approx(intervals(measure(sinus, FS)), abs=8)
    assert "V6" not in found.leads and "V6" in found.notes[0]


@pytest.mark.parametrize("bpm", [211, 280])
def test_fast_narrow_rhythms(sinus, bpm):
    found = measure({"II": sinus["II"]}, FS * bpm / 72)
    assert found.heart_rate_bpm == pytest.approx(bpm, rel=0.02)


def test_flutter_is_no_fast_rhythm():
    wave = np.sin(2 * np.pi * 4 * T)
    assert measure({"II": wave + 0.2 * wave**2}, FS).heart_rate_bpm is None


def test_other_leads_are_not_counted_among_the_twelve(sinus):
    found = measure({f"ECG {n}": x for n, x in enumerate(sinus.values())}, FS)
    assert found.notes[0].startswith("measured on 12 leads, not the standard 12")


def test_shared_cases(cases):
    loose, fast = (
        RestingEcg.read(open_recording(cases / "files" / name)).measurements
        for name in ("loose_v6", "fast_211_measure.edf")
    )
    assert loose.qrs_ms == pytest.approx(82, abs=2) and "V6" not in loose.leads
    assert fast.heart_rate_bpm == pytest.approx(211, abs=1)


def test_one_lead_says_what_is_missing(sinus):
    found = measure({"ECG": sinus["II"]}, FS)
    assert all(intervals(found)) and found.axis_deg is None
    assert "two limb leads" in found.notes[-1]


def test_names():
    names = ["avr", "ECG II", "Lead V1", "MLII", "DIII", "vx"]
    assert [standard_name(name) for name in names] == ["aVR", "II", "V1", "II", "III", "vx"]


@pytest.mark.parametrize(
    ("leads", "fs"),
    [({}, FS), ({"I": T, "II": T[1:]}, FS), ({"I": T[:99]}, FS), ({"I": T}, 0), ({"I": [T]}, FS)],
)
def test_bad_input(leads, fs):
    with pytest.raises(InputError):
        measure(leads, fs)


def test_overload_is_a_gap(sinus):
    found = measure({"II": np.where(T < 1.7, 400, sinus["II"])}, FS)
    assert found.heart_rate_bpm == pytest.approx(72, abs=2) and min(found.beats_s) > 2


def test_onset_of_vf_gives_no_absurd_qrs():
    leads = {"II": np.where(T < 4, drawn()["II"], np.sin(2 * np.pi * 4 * T))}
    assert (measure(leads, FS).qrs_ms or 0) <= 280
