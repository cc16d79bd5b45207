"""The databases' labels, the set-aside fifth, and training the networks from end to end."""

import json

import numpy as np
import pytest
import wfdb
from ecgate.api import Config, InputError, Model
from ecgate.evaluation import labels, patients, tasks
from ecgate.evaluation.annotations import record_name
from ecgate.evaluation.network import simulation, training
from ecgate.evaluation.network.episodes import Heart
from ecgate.evaluation.network.examples import Examples, Observer
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import FixedCore
from ecgate.golden.formats import encode_samples
from ecgate.golden.network import layout, reference
from ecgate.records.synthetic import synthesize


def write(folder, name, script=(("sinus", 10),), comments=(), seed=0, marked=False):
    ecg = synthesize(script, seed=seed)
    folder.mkdir(parents=True, exist_ok=True)
    place = {"write_dir": str(folder)}
    wfdb.wrsamp(name, 250, ["mV"], ["II"], ecg.signal[:, None], fmt=["16"], comments=list(comments), **place)
    if marked:
        notes = {"af": "(AFIB", "vf": "(VF"}
        rhythms = [(span.start, "+", notes.get(span.rhythm, "(N")) for span in ecg.spans]
        times, symbols, said = zip(
            *sorted(rhythms + [(*each, "") for each in zip(*ecg.beats, strict=True)]), strict=True
        )
        wfdb.wrann(
            name,
            "atr",
            np.round(np.array(times) * 250).astype(int),
            list(symbols),
            aux_note=list(said),
            **place,
        )
    return folder / name


def test_labels_are_read_as_their_publishers_lay_them_out(tmp_path):
    hand = write(tmp_path / "training2017", "A00001")
    (hand.parent / "REFERENCE.csv").write_text("A00001,N\n")
    (tmp_path / "REFERENCE-v3.csv").write_text("A00001,A\n")
    resting = write(tmp_path / "ptb" / "records100" / "00000", "00007_lr")
    (tmp_path / "ptb" / "ptbxl_database.csv").write_text(
        "ecg_id,patient_id,age,scp_codes\n7,15.0,60,\"{'SR': 0.0, 'PVC': 9.0}\"\n"
    )
    flutter = write(tmp_path / "WFDBRecords" / "01" / "010", "JS00009", comments=["Dx: 164890007,59118001"])
    alarm = write(tmp_path / "training", "v100s", comments=["Ventricular_Tachycardia", "False alarm"])
    assert [labels.record_label(each) for each in (hand, resting, flutter, alarm)] == [
        ("challenge2017", labels.Label(labels.AF)),
        ("ptbxl", labels.Label(labels.SINUS, True, False, patient="15.0")),
        ("chapman", labels.Label(labels.FLUTTER, False, False)),
        ("challenge2015", labels.Label(alarm=("v", False))),
    ]
    assert record_name(flutter) == "chapman/JS00009" and labels.record_label(write(tmp_path, "plain")) is None


def test_a_fifth_of_each_database_is_set_aside_by_patient_in_any_order(tmp_path):
    records = [tmp_path / "cpsc2021" / f"data_{patient}_{n}" for patient in range(10) for n in range(3)]
    records += [tmp_path / "mitdb" / str(name) for name in range(200, 216)]
    fifth = dict(zip(records, patients.fifths(records), strict=True))
    assert patients.fifths(records[::-1]) == list(fifth.values())[::-1]
    assert len({(patients.patient(each), own) for each, own in fifth.items()}) == 25
    assert sum(patients.set_aside(records[:30])) == 6 and fifth[records[31]] == fifth[records[32]]


