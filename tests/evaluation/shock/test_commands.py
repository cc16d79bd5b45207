"""Training and evaluation from end to end, on a small synthetic database and on the real ones."""

import json
import shutil

import numpy as np
import pytest
import wfdb
from ecgate.common.errors import InputError
from ecgate.evaluation import tasks
from ecgate.evaluation.shock import training as shock_training
from ecgate.evaluation.shock.scoring import Scored, median_delay, se_and_sp
from ecgate.golden.config import Config
from ecgate.golden.model import Model
from ecgate.records.opening.discover import find_records
from ecgate.records.synthetic import synthesize


def write(folder, name, millivolts, marks=None):
    wfdb.wrsamp(name, 250, ["mV"], ["ECG"], millivolts[:, None], fmt=["16"], write_dir=str(folder))
    if marks:
        samples = 250 * np.array(list(marks))
        wfdb.wrann(
            name, "atr", samples, ["+"] * len(marks), aux_note=list(marks.values()), write_dir=str(folder)
        )


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clinic")
    for n in range(3):
        script = [("sinus", 30, 60 + 20 * n), ("vf", 30, 260 + 40 * n), ("asystole", 12)]
        write(folder, f"p{n}", synthesize(script, seed=50 + n).signal, {0: "(N", 30: "(VF", 60: "(ASYS"})
    return folder


def train(paths, out, base="default", **options):
    return tasks.train(paths, base=Model.load(base), config=Config(), out=out, **options)


def evaluate(paths, model, **options):
    found = tasks.evaluate(paths, ["shock"], model=model, config=Config(), **options)
    return {table.title: table for _, table in found}


def titled(tables, words):
    (table,) = (table for title, table in tables.items() if words in title)
    return table


@pytest.fixture(scope="module")
def trained(clinic, tmp_path_factory):
    return train([clinic], tmp_path_factory.mktemp("model") / "mine.json")


def test_the_commands_train_the_same_model_in_any_order_and_score_it(ecgate, clinic, trained, tmp_path):
    done = ecgate("train", clinic / "p2.hea", clinic, "--out", "mine.json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert Model.load(tmp_path / "mine.json") == trained

    options = "--task", "shock", "--model", "mine.json", "--json", "--out", "plots"
    done = ecgate("evaluate", clinic, *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    first, *others = map(json.loads, done.stdout.splitlines())
    assert "cross-validated" in first["title"] and "trained on 3 of these 3" in first["notes"][-1]
    figures = {row["class"]: row["%"] for row in first["rows"]}
    assert min(figures["VF"], figures["other rhythms, pooled"], figures["asystole"]) > 90
    assert [len(table["rows"]) for table in others if "published methods" in table["title"]] == [8]
    assert (tmp_path / "plots" / "shock_roc.png").read_bytes().startswith(b"\x89PNG")


def test_no_fold_is_trained_on_its_own_records(clinic):
    examples = [shock_training.read_example(each, Config()) for each in find_records([clinic])]
    cases = [each.case for each in examples]
    models = shock_training.cross_fit(examples, shock_training.split(cases), Model.load("classic"))
    assert not any(case.seen_by(model) for case, model in zip(cases, models, strict=True))


def test_a_training_record_is_recognised_in_another_folder(clinic, trained, tmp_path):
    shutil.copytree(clinic, tmp_path / "moved")
    assert titled(evaluate([tmp_path / "moved" / "p0"], trained), "on its own training records")


def test_the_threshold_follows_the_wanted_specificity(clinic, tmp_path):
    low, high = (train([clinic], tmp_path / "m.json", "classic", specificity=each) for each in (60, 100))
    assert low.vf.threshold < high.vf.threshold
    assert titled(evaluate([clinic], high), "fixed engine").rows[1][2] > 98


def test_studies(clinic, tmp_path):
    write(tmp_path, "hiss", np.random.default_rng(0).normal(size=5000))
    tables = evaluate([clinic], Model.load("classic"), studies=["ablation"], noise=tmp_path)
    assert "with RR-sized segments" in [row[0] for row in titled(tables, "Ablation").rows]
    changed = {row[0]: row[1] for row in titled(tables, "disturbances").rows}
    assert changed["300 mV offset"] == 0 < changed["hiss at 0 dB"]


def test_records_without_vf_are_scored_but_cannot_train(tmp_path):
    write(tmp_path, "calm", synthesize([("sinus", 20)]).signal, {0: "(N"})
    assert titled(evaluate([tmp_path], Model.load()), "on 1 unseen").rows[0][2] == 100
    with pytest.raises(InputError, match="needs 8 s of VF"):
        train([tmp_path], tmp_path / "m.json")
    assert not (tmp_path / "m.json").exists()


def test_bad_requests_are_refused(clinic, tmp_path):
    write(tmp_path, "bare", np.sin(np.arange(1000.0)))
    with pytest.raises(InputError, match="no record suits"):
        evaluate([tmp_path], Model.load())
    with pytest.raises(InputError, match="no such record"):
        evaluate([tmp_path / "missing"], Model.load())
    with pytest.raises(InputError, match="choose from"):
        evaluate([clinic], Model.load(), studies=["astrology"])
    with pytest.raises(InputError, match="specificity"):
        train([clinic], tmp_path / "m.json", specificity=0.99)
    with pytest.raises(InputError, match="is an input"):
        train([clinic], clinic / "p0.atr")


@pytest.fixture(scope="module")
def examples(data):
    records = find_records(data / name for name in ("benini", "cudb", "mitdb", "nsrdb", "vfdb"))
    return sorted(
        (shock_training.read_example(each, Config()) for each in records), key=lambda e: e.case.name
    )


def test_training_remakes_the_shipped_codebooks_and_meets_the_goals_on_other_patients(examples):
    for shipped in Model.load("classic"), Model.load("default"):
        remade = shock_training.fit(
            [each for each in examples if each.case.name in shipped.trained_on], shipped
        )
        assert remade.trained_on == shipped.trained_on
        same = [(each.scores(remade.vf) > 0) == (each.scores(shipped.vf) > 0) for each in examples]
        assert np.concatenate(same).mean() > 0.9998  # another BLAS may round the last digit differently

    models = shock_training.cross_fit(
        examples, shock_training.split([e.case for e in examples]), Model.load()
    )
    scored = [Scored(each.case, each.scores(own.vf)) for each, own in zip(examples, models, strict=True)]
    se, sp = se_and_sp(scored)
    assert se >= 92 and sp >= 98.5 and median_delay(scored) <= 5
