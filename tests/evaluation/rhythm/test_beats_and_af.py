"""Scoring and training of the beat and AF tasks, on small databases written for the purpose."""

import numpy as np
import pytest
import wfdb
from ecgate.evaluation.job import Job
from ecgate.evaluation.rhythm import af, beats
from ecgate.evaluation.rhythm import peers as beat_peers
from ecgate.evaluation.rhythm import training as rhythm_training
from ecgate.evaluation.rhythm.cases import Case, Rhythms, match
from ecgate.golden.config import Config
from ecgate.golden.engines import run_fixed
from ecgate.golden.model import Model
from ecgate.golden.results import AF
from ecgate.golden.rhythm.settings import RhythmSettings
from ecgate.records.synthetic import synthesize

MODEL = Model.load()
RULES = Model.load("rules")
NOTES = {"af": "(AFIB", "vt": "(VT"}


def write(folder, name, script, seed=0, signal=True, marks="atr"):
    ecg = synthesize(script, seed=seed)
    folder.mkdir(exist_ok=True)
    if signal:
        wfdb.wrsamp(name, 250, ["mV"], ["II"], ecg.signal[:, None], fmt=["16"], write_dir=str(folder))
    else:
        (folder / f"{name}.hea").write_text(f"{name} 0 250\n")
    rhythms = [(span.start, "+", NOTES.get(span.rhythm, "(N")) for span in ecg.spans]
    marked = [(time, label, "") for time, label in zip(*ecg.beats, strict=True)]
    files = {"atr": {"atr": sorted(rhythms + marked)}, "qrs": {"atr": rhythms, "qrs": marked}, None: {}}[
        marks
    ]
    for extension, rows in files.items():
        times, symbols, notes = zip(*rows, strict=True)
        samples = np.round(np.array(times) * 250).astype(int)
        wfdb.wrann(
            name, extension, samples, list(symbols), aux_note=list(notes), fs=250, write_dir=str(folder)
        )
    return folder / name


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder, script = tmp_path_factory.mktemp("rhythm") / "made", [("pvc", 20), ("vt", 8, 130), ("af", 50)]
    return [write(folder, f"r{seed}", script, seed) for seed in range(5)]


def rows(table):
    return {row["method"]: row for row in table.as_json()["rows"]}


def test_a_beat_is_matched_once_by_the_nearest_detection_within_150_ms():
    assert match(np.array([0.9, 1.02, 2.15, 3.16]), np.array([1.0, 2.0, 3.0])).tolist() == [-1, 0, 1, -1]
    assert match(np.array([1.0]), np.zeros(0)).tolist() == [-1]


def test_vf_is_left_out_and_fusion_counts_neither_way():
    vf, times = np.arange(2500) > 1400, np.arange(1.0, 8)
    case = Case("db/r", np.zeros(2500), times, np.array(list("NVEFNVN")), Rhythms.throughout(""), vf, vf)
    counts = beats.count_beats(case, np.array([1, 2, 3, 4, 4.5, 8]), np.array(list("VVSVVV")))
    assert +counts == {
        "beats": 5,
        "detections": 5,
        "found": 4,
        "V beats": 2,
        "V labels": 3,
        "V found": 1,
        "S labels": 1,
    }


def test_af_counts_by_the_second_without_flutter():
    rhythms = Rhythms(np.array([-np.inf, 2.5, 5.5]), np.array(["(N", "(AFIB", "(AFL"]))
    counts = af.count_seconds(np.array([0, 1, 0, 1, 1, 1, 1], bool), rhythms)
    assert counts == {"AF": 3, "AF found": 2, "other": 2, "other cleared": 1}


def test_beat_tables_name_the_detectors_that_were_skipped(records, tmp_path, monkeypatch):
    monkeypatch.setattr(beat_peers, "installed", list)
    found, labelled, prompt, runs = beats.evaluate(records, Job(RULES, out=tmp_path))
    for method in beats.OURS, beats.CROSS_VALIDATED:
        assert (
            min(rows(table)[method][name] for table in (found, labelled) for name in ("Se %", "PPV %")) > 95
        )
        assert rows(runs)[method]["as VT"] == rows(runs)[method]["episodes"] == len(records)
    assert rows(prompt)[beats.OURS]["Se %"] > 90
    assert "sleepecg was skipped" in found.as_text() and "NeuroKit2 was skipped" in found.as_text()
    assert len((tmp_path / "beats.csv").read_text().splitlines()) == 1 + 2 * len(records)


def test_a_peer_is_scored_in_the_same_run(records, monkeypatch):
    pytest.importorskip("sleepecg")
    monkeypatch.setattr(beat_peers, "installed", lambda: ["sleepecg"])
    assert rows(beats.evaluate(records[:1], Job(RULES))[0])["sleepecg"]["Se %"] > 80
    assert not beat_peers.detect("sleepecg", np.full(2500, np.nan)).size


def test_af_is_scored_from_signals_beat_times_and_short_recordings(records, tmp_path):
    timed = write(tmp_path / "timed", "t", [("sinus", 300), ("af", 300)], signal=False, marks="qrs")
    short = [write(tmp_path / "short", name, [(name, 30)], marks=None) for name in ("af", "sinus")]
    (tmp_path / "short" / "REFERENCE.csv").write_text("af,A\nsinus,N\n")
    assert all(map(af.applies, [timed, *short])) and not any(map(beats.applies, [timed, *short]))
    by_duration, by_recording, _ = map(
        rows, af.evaluate([records[0], timed, *short], Job(RULES, out=tmp_path))
    )
    assert set(by_duration) == {"rr", "band", "rr, beat times"}
    assert by_duration["rr, beat times"]["Se %"] > 90 and by_duration["rr, beat times"]["Sp %"] == 100
    assert (by_recording["rr"]["AF %"], by_recording["rr"]["normal %"], by_recording["rr"]["F1 %"]) == (
        100,
        0,
        100,
    )


def test_training_ignores_the_order_of_records_and_the_weights_it_is_given(records):
    given = RhythmSettings(pause_s=2)
    first = rhythm_training.train(records[:2], given, Config())
    blank = given.replace(qrs_weights=[0] * len(given.qrs_weights))
    assert first == rhythm_training.train(records[1::-1], blank, Config())
    assert first.pause_s == 2 and first.af_weights != given.af_weights


def test_what_the_records_cannot_teach_stays(tmp_path):
    given = RhythmSettings()
    fitted = rhythm_training.train([write(tmp_path / "plain", "r", [("sinus", 20)])], given, Config())
    assert (fitted.af_weights, fitted.ventricular_shape) == (given.af_weights, given.ventricular_shape)


@pytest.mark.parametrize("gain", [1, -0.4])
@pytest.mark.parametrize("name", ["106", "119", "208"])
def test_real_beats(data, name, gain):
    case = Case.read(data / "mitdb" / name)
    results = run_fixed(gain * case.millivolts, MODEL, Config())
    counts = beats.count_beats(case, results.beat_time, results.beat_class)
    assert counts["found"] > 0.995 * max(counts["beats"], counts["detections"])
    assert counts["V found"] > 0.9 * max(counts["V beats"], counts["V labels"])
    assert results.flag(AF).mean() < 0.03