def test_training_sees_what_the_core_sees(ecg):
    model, episode = Model.load(), simulation.simulated(np.random.default_rng(0), "ectopic")
    core = FixedCore(DESIGNS["rhythm"], Config(), model)
    core(encode_samples(episode.millivolts[: len(episode.heart) // 250 * 250])[0])
    _, seconds = Observer(model, Config())(episode)
    waves, features = np.split(layout.ACTIVATION.real(seconds.inputs), [layout.SECOND.samples], axis=1)
    outputs = layout.ACTIVATION.real(
        core.state["leads"][0]["workspace"]["outputs"][: len(layout.SECOND.outputs)]
    )
    assert reference.forward(model.networks.second, waves[..., None], features)[-1] == pytest.approx(
        outputs, abs=0.2
    )


def test_answers_wait_until_they_can_be_known():
    rng, observer = np.random.default_rng(1), Observer(Model.load("rules"), Config())
    episode = next(
        each for _ in range(99) if (each := simulation.simulated(rng, "vf")).heart[0] == Heart.sinus
    )
    onset = np.argmax(episode.heart == Heart.vf) // 250
    shock = Examples.join([observer(episode)[1]]).answers[:, 0]
    assert set(shock[3:onset]) == {0} and shock[onset] == -1 and set(shock[onset + 3 :]) == {1}


def test_networks_are_trained_without_the_fifth_and_scored_on_it(ecgate, tmp_path, monkeypatch):
    pytest.importorskip("optax")
    script = [("pvc", 40), ("af", 30), ("vf", 15)]
    records = [write(tmp_path / "mitdb", f"p{n}", script, seed=n, marked=True) for n in range(5)]
    monkeypatch.setattr(training, "ARREST_ROUND", (1000, 100))
    monkeypatch.setattr(training, "ROUNDS", ((3000, 600, 0), (3000, 0, 200)))
    monkeypatch.setattr(training, "_MOST_USES", 99)
    base, out = Model.load("rules"), tmp_path / "mine.json"
    model = tasks.train(records, ["networks"], base=base, config=Config(), out=out, hold_out=True)
    spared = [each.name for each, aside in zip(records, patients.set_aside(records), strict=True) if aside]
    assert sorted(model.networks.trained_on["mitdb"].split() + spared) == [each.name for each in records]

    done = ecgate(
        "evaluate",
        records[0].parent,
        "--task",
        "networks",
        "--hold-out",
        "--model",
        out,
        "--json",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    inputs, engines = map(json.loads, done.stdout.splitlines())
    whole = inputs["rows"][0]
    assert "trained on 0 of these 1" in inputs["notes"][-1] and "second: no poles" in str(inputs["rows"])
    assert min(whole["QRS F1 %"], whole["V F1 %"], whole["VF Se %"]) > 85
    assert min(row["same %"] for row in engines["rows"]) > 95


def test_a_damaged_record_is_named_and_passed_over(tmp_path, caplog):
    record = write(tmp_path / "db", "r", marked=True)
    record.with_suffix(".hea").write_text("r one 250\n")
    with pytest.raises(InputError, match="no record has 4 s"):
        training.train([record], [], Model.load("rules"), Config())
    assert "training goes on without" in caplog.text


def test_options_that_would_do_nothing_are_refused(tmp_path):
    record, given = write(tmp_path / "db", "r", marked=True), {"config": Config()}
    noise = write(tmp_path / "noise", "n").parent
    with pytest.raises(InputError, match="--noise belongs to the networks"):
        tasks.train([record], base=Model.load(), out=tmp_path / "m.json", noise=noise, **given)
    for paths, chosen, reason in (
        ([], ["beats"], "name the records"),
        ([record], ["bench"], "its own signals"),
    ):
        with pytest.raises(InputError, match=reason):
            list(tasks.evaluate(paths, chosen, model=Model.load(), **given))


def test_icu_alarms_are_scored_as_the_challenge_does(tmp_path):
    hearts = {
        "a1": ("asystole", "True"),
        "a2": ("sinus", "False"),
        "f1": ("vf", "False"),
        "t1": ("sinus", "True"),
    }
    for name, (rhythm, truth) in hearts.items():
        write(tmp_path, name, [("sinus", 10), (rhythm, 20)], ["Alarm", f"{truth} alarm"])
    ((_, table),) = tasks.evaluate([tmp_path], ["alarms"], model=Model.load(), config=Config())
    assert table.rows[-1] == ["all", "ecgate", 1, 1, 1, 1, 25.0]
