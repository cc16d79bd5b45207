"""Several leads and cross-validation through `evaluate`, on five synthetic patients."""

import numpy as np
import pytest
import wfdb
from ecgate.api import Config, InputError, Model
from ecgate.evaluation import folds, tasks
from ecgate.evaluation.annotations import record_name
from ecgate.records.opening.discover import find_records
from ecgate.records.synthetic import synthesize
from ecgate.records.writing.writer import Recorder


def write(path, sinus_s, seed):
    """The first lead is lost, so only the second can score."""
    ecg = synthesize([("sinus", sinus_s), ("vf", 20)], seed=seed)
    with Recorder(path, ["I", "II"], 250) as recorder:
        recorder.write(np.c_[np.where(np.arange(len(ecg.signal)) < 250, ecg.signal, np.nan), ecg.signal])
        for t in ecg.beats.times:
            recorder.beat(t)
        recorder.rhythm(0, "sinus")
        recorder.rhythm(sinus_s, "VF")


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clinic")
    for n in range(5):
        write(folder / f"p{n}.hea", 20, n)
    return folder


@pytest.fixture(scope="module")
def models(clinic, tmp_path_factory):
    """As `train --fold` makes them, but for the fitting itself."""

    def fit(records, base, *_, **__):
        return base.replace(trained_on=dict.fromkeys(map(record_name, records), "0"))

    options = {"base": Model.load("rules"), "config": Config()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tasks.shock_training, "train", fit)
        out = tmp_path_factory.mktemp("models")
        made = [tasks.train([clinic], out=out / f"{k}.json", fold=k, **options) for k in range(1, 6)]
        assert tasks.train([clinic], out=out / "1.json", hold_out=True, **options) == made[0]
    return made


def evaluate(paths, names, model, **options):
    found = tasks.evaluate(paths, names, model=model, config=Config(), **options)
    return {table.title: table.as_json()["rows"] for _, table in found}


def test_each_record_goes_to_the_model_that_has_not_seen_it(clinic, models):
    records = find_records([clinic])
    for some, given in (records, models), (records[3:], models), (records, models[::-1]):
        assigned = folds.assign(some, given)
        assert len({model.name for model in assigned.values()}) == len(some)
        assert not any(record_name(record) in model.trained_on for record, model in assigned.items())
    everyone = models[0].trained_on | models[1].trained_on
    with pytest.raises(InputError, match="all 5 models"):
        folds.assign(records, [model.replace(trained_on=everyone) for model in models])


def test_the_tables_pool_the_folds_and_use_the_leads(clinic, models):
    deaf = models[0].replace(vf=models[0].vf.replace(threshold=100.0))
    tables = evaluate([clinic], ["shock", "af", "events"], [deaf, *models[1:]], leads="I,II")
    (vf,) = (row for row in tables["Events"] if row["kind"] == "VF")
    assert (vf["method"], vf["episodes"], vf["found"], vf["false"]) == ("ecgate, cross-validated", 5, 4, 0)
    assert tables["False shock advice"][0].items() >= {"patients": "cross-validated", "records": 5}.items()
    assert [row["method"] for row in tables["AF by duration"]] == ["rr, cross-validated", "band"]


def test_ec57_scores_the_annotation_files_that_it_writes(tmp_path):
    write(record := tmp_path / "nstdb" / "118e_6.hea", 330, 0)
    tables = evaluate([record], ["ec57"], Model.load("rules"), leads="auto", out=tmp_path)
    marked = wfdb.rdann(str(record.with_suffix("")), "atr")
    own, gross, average = tables["EC57, beats: nstdb"]
    assert own["QRS TP"] + own["QRS FN"] == np.count_nonzero(marked.sample >= 300 * 250) - 1
    assert own["QRS Se %"] == gross["QRS Se %"] == average["QRS Se %"] > 95
    assert tables["EC57, noise stress test"][0]["SNR dB"] == -6
    assert wfdb.rdann(str(tmp_path / "ec57" / "nstdb" / "118e_6"), "ecgate").symbol[-2:] == ["[", "]"]


@pytest.mark.parametrize(
    ("names", "count", "options", "cause"),
    [
        (["beats"], 2, {}, "5 different"),
        (["beats"], 5, {"hold_out": True}, "--model once"),
        (["beats"], 1, {"leads": "II,V1"}, "no lead 'V1'"),
        (["networks"], 1, {"leads": "auto"}, "without --leads"),
        (["ec57"], 1, {}, "5 min"),
    ],
)
def test_refusals(clinic, models, names, count, options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate([clinic], names, models[:count], **options)
