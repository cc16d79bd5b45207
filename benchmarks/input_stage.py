"""How often a core behind the input stage decides as `analyze` does: `python benchmarks/input_stage.py DATA`.

DATA holds mitdb and cudb. mitdb's own counts go in as they are; for the other rates, the first ten minutes of each
record are resampled and read by an ideal 16-bit converter. Both sides get the same counts.
"""

import sys
from pathlib import Path

import numpy as np
from ecgate.api import Adc, analyze, read

SECONDS = 600
RATES = (125, 128, 200, 256, 360, 500, 512, 1000)


def agreement(adc: Adc, headers: list[Path]) -> str:
    same = []
    for header in headers:
        counts = adc.counts(read(header).read(adc.hz)[: round(SECONDS * adc.hz)])
        millivolts = (counts - adc.rails[0] - adc.half) / adc.counts_per_mv
        direct = analyze(np.where(np.isin(counts, adc.rails), np.nan, millivolts), adc.hz)
        staged = analyze(adc.convert(counts), 250)
        pairs = zip(direct.seconds, staged.seconds, strict=False)
        same += [[a["rhythm"] == b["rhythm"], a["shock"] == b["shock"]] for a, b in pairs]
    rhythm, shock = 100 * np.mean(same, axis=0)
    return f"rhythm {rhythm:.2f} %, shock {shock:.2f} % of {len(same)} s"


if __name__ == "__main__":
    mitdb, cudb = (sorted(Path(sys.argv[1], name).glob("*.hea")) for name in ("mitdb", "cudb"))
    print("mitdb's own counts:", agreement(Adc(360, 11, 200, offset_binary=True), mitdb), flush=True)
    for rate in RATES:
        print(f"{rate} Hz:", agreement(Adc(rate, 16, 1000), mitdb + cudb), flush=True)
