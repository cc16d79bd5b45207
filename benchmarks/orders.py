"""The regression of the fast preset's tracker and poles at every order, with all its corner cases.

    python benchmarks/orders.py

About three minutes. Exits with 1 on a mismatch, and leaves its waveform in out/verify.
"""

import sys
from pathlib import Path

from ecgate.golden.config import MAX_ORDER, Config
from ecgate.golden.model import Model
from ecgate.records.synthetic import synthesize
from ecgate.sim.regression.subjects import block_subject
from ecgate.sim.regression.verify import cases, check


def main() -> None:
    signal, model = synthesize([("pvc", 20), ("af", 10), ("vt", 10), ("vf", 20)]).signal, Model.load()
    failed = False
    for order in range(4, MAX_ORDER + 1):
        config = Config(order=order)
        for name in ("tracker", "poles"):
            subject = block_subject(name, config, model, "fast")
            verdict = check(subject, cases(subject, signal, config, model), Path("out/verify"))
            print(f"order {order:<3}{verdict}", flush=True)
            failed |= bool(verdict.mismatch)
    sys.exit(failed)


if __name__ == "__main__":
    main()
