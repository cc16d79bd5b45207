"""ROC curves of shock advice."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...common import files
from .scoring import Roc


def write_roc(curves: dict[str, Roc], path: Path) -> Path:
    """The whole curves, and beside them the corner that a defibrillator works in. Dots are the thresholds."""
    figure = Figure(figsize=(11, 5.4), layout="constrained")
    whole, corner = figure.subplots(1, 2)
    for n, (name, curve) in enumerate(curves.items()):
        thresholds = np.percentile(curve.other, 100 - np.geomspace(100, 0.01, 600))
        se, sp = curve.at(np.r_[-np.inf, thresholds, np.inf])
        chosen_se, chosen_sp = curve.at(np.zeros(1))
        for axes, label in (whole, name), (corner, None):
            axes.plot(100 - sp, se, color=f"C{n}", linewidth=2.4 if n == 0 else 1.2, label=label)
            axes.plot(100 - chosen_sp, chosen_se, "o", color=f"C{n}")
    whole.set(xlim=(0, 100), title="Clean decisions: VF against other rhythms")
    corner.set(xscale="log", xlim=(0.05, 10), title="Few false shocks")
    corner.set_xticks([0.1, 0.3, 1, 3, 10], ["0.1", "0.3", "1", "3", "10"])
    for axes in whole, corner:
        axes.set(ylim=(0, 100), xlabel="100 - specificity, %", ylabel="sensitivity, %")
        axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    with files.atomic(path) as scratch:
        figure.savefig(scratch, dpi=110)
    return path
