import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import wfdb
from ecgate import api
from ecgate.analysis.analyzer import Analyzer
from ecgate.golden.engines import run_fixed, run_float
from ecgate.records.opening.reader import find_records, read_lead
from ecgate.records.opening.reading import Reading
from ecgate.records.synthetic import demo_ecg, synthesize
from ecgate.records.writing.writer import Recorder
from ecgate.sim.regression.agreement import Agreement, agreement


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """Sinus rhythm into VF at 20 s, as WFDB records at three rates."""
    folder = tmp_path_factory.mktemp("records")
    for fs in (128, 360, 1000):
        with Recorder(folder / f"at{fs}.hea", ["II"], fs) as recorder:
            recorder.write(demo_ecg(fs).signal[: int(39.5 * fs)])
    return [folder / f"at{fs}" for fs in (1000, 128, 360)]


def lines(done):
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture(scope="module")
def fixed(ecgate, records):
    return lines(ecgate("analyze", "--json", *records))


def test_json_keeps_the_contract_at_any_rate(fixed):
    assert [result["record"] for result in fixed] == ["at1000", "at128", "at360"]
    truth = demo_ecg().beats.times
    for result in fixed:
        assert (result["engine"], result["model"], result["duration_s"]) == ("fixed", "default", 39.5)
        assert [second["t"] for second in result["seconds"]] == list(range(1, 40))
        assert result["seconds"][9].keys() >= {"t", "shock", "score", "poles", "af", "rhythm"}
        assert [pole.keys() for pole in result["seconds"][9]["poles"]] == [{"hz", "radius"}] * 2
        ((start, end),) = [
            (each["start"], each["end"]) for each in result["episodes"] if each["rhythm"] == "VF"
        ]
        assert 20 <= start <= 26 and end == 39
        beats = np.array([beat["t"] for beat in result["beats"]])
        assert np.abs(beats[:, None] - truth[1:-1]).min(0).max() < 0.02


def test_rtl_equals_fixed_and_float_agrees(ecgate, records, fixed):
    (rtl,), (real,) = (
        lines(ecgate("analyze", "--json", "--engine", name, records[0])) for name in ("rtl", "float")
    )
    assert rtl == fixed[0] | {"engine": "rtl"}
    assert [s["rhythm"] for s in real["seconds"]] == [s["rhythm"] for s in rtl["seconds"]]


def test_jobs_and_a_dask_cluster_give_the_same(ecgate, records, fixed):
    from distributed import LocalCluster

    done = ecgate("analyze", "--json", "--jobs", 2, *records)
    assert lines(done) == fixed and done.stderr.count("lead II") == 3
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        assert lines(ecgate("analyze", "--json", "--scheduler", cluster.scheduler_address, *records)) == fixed


def test_bad_files_get_a_line_each_and_the_others_finish(ecgate, records, tmp_path):
    shutil.copy(records[1].with_suffix(".hea"), tmp_path)
    (tmp_path / "at128.dat").write_bytes(records[1].with_suffix(".dat").read_bytes()[:999])
    done = ecgate("analyze", tmp_path / "missing", tmp_path / "at128", records[2])
    errors = [line for line in done.stderr.splitlines() if line.startswith("ecgate: ")]
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert len(errors) == 2 and "missing" in errors[0] and "at128" in errors[1]
    assert "at360" in done.stdout and "shock advised" in done.stdout


def test_annotations_open_in_wfdb(ecgate, records, fixed, tmp_path):
    assert ecgate("analyze", records[2], "--annotations", tmp_path).returncode == 0
    marks = wfdb.rdann(str(tmp_path / "at360"), "ecgate")
    beats = marks.sample[np.isin(marks.symbol, ["N", "V"])] / 360
    (vf,) = [event for event in fixed[2]["events"] if event["kind"] == "VF"]
    assert (vf["priority"], vf["end"], vf["ongoing"]) == ("high", 39, True) and vf["start"] < vf[
        "raised"
    ] < 27
    assert beats == pytest.approx(
        [beat["t"] for beat in fixed[2]["beats"] if beat["t"] < vf["start"]], abs=0.003
    )
    assert marks.symbol[-2:] == ["[", "]"] and marks.sample[-2] == 360 * vf["start"]
    assert "(VF" in [note.rstrip("\0") for note in marks.aux_note]


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_chunks_give_the_same_as_one_piece(engine, ecg):
    cuts = np.sort(np.random.default_rng(0).integers(0, len(ecg), 30))
    whole, cut = (
        Analyzer(engine).samples("x", blocks, 20).as_json() for blocks in ([ecg], np.split(ecg, cuts))
    )
    assert whole == cut


