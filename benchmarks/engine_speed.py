"""The speed of `--engine rtl` on one lead, beside that of an earlier commit in the same run.

    python benchmarks/engine_speed.py [COMMIT] [--data DIR]

Each takes turns on the same signals, and the best of three turns counts, in CPU time with the Verilog compiled.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from ecgate.common.tables import Cell, Table
from ecgate.golden.config import INPUT_HZ
from ecgate.records.opening.reader import find_records, read_lead

ROOT = Path(__file__).parents[1]
#: A stretch of each of so many records, from this time on and so long.
RECORDS, START_S, SECONDS = 12, 240, 60
#: It uses only the public API, which every release has.
_TIMER = f"""
import sys, time, numpy
from ecgate.api import analyze
signal = numpy.load(sys.argv[1])
analyze(signal[: 2 * {INPUT_HZ}], fs={INPUT_HZ}, engine="rtl")
start = time.process_time()
analyze(signal, fs={INPUT_HZ}, engine="rtl")
print(len(signal) / {INPUT_HZ} / (time.process_time() - start))
"""


def times_real_time(signal: Path, sources: Path | None) -> float:
    environment = os.environ | ({"PYTHONPATH": str(sources)} if sources else {})
    command = [sys.executable, "-c", _TIMER, str(signal)]
    return float(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("commit", nargs="?", default="4395ae2")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="holds cudb/ and mitdb/")
    given = parser.parse_args()
    rows: list[list[Cell]] = []
    with tempfile.TemporaryDirectory() as scratch:
        earlier, signal = Path(scratch), Path(scratch) / "signal.npy"
        archive = subprocess.run(
            ["git", "archive", given.commit], cwd=ROOT, check=True, stdout=subprocess.PIPE
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(earlier / "ecgate")
        for name in ("mitdb", "cudb"):
            leads = map(read_lead, find_records([given.data / name])[:RECORDS])
            np.save(
                signal, np.concatenate([lead[START_S * INPUT_HZ :][: SECONDS * INPUT_HZ] for lead in leads])
            )
            then, now = np.max(
                [[times_real_time(signal, each) for each in (earlier, None)] for _ in range(3)], 0
            )
            rows.append([name, round(then), round(now), now / then])
    print(Table("The rtl engine, times real time", ["signal", given.commit, "now", "ratio"], rows).as_text())


if __name__ == "__main__":
    main()
