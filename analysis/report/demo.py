"""The whole flow on one recording, ending in one HTML report."""

import logging
from pathlib import Path

import numpy as np

from ...boards import build
from ...boards.report.page import write_report
from ...common.errors import FlowError
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import choose
from ...golden.formats import Floats
from ...golden.model import Model
from ...golden.results import Results
from ...hdl.designs import PRESETS
from ...records.opening.reading import Reading
from ...records.synthetic import demo_ecg
from ...sim.engine.cycles import mean_cycles
from ...sim.regression.agreement import agreement
from ...sim.regression.subjects import core_subject
from ...sim.regression.verify import cases, check
from ..analyzer import ENGINES, Analyzer
from ..findings import Analysis, clock
from . import figures
from .pages import write_page
from .review import Review

log = logging.getLogger(__name__)

#: More than this would not be legible in the report, and slow in RTL.
LONGEST_S = 1800
_COCOTB_S = 10


def demo(
    record: Path | None,
    reading: Reading,
    model: Model,
    config: Config,
    board: str,
    out: Path,
    design: str = "vf",
) -> Path:
    """Writes `report.html` to `out`, beside the bitstream, and raises afterwards if a check failed.

    Results, checks and sizes are all those of `design`.
    """
    has_beats = choose(design, config).has_beats
    target = build.Target(board, design, "small", config, model)
    target.make()  # refuses a wrong board or configuration before any long step
    signal = (
        reading.excerpt(record, 0, LONGEST_S, INPUT_HZ)
        if record
        else demo_ecg(INPUT_HZ, resuscitated=True).signal
    )
    name, duration_s = record.stem if record else "Synthetic ECG", len(signal) / INPUT_HZ
    if not record:
        log.info(
            "No record was given, so this is a synthetic ECG: sinus rhythm, then VF and chest compressions"
        )

    analyses: dict[str, Analysis] = {}
    for step, engine in enumerate(ENGINES, 1):
        log.info(f"[{step}/6] Analysing {clock(duration_s)} with the {engine} engine")
        analyses[engine] = Analyzer(engine, model, config, design).samples(name, [signal], duration_s)
    rtl = analyses["rtl"]
    equal = _equal(rtl.results, analyses["fixed"].results)

    verdicts = {}
    for preset in (target.preset,) if has_beats else PRESETS:
        log.info(f"[4/6] Checking the exported Verilog of the {preset} preset with cocotb")
        subject = core_subject(design, config, model, preset)
        verdicts[preset] = check(
            subject, cases(subject, _around_onset(signal, rtl), config, model), out / preset
        )
    bit_true = equal and not any(verdict.mismatch for verdict in verdicts.values())

    log.info(f"[5/6] Building a bitstream for {board}")
    report = build.build(target, out, mean_cycles)

    log.info("[6/6] Writing the report")
    write_report(out / "build.html", report)
    path = write_page(
        out / "report.html",
        "demo.html",
        analysis=rtl,
        synthetic=record is None,
        cut=duration_s >= LONGEST_S,
        equal=equal,
        verdicts=verdicts,
        bit_true=bit_true,
        agreement=agreement(analyses["float"].results, analyses["fixed"].results).percent(),
        report=report,
        review=Review(rtl, [signal], has_beats),
        ecg=figures.ecg(signal, rtl),
        z_plane=figures.z_plane(rtl),
        feature_plane=figures.feature_plane(signal, rtl, model),
        engines=figures.engines(analyses),
    )
    if not bit_true:
        raise FlowError(f"the RTL differs from the fixed model; see {path}")
    build.require_timing(report)
    log.info(f"\n{rtl.summary()}\n\n{build.describe(report)}\n")
    return path


def _equal(a: Results, b: Results) -> bool:
    return all(np.array_equal(value, getattr(b, name)) for name, value in vars(a).items())


def _around_onset(signal: Floats, analysis: Analysis) -> Floats:
    start = max(0, round(figures.onset_s(analysis) - _COCOTB_S / 2)) * INPUT_HZ
    return signal[start : start + _COCOTB_S * INPUT_HZ]
