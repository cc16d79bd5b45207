"""A live recording's annotations, from the fixed model's words as a board would send them."""

import numpy as np
import pytest
import wfdb
from ecgate.analysis.analyzer import Analyzer
from ecgate.golden import notes, results
from ecgate.golden.config import Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.device.protocol import Flag, Note, Result, Samples, Status
from ecgate.golden.engines import FixedCore
from ecgate.golden.formats import encode_samples
from ecgate.golden.model import Model
from ecgate.monitor.link.capture import Capture
from ecgate.monitor.link.pace import Pace
from ecgate.monitor.link.timeline import Timeline
from ecgate.records.synthetic import synthesize
from ecgate.records.writing.annotations import SYMBOLS

MODEL = Model.load()
SCRIPT = [("sinus", 100), ("af", 60), ("sinus", 45), ("vt", 8), ("vf", 20), ("sinus", 110), ("vf", 12)]
ECG = synthesize(SCRIPT).signal
ECG[300 * 250 : 315 * 250] = np.nan


def recorded(path, has_events):
    core = FixedCore(DESIGNS["rhythm"], Config(), MODEL.with_notes() if has_events else MODEL)
    timeline, file = Timeline(), Capture(path, Pace())
    file.follow(Status(0, 1, "ads1298", 0, 0, "II", Flag(0), (), 0, 0, 0, capacity=has_events))
    for second, codes in enumerate(encode_samples(ECG)[0].reshape(-1, 250)):
        words, frames = core(codes).tolist(), [Samples(0, second, 0, np.zeros((500, 8), int))]
        for at in range(0, len(words) - results.SECOND_WORDS, 2):
            kind = Note if words[at] & notes.NOTE == notes.NOTE else Result
            frames.append(kind(0, 0, second, tuple(words[at : at + 2])))
        for frame in *frames, Result(0, 0, second, tuple(words[-results.SECOND_WORDS :])):
            for item in timeline.take(frame, second):
                file.take(item)
        if second == 9:  # as after a crash
            assert wfdb.rdann(str(path.with_suffix("")), "atr").symbol.count("N") >= 5
    file.close()
    read = wfdb.rdann(str(path.with_suffix("")), "atr")
    return list(zip(read.sample.tolist(), read.symbol, read.aux_note, strict=True))


def test_they_are_those_of_analyze(tmp_path):
    marks = recorded(tmp_path / "run.hea", True)
    whole = Analyzer(model=MODEL).samples("ecg", [ECG], len(ECG) / 250).annotations(500)
    assert [each for each in marks if each[1] != '"'] == [
        (at, SYMBOLS[code], text) for at, code, text, _ in whole
    ]
    assert {"alarm: VF, high priority", "alarm: AF, low priority", "(AFIB", "(NOISE"} <= {
        text for *_, text in marks
    }


@pytest.mark.parametrize("has_events", [True, False])
def test_vf_stands_in_brackets_without_beats(has_events, tmp_path):
    symbols = "".join(symbol for _, symbol, _ in recorded(tmp_path / "run.hea", has_events) if symbol != '"')
    assert symbols.count("[]") == symbols.count("[") >= 2 and symbols.count("N") > 300
