"""Databases as they are published: with damaged records, and with codes that cannot be trusted."""

import logging

import numpy as np
import pytest
from ecgate.common.errors import InputError
from ecgate.evaluation import labels, tasks
from ecgate.evaluation.network.episodes import Heart, read_source
from ecgate.evaluation.rhythm import af, training
from ecgate.golden.config import Config
from ecgate.golden.model import Model
from ecgate.records.synthetic import synthesize

COUNTS = np.rint(synthesize([("sinus", 10)]).signal * 1000).astype("<i2")
SINUS, FIBRILLATION, FLUTTER = 426783006, 164889003, 164890007
DAMAGE = {
    "JS00002": lambda text: text.replace("2500\nJS00002.mat 16+24 10", "2500"),
    "JS00003": lambda text: text.replace("2500\n", "2500 ") + "JS00003.mat 16+24 1000/mV 16 0 0 0 0 84\n",
    "JS00004": lambda text: text.replace("16+24 1000/mV 16 0 0 0 0 II", "184 0 II"),
    "JS00005": lambda text: text.replace("2500", "5000"),
}


def write(folder, name, code=SINUS):
    (folder / f"{name}.mat").write_bytes(bytes(24) + np.repeat(COUNTS, 2).tobytes())
    signals = "".join(f"{name}.mat 16+24 1000/mV 16 0 0 0 0 {lead}\n" for lead in ("I", "II"))
    (folder / f"{name}.hea").write_text(DAMAGE.get(name, str)(f"{name} 2 250 2500\n{signals}#Dx: {code}\n"))
    return folder / name


def scored(folder):
    return [table for _, table in tasks.evaluate([folder], ["af"], model=Model.load(), config=Config())]


def test_damaged_records_are_named_passed_over_and_counted(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("ecgate"), "propagate", True)
    for name in DAMAGE:
        write(tmp_path, name)
    with pytest.raises(InputError, match="JS00002"):
        scored(tmp_path)
    write(tmp_path, "JS00001")
    tables = scored(tmp_path)
    assert {table.notes[-1] for table in tables} == {f"Passed over 4 damaged records: {', '.join(DAMAGE)}."}
    assert all(f"passed over {name}" in caplog.text for name in DAMAGE)


@pytest.mark.parametrize(("code", "rhythm"), [(FIBRILLATION, labels.AF), (FLUTTER, labels.FLUTTER)])
def test_ningbo_teaches_and_scores_neither_af_nor_flutter(tmp_path, code, rhythm):
    shaoxing, ningbo = write(tmp_path, "JS10646", code), write(tmp_path, "JS10647", code)
    assert labels.record_label(shaoxing)[1].rhythm == rhythm
    assert af.applies(shaoxing) and af.applies(write(tmp_path, "JS10648"))
    assert not af.applies(ningbo) and not training.teaches_af(ningbo)
    assert set(read_source(ningbo).heart) == {Heart.unshockable}
