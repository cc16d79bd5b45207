import json

import numpy as np
from ecgate.api import Config
from ecgate.records.synthetic import synthesize


def test_writes_a_configuration_that_agrees_and_that_other_commands_take(ecgate, tmp_path):
    np.save(tmp_path / "ecg.npy", synthesize([("sinus", 60), ("vf", 60)]).signal)
    reading = (tmp_path / "ecg.npy", "--fs", 250, "--units", "mV")
    done = ecgate("explore", *reading, "--poles", 95, "--candidates", 1, "--json", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    signals, candidates = (json.loads(line)["rows"] for line in done.stdout.splitlines())
    assert {"filtered, mV", "reflection", "score"} <= {row["signal"] for row in signals}
    (chosen,) = [row for row in candidates if row["choice"]]
    assert chosen["poles within 0.1 Hz %"] >= 95 > candidates[0]["poles within 0.1 Hz %"]
    assert chosen["logic cells"] > 1000 and (tmp_path / "explore.png").is_file()
    assert Config.load(tmp_path / "config.json").error_bits == chosen["error bits"]
    assert ecgate("analyze", *reading, "--config", tmp_path / "config.json").returncode == 0
