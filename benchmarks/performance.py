"""Cells, clock, cycles and engine speeds, beside their targets and two baselines.

    python benchmarks/performance.py [PART...] [--data DIR] [--jobs N]

The parts are small, fast, channels, device, boards, engines and baselines; by default all, which takes about
an hour on one core. `--jobs` spreads place and route only. Speeds are CPU time on one core, after a
first call has compiled and cached what it needs.
"""

import argparse
import functools
import logging
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from ecgate.analysis.analyzer import Analyzer
from ecgate.boards.build import Target
from ecgate.boards.catalog import BOARDS
from ecgate.common.parallel import spread
from ecgate.common.tables import Cell, Table
from ecgate.golden.config import INPUT_HZ, Config
from ecgate.golden.engines import run_fixed
from ecgate.golden.formats import Floats
from ecgate.golden.model import Model
from ecgate.golden.vf.filters import FloatFilters
from ecgate.records.opening.reader import find_records, read_lead
from ecgate.records.opening.reading import Reading
from ecgate.sim.engine.cycles import mean_cycles

Row = list[Cell]
SEEDS = range(1, 6)
#: The fast core's clock, from the PLL.
FAST_MHZ = 85


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def routed(job: tuple[Target, int]) -> dict[str, Any]:
    target, seed = job
    with tempfile.TemporaryDirectory() as scratch:
        flow, core = target.flow(Path(scratch))
        flow.synthesise()
        report = flow.cells() | flow.route(seed) | {"clock_mhz": flow.clock_mhz, "worst": core.worst_cycles}
        return report | {"bytes": flow.pack().stat().st_size}


def size(report: dict[str, Any]) -> str:
    return f"{report['logic_cells']} cells, {report['dsp']} DSPs, {report['ram']} RAMs"


