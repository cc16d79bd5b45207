import numpy as np
import pytest
import wfdb
from ecgate.api import Config, Model
from ecgate.evaluation import tasks
from ecgate.evaluation.arrest.mixing import mixed, rms_mv
from ecgate.evaluation.arrest.resuscitations import Resuscitation
from ecgate.evaluation.resampling import lower_limit
from ecgate.records.compressions import artefact
from ecgate.records.synthetic import synthesize


def write(path, millivolts):
    path.parent.mkdir(exist_ok=True)
    wfdb.wrsamp(path.name, 250, ["mV"], ["pads"], millivolts[:, None], fmt=["16"], write_dir=str(path.parent))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, runs = tmp_path_factory.mktemp("arrest"), [(6, 30), (38, 62), (72, 96)]
    write(folder / "cases/a", synthesize([("asystole", 34), ("vf", 72)], compressions=runs).signal)
    rows = [f"a,compressions,{start},{end}" for start, end in runs]
    (folder / "cases/events.csv").write_text("\n".join(["record,event,start_s,end_s", *rows]))
    for n, gain in enumerate([1, 0.5, 0.1]):
        write(folder / f"strips/s{n}", gain * synthesize([("vf", 9)], seed=n).signal)
        wfdb.wrann(f"s{n}", "atr", np.array([0]), ["["], write_dir=str(folder / "strips"))
    return folder


def test_a_run_is_labelled_where_the_pauses_on_both_sides_agree(folder):
    case = Resuscitation.read(folder / "cases/a")
    assert case.beneath[1:] == ["VF", "VF"] and case.beneath[0] == "unknown" and not case.artefacts


def test_the_task_scores_strips_mixtures_and_whole_cases(folder):
    found = tasks.evaluate(
        [folder / "strips", folder / "cases"], ["arrest"], model=Model.load(), config=Config()
    )
    strips, mixtures, _, whole = (table.as_json()["rows"] for _, table in found)
    assert [(row["VF"], row["strips"]) for row in strips[:2]] == [("coarse", 2), ("fine", 1)] and strips[0][
        "Se %"
    ] == 100
    assert [row["SNR, dB"] for row in mixtures] == [6, 0, -6, -12] * 2
    assert [row["compressions"] for row in whole] == ["ECG alone", "told"] and whole[1]["known %"] == 100


def test_an_artefact_has_its_rate_and_a_mixture_its_snr():
    t, vf = np.arange(7500) / 250, synthesize([("vf", 30)]).signal
    wave = artefact(t, 100, np.random.default_rng(0))
    lags = np.arange(100, 220)
    assert lags[np.argmin([np.abs(wave[lag:] - wave[:-lag]).mean() for lag in lags])] == pytest.approx(
        150, abs=5
    )
    assert rms_mv(mixed(vf, wave, -6) - vf) / rms_mv(vf) == pytest.approx(2, abs=0.01)


def test_few_records_without_a_mistake_prove_little():
    assert lower_limit([1] * 10, [1] * 10) == pytest.approx(100 * 0.1**0.1)
    assert lower_limit([1000, 1000, 0], [1000] * 3) < 40
