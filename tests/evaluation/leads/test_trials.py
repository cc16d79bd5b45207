import numpy as np
from ecgate.api import Config, Model
from ecgate.evaluation import tasks
from ecgate.evaluation.bench.leads import run_heart
from ecgate.evaluation.leads.spoiling import spoilt
from ecgate.records.synthetic import synthesize
from ecgate.records.writing.writer import Recorder


def test_one_lead_at_a_time_is_spoilt():
    clean = np.random.default_rng(1).normal(size=(4 * 7500, 2))
    for name, signal in list(spoilt(clean, np.ones(99)))[1:]:
        changed = (signal != clean).reshape(4, -1, 2).mean(1).round()
        later = [[0, 1], [1, 0]] if "no rest" in name else [[0, 0], [0, 1]]
        assert changed.tolist() == [[0, 0], [1, 0], *later], name


def test_a_second_lead_ends_the_false_alarms_of_a_flat_one():
    counts = run_heart(1, Model.load(), Config(), seconds=120)
    assert counts["flat with hiss", 1]["false"] >= 1
    assert [counts[name, 2]["false"] for name in ("nothing", "flat", "flat with hiss")] == [0] * 3


def test_a_stop_beside_a_lead_with_beats_is_counted(tmp_path):
    flat = np.random.default_rng(0).normal(0, 0.005, 2500)
    for name, second in ("lost", synthesize([("sinus", 10)]).signal), ("stopped", flat[::-1]):
        with Recorder(header := tmp_path / f"{name}.hea", ["I", "V2"], 250) as recorder:
            recorder.write(np.c_[flat, second])
        header.write_text(header.read_text() + "# Quality: unacceptable\n")
    ((_, table),) = tasks.evaluate([tmp_path], ["leads"], model=Model.load(), config=Config())
    assert table.rows == [["the first", 2, 1, 1, "lost"], ["several", 2, 1, 0, None]]
