"""Analysing recordings with any of the three engines."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..common.errors import InputError
from ..common.parallel import spread
from ..golden import engines
from ..golden.config import INPUT_HZ, Config
from ..golden.designs import choose
from ..golden.formats import Floats
from ..golden.model import Model
from ..records.opening.reader import Lead
from ..records.opening.reading import Reading
from ..records.writing.writer import write_annotations
from .findings import Analysis
from .report.site import Site

ENGINES = ("float", "fixed", "rtl")


@dataclass(frozen=True)
class Analyzer:
    engine: str = "fixed"
    model: Model = field(default_factory=Model.load)
    config: Config = field(default_factory=Config)
    #: `vf` leaves out beats and AF. None is the fullest design that `config` allows.
    design: str | None = None

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"there is no engine '{self.engine}'; choose from {', '.join(ENGINES)}")
        choose(self.design, self.config)

    def _start(self) -> engines.Engine:
        design = choose(self.design, self.config)
        if self.engine == "rtl":
            from ..sim.engine.engine import RtlCore

            # The presets give the same words, and the fast VF core needs far fewer clocks to simulate.
            preset = "fast" if design.name == "vf" else "small"
            return engines.decoding(RtlCore(design, self.config, self.model.with_notes(), preset))
        start = engines.float_engine if self.engine == "float" else engines.fixed_engine
        return start(design, self.config, self.model)

    def samples(self, name: str, blocks: Iterable[Floats], duration_s: float) -> Analysis:
        """Analyses blocks of 250 Hz samples in mV."""
        results = engines.run(self._start(), blocks, self.config)
        return Analysis(name, self.engine, self.model.name, duration_s, results, self.config)

    def lead(self, name: str, lead: Lead) -> Analysis:
        return self.samples(name, lead.chunks(INPUT_HZ), lead.duration_s)

    def batch(
        self,
        paths: Sequence[Path],
        reading: Reading,
        annotations: Path | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
        report: Path | None = None,
    ) -> Iterator[Analysis | InputError]:
        """Each record's analysis or what is wrong with it, in order.

        `annotations` is a folder for WFDB files, and `report` the review page or the index of several.
        """
        if annotations and len({path.stem for path in paths}) < len(paths):
            raise InputError(
                "two records have the same name, so their annotations would collide; analyse them apart"
            )
        site = report and Site.plan(report, paths, choose(self.design, self.config).name != "vf")
        work = functools.partial(self._record, reading, annotations and annotations.absolute(), site)
        rows, failures = [], []
        for outcome, path in zip(spread(work, paths, jobs=jobs, scheduler=scheduler), paths, strict=True):
            if isinstance(outcome, InputError):
                failures.append(outcome)
            elif site:
                rows.append(site.row(path, outcome))
            yield outcome
        if site:
            site.finish(rows, failures)

    def _record(
        self, reading: Reading, annotations: Path | None, site: Site | None, path: Path
    ) -> Analysis | InputError:
        try:
            recording, lead = reading.open(path)
            analysis = self.lead(recording.name, lead)
            if annotations:
                write_annotations(
                    annotations / f"{recording.name}.ecgate",
                    fs=lead.fs,
                    beats=[(beat["t"], beat["class"]) for beat in analysis.beats],
                    rhythms=[(span["start"], span["rhythm"]) for span in analysis.spans],
                    inputs=recording.files,
                )
            if site:
                site.write_page(path, recording, lead, analysis)
        except InputError as error:
            return error
        return analysis