class Benchmark:
    def __init__(self, data: Path, jobs: int) -> None:
        self.data, self.jobs = data, jobs

    @functools.cached_property
    def signal(self) -> Floats:
        """The first six cudb records, one after another: sinus rhythm, VT, VF and artefact."""
        leads = [read_lead(path) for path in find_records([self.data / "cudb"])[:6]]
        return np.concatenate([lead[: len(lead) // INPUT_HZ * INPUT_HZ] for lead in leads])

    def route(self, *jobs: tuple[Target, int]) -> list[dict[str, Any]]:
        return list(spread(routed, jobs, jobs=self.jobs))

    def small(self) -> Iterator[Row]:
        target = Target("icebreaker")
        reports = self.route(*((target, seed) for seed in SEEDS))
        yield ["vf small, icebreaker: size", size(reports[0]), "2000 cells, 4 DSPs"]
        yield ["vf small: Fmax on seeds 1 to 5, MHz", ", ".join(str(r["fmax_mhz"]) for r in reports), "30"]
        yield from self.speed("vf small", target, reports[0])

    @functools.cached_property
    def model_rate(self) -> float:
        """Segments per second of the compiled fixed model, the best of five runs."""
        config, model = Config(), Model.load()
        run_fixed(self.signal[:INPUT_HZ], model, config, "vf")
        took = min(cpu_seconds(lambda: run_fixed(self.signal, model, config, "vf")) for _ in range(5))
        return len(self.signal) / INPUT_HZ / took

    def speed(self, name: str, target: Target, report: dict[str, Any], wanted: str = "") -> Iterator[Row]:
        cycles = mean_cycles(target, self.signal)
        rate = report["clock_mhz"] * 1e6 / cycles
        limit = "" if wanted else "worst 20000"
        yield [f"{name}: clocks per segment, mean and worst", f"{cycles:.0f}, {report['worst']}", limit]
        yield [
            f"{name}: segments per second at its clock of {report['clock_mhz']:.4g} MHz",
            round(rate),
            wanted,
        ]
        figures = f"{rate / self.model_rate:.2f}, of {self.model_rate:.0f} segments per second"
        yield [f"{name}: times the compiled fixed model", figures, ""]
        bound = dsp_products(target.config, target.preset) / report["dsp"]
        yield [
            f"{name}: share of the multiplier bound",
            f"{100 * bound / cycles:.0f} %; it is {bound:.0f} clocks",
            "",
        ]

    def fast(self) -> Iterator[Row]:
        wanted = {16: "250000", 1: "80000"}
        for channels in wanted:
            target = Target("ulx3s", preset="fast", config=Config(channels=channels), clock_mhz=FAST_MHZ)
            (report,) = self.route((target, 1))
            name = f"vf fast, channels {target.config.channels}"
            yield [
                f"{name}, ulx3s: size and Fmax",
                f"{size(report)}, {report['fmax_mhz']} MHz",
                f"{FAST_MHZ} MHz",
            ]
            if report["timing_met"]:
                yield from self.speed(name, target, report, wanted[target.config.channels])

    def channels(self) -> Iterator[Row]:
        (report,) = self.route((Target("ulx3s", preset="fast", config=Config(channels=64)), 1))
        yield ["vf fast, 64 channels, ulx3s", f"{size(report)}, {report['fmax_mhz']} MHz", "fits, 25 MHz"]

    def device(self) -> Iterator[Row]:
        reports = self.route(*((Target("icebreaker", "device"), seed) for seed in SEEDS))
        share = 100 * reports[0]["logic_cells"] / reports[0]["logic_cells_available"]
        yield ["device, icebreaker: size", f"{size(reports[0])}; {share:.0f} % of the cells", "95 %"]
        yield [
            "device: Fmax on seeds 1 to 5, MHz",
            ", ".join(str(r["fmax_mhz"]) for r in reports),
            "12 on all",
        ]

    def boards(self) -> Iterator[Row]:
        targets = [Target(board, "device") for board in BOARDS if board != "icebreaker"]
        targets.append(Target("icebreaker", "device", adc="mcp3208"))
        for target, report in zip(targets, self.route(*((target, 1) for target in targets)), strict=True):
            figures = f"{size(report)}, {report['fmax_mhz']} MHz"
            yield [f"device, {target.board}, {target.adc}", figures, f"{report['clock_mhz']:g} MHz"]

    def engines(self) -> Iterator[Row]:
        import sleepecg
        import wfdb

        seconds = len(self.signal) / INPUT_HZ
        for design, model, wanted in (
            ("vf", "rules", "500"),
            ("rhythm", "rules", ""),
            ("rhythm", "default", "150"),
        ):
            analyzer = Analyzer("rtl", Model.load(model), design=design)
            analyzer.samples("", [self.signal[:INPUT_HZ]], 1)
            took = cpu_seconds(functools.partial(analyzer.samples, "", [self.signal], seconds))
            yield [f"rtl engine, {design} design, {model}: times real time", round(seconds / took), wanted]

        def reference(path: Path) -> None:
            record: Any = wfdb.rdrecord(str(path.with_suffix("")), channels=[0])
            sleepecg.detect_heartbeats(record.p_signal[:, 0], record.fs)

        def ours(path: Path) -> None:
            Analyzer().lead("", Reading().open(path)[1]).as_json()

        paths, took = find_records([self.data / "mitdb"]), {}
        for work in (reference, ours):
            work(paths[0])
            took[work] = sum(cpu_seconds(functools.partial(work, path)) for path in paths)
        figures = f"{took[ours] / took[reference]:.1f} ({took[ours]:.1f} s against {took[reference]:.1f} s)"
        yield ["fixed engine on mitdb, over wfdb with sleepecg", figures, "10"]

        def help_seconds() -> float:
            start = time.perf_counter()
            subprocess.run(
                [Path(sys.executable).with_name("ecgate"), "--help"], check=True, capture_output=True
            )
            return time.perf_counter() - start

        yield [
            "ecgate --help: median seconds of wall time",
            np.median([help_seconds() for _ in range(9)]),
            "0.3",
        ]

    def baselines(self) -> Iterator[Row]:
        from statsmodels.regression.linear_model import burg

        config = Config()
        segments = FloatFilters()(self.signal).reshape(-1, config.segment)

        def textbook() -> None:
            for segment in segments[np.ptp(segments, axis=1) > 0.01]:
                np.roots(np.r_[1, -burg(segment, config.order, demean=False)[0]])

        rate = np.sum(np.ptp(segments, axis=1) > 0.01) / cpu_seconds(textbook)
        yield ["CPU, statsmodels with numpy.roots: segments per second", round(rate), ""]
        yield [
            "CPU, the compiled fixed model (the whole VF core): segments per second",
            round(self.model_rate),
            "",
        ]


def dsp_products(config: Config, preset: str) -> int:
    """Products of one DSP's width that a segment needs at least, counting a 32-bit product as four.

    Filters, resonator and scaling take 7 words per sample, Levinson's step-up order**2 / 2, and each factor
    but the last one Newton step and one division of the polynomial. Burg's products are one DSP wide.
    The fast preset is not credited with those that it does without: it multiplies by constants with adders,
    scales in two products, and has Burg's sums from two instead of three.
    """
    pairs = sum(config.segment - stage for stage in range(1, config.order + 1))
    per_pair, per_sample = (2, 2) if preset == "fast" else (3, 4 * 7)
    burg = per_pair * pairs + 2 * (pairs - (config.segment - config.order))
    words = config.order**2 // 2 + (config.factors - 1) * (6 * config.order + 6)
    return burg + per_sample * config.segment + 4 * words


def main() -> None:
    parts = ("small", "fast", "channels", "device", "boards", "engines", "baselines")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="holds cudb/ and mitdb/")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part '{min(unknown)}'; choose from {', '.join(parts)}")
    if not all((arguments.data / name).is_dir() for name in ("cudb", "mitdb")):
        parser.error(f"{arguments.data} lacks cudb or mitdb; run `ecgate fetch cudb mitdb` and give --data")
    logging.getLogger("ecgate").setLevel(logging.ERROR)
    benchmark, rows = Benchmark(arguments.data, arguments.jobs), []
    for part in arguments.parts or parts:
        for row in getattr(benchmark, part)():
            print(*row, sep="  |  ", file=sys.stderr, flush=True)
            rows.append(row)
    print(Table(f"ecgate on {platform.machine()}", ["figure", "measured", "target"], rows).as_text())


if __name__ == "__main__":
    main()