def test_a_decision_uses_only_the_samples_before_it(ecg):
    assert api.analyze(ecg[:3750], 250).seconds == api.analyze(ecg, 250).seconds[:15]


def test_a_gap_stays_on_the_clock_and_clipping_is_reported(ecg, caplog):
    signal = ecg.copy()
    signal[1000:1250], signal[2000:2010] = np.nan, 600
    seconds = api.analyze(signal, 250).seconds
    assert len(seconds) == 20 and seconds[4]["rhythm"] == seconds[8]["rhythm"] == "unreadable"
    assert "10 samples clip" in caplog.text


def test_longer_segments_still_give_a_result_per_second(ecg):
    seconds = api.analyze(ecg, 250, config=api.Config(segment=250)).seconds
    assert len(seconds) == 20 and seconds[0]["rhythm"] == "unreadable"
    assert seconds[1]["poles"] == seconds[2]["poles"] != seconds[3]["poles"]


def test_one_signal_saved_six_ways_gives_one_rhythm(data):
    def rhythms(path):
        options = {"fs": 250, "gain": 150} if "arduino" in path.name else {}
        return [second["rhythm"] for second in api.analyze(api.read(path, **options)).seconds]

    folder = data / "formats" / "onset"
    found = {path.name: rhythms(path) for path in folder.iterdir()}
    assert len(found) == 6 and found["clean.csv"][-1] == "VF"
    assert found == dict.fromkeys(found, found["clean.csv"])


@pytest.mark.parametrize("model", ["classic", "default"])
def test_fixed_agrees_with_float_on_cudb(data, model):
    total, given = Agreement(), (api.Model.load(model), api.Config(), "vf")
    for signal in map(read_lead, find_records([data / "cudb"])):
        total += agreement(run_float(signal, *given), run_fixed(signal, *given))
    assert total.percent()["decisions"] >= 99.5 and total.percent()["poles"] >= 99


def test_a_second_lead_keeps_a_flat_one_from_being_asystole(ecgate, tmp_path):
    beating = synthesize([("sinus", 30)]).signal
    fading = np.where(
        np.arange(len(beating)) < 2500, beating, np.random.default_rng(0).normal(0, 0.005, 7500)
    )
    with Recorder(path := tmp_path / "a.hea", ["II", "V1"], 250) as recorder:
        recorder.write(np.c_[fading, beating])
    (both,) = lines(
        done := ecgate("analyze", path, "--leads", "II,V1", "--json", "--report", tmp_path / "a.html")
    )
    assert (both["leads"], both["events"]) == (["II", "V1"], []) and "hint" not in done.stderr
    assert all(f">{name}</text>" in (tmp_path / "a.html").read_text() for name in both["leads"])
    assert api.analyze(api.read_leads(path, "II,V1")).seconds == both["seconds"]
    assert api.analyze(np.c_[beating, fading], 250).events == []
    with pytest.raises(api.InputError, match="one lead"):
        api.analyze(api.read_leads(path), design="vf")


def test_one_lead_of_several_draws_a_hint(tmp_path, ecg, caplog):
    with Recorder(path := tmp_path / "a.hea", ["II", "V1"], 250) as recorder:
        recorder.write(np.c_[ecg, ecg])
    caplog.set_level("INFO", "ecgate")
    for reading, hints in (Reading(lead="II"), 0), (Reading(), 1):
        (analysis,) = Analyzer().batch([path], reading)
        assert analysis.leads == ("II",) and caplog.text.count("--leads auto") == hints


def test_the_vf_design_has_events_too(ecg):
    analysis = api.analyze(ecg, 250, design="vf")
    (event,) = analysis.events
    assert event["kind"] == "VF" and event["raised"] == analysis.results.shock.argmax() + 1


def test_a_rate_beyond_the_range_is_named():
    spikes = np.exp(-(((np.arange(5000) / 250 % 0.11 - 0.05) / 0.005) ** 2))
    analysis = api.analyze(spikes, 250)
    assert analysis.seconds[-1]["too_fast"] and "beyond the range of 300 bpm" in analysis.summary()


def test_help_loads_no_machinery():
    script = "import sys, ecgate.cli.main; print(sorted({'numpy', 'rich', 'amaranth', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
