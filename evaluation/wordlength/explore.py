"""Searches the word lengths for the smallest core that agrees with float as closely as the user asks."""

import functools
import logging
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...boards.build import Target
from ...common.errors import FlowError
from ...common.files import atomic
from ...common.parallel import spread
from ...common.tables import Cell, Table
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import DESIGNS
from ...golden.engines import decoding, run, run_float
from ...golden.formats import Floats, Format, decode_samples
from ...golden.model import Model
from ...golden.results import Results
from ...records.opening.reading import Reading
from ...sim.regression.agreement import POLE_TOLERANCE_HZ, Agreement, agreement
from ...sim.regression.overflow import describe, watched_core
from ...sim.regression.stimuli import signals
from .ranges import signal_errors, signal_table

log = logging.getLogger(__name__)

#: Bits of the prediction errors and of the reflection coefficients.
Widths = tuple[int, int]
_COARSE = range(10, 25, 2)
#: Ranges and errors come from this much of each record.
_EXCERPT_S = 60


@dataclass(frozen=True)
class Search:
    records: Sequence[Path]
    reading: Reading
    model: Model
    #: Everything but the word lengths stays as it is here.
    config: Config
    board: str
    preset: str
    #: The wanted agreement, in percent of segments.
    decisions: float
    poles: float
    seconds: float
    jobs: int = 1
    scheduler: str | None = None

    def _with(self, widths: Widths) -> Config:
        return self.config.replace(error_bits=widths[0], reflection_bits=widths[1])

    def _target(self, widths: Widths) -> Target:
        return Target(self.board, "vf", self.preset, self._with(widths), self.model)

    def _agreements(self, candidates: list[Widths], path: Path) -> list[Agreement]:
        signal = self.reading.excerpt(path, 0, self.seconds, INPUT_HZ)
        reference = run_float(signal, self.model, self.config, "vf")
        return [agreement(reference, self._fixed(path.name, signal, self._with(w))) for w in candidates]

    def _fixed(self, name: str, signal: Floats, config: Config) -> Results:
        """The fixed model's results. An overflow is a fault of the kernels, which no word length here mends."""
        core, watched = watched_core(DESIGNS["vf"], config, self.model, compiled=True)
        results = run(decoding(core), [signal], config)
        if watched.overflows:
            raise FlowError(f"{name}: {describe(watched.overflows)}")
        return results

    def _measure(self, candidates: list[Widths]) -> dict[Widths, dict[str, float]]:
        log.info(f"Comparing {len(candidates)} word lengths with float on {len(self.records)} records")
        work = functools.partial(self._agreements, candidates)
        by_candidate = zip(*spread(work, self.records, jobs=self.jobs, scheduler=self.scheduler), strict=True)
        return {
            w: sum(parts, Agreement()).percent() for w, parts in zip(candidates, by_candidate, strict=True)
        }

    def _cells(self, widths: Widths) -> dict[str, int] | None:
        """None where the core does not fit the board."""
        with tempfile.TemporaryDirectory() as scratch:
            flow, _ = self._target(widths).flow(Path(scratch))
            flow.synthesise()
            return None if flow.excess() else flow.cells()

    def _errors(self, config: Config, path: Path) -> dict[str, tuple[Format, Floats, Floats]]:
        signal = self.reading.excerpt(
            path, 0, max(min(self.seconds, _EXCERPT_S), 2 * config.segment / INPUT_HZ), INPUT_HZ
        )
        return signal_errors(signal, config, self.model)

    def _meets(self, figures: dict[str, float]) -> bool:
        return figures["decisions"] >= self.decisions and figures["poles"] >= self.poles

    def run(self, synthesised: int) -> "Outcome":
        """Scans equal widths coarsely, then every pair near the first that agrees, and synthesises the best."""
        self._target(
            (self.config.error_bits, self.config.reflection_bits)
        ).make()  # refuses a wrong board at once
        for name, codes in signals(np.zeros(2 * self.config.segment), self.config, 3).items():
            self._fixed(f"case '{name}'", decode_samples(codes), self.config)
        measured = self._measure([(bits, bits) for bits in _COARSE])
        good = [widths for widths, figures in measured.items() if self._meets(figures)]
        centre = min(good)[0] if good else max(measured, key=lambda widths: measured[widths]["poles"])[0]
        near = range(max(centre - 2, _COARSE[0]), min(centre + 1, _COARSE[-1]) + 1)
        measured |= self._measure([(e, r) for e in near for r in near if (e, r) not in measured])

        # The narrowest that agree come first. The rest of the places show the curve on either side of them.
        good = sorted((w for w in measured if self._meets(measured[w])), key=lambda w: (2 * w[0] + w[1], w))
        others = sorted(((bits, bits) for bits in _COARSE), key=lambda widths: abs(widths[0] - centre))
        chosen = sorted(list(dict.fromkeys(good[: (synthesised + 1) // 2] + others))[:synthesised])
        log.info(f"Synthesising {len(chosen)} candidates for {self.board}")
        built = zip(
            chosen, spread(self._cells, chosen, jobs=self.jobs, scheduler=self.scheduler), strict=True
        )
        cells = {widths: figures for widths, figures in built if figures}
        best = min(
            (widths for widths in good if widths in cells),
            key=lambda w: cells[w]["logic_cells"],
            default=None,
        )
        config = self._with(best) if best else None
        errors = functools.partial(self._errors, config or self.config)
        table = signal_table(list(spread(errors, self.records, jobs=self.jobs, scheduler=self.scheduler)))
        return Outcome(self, measured, cells, best, config, table)


@dataclass(frozen=True)
class Outcome:
    search: Search
    measured: dict[Widths, dict[str, float]]
    cells: dict[Widths, dict[str, int]]
    best: Widths | None
    config: Config | None
    signals: Table

    def tables(self) -> list[Table]:
        rows: list[list[Cell]] = []
        for widths, figures in sorted(self.measured.items()):
            cells = self.cells.get(widths, {})
            mark = "chosen" if widths == self.best else ""
            rows.append([*widths, *figures.values(), cells.get("logic_cells"), cells.get("dsp"), mark])
        columns = [
            "error bits",
            "reflection bits",
            "same decision %",
            f"poles within {POLE_TOLERANCE_HZ} Hz %",
        ]
        columns += ["converged %", "logic cells", "DSPs", "choice"]
        return [self.signals, Table(f"Agreement with float, and size on {self.search.board}", columns, rows)]

    def chosen(self) -> Config:
        if self.config is None:
            raise FlowError(
                "no word lengths that fit the board reach that agreement; lower --decisions or --poles, or "
                "raise 'iterations' in the file given as --config"
            )
        return self.config

    def plot(self, path: Path) -> Path:
        figure = Figure((10, 4.2), layout="constrained")
        goals = {"poles": self.search.poles, "decisions": self.search.decisions}
        labels = (f"both poles within {POLE_TOLERANCE_HZ} Hz, %", "same decision, %")
        for axes, (key, goal), label in zip(figure.subplots(1, 2), goals.items(), labels, strict=True):
            for n, (widths, cells) in enumerate(self.cells.items()):
                point = cells["logic_cells"], self.measured[widths][key]
                axes.plot(*point, "o", color="#d1342f" if widths == self.best else "#2b7bba")
                axes.annotate(
                    f"{widths[0]}/{widths[1]}",
                    point,
                    (3, -11 if n % 2 else 5),
                    textcoords="offset points",
                    fontsize=8,
                )
            axes.axhline(goal, color="grey", linestyle="--", linewidth=1)
            axes.margins(0.12)
            axes.set(xlabel=f"logic cells on {self.search.board}", ylabel=label)
        figure.suptitle("Agreement with float, by error bits / reflection bits (red: chosen; dashed: wanted)")
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=130)
        return path
