"""Analysing recordings with any of the three engines."""

import functools
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..common.errors import InputError
from ..common.parallel import spread
from ..golden import engines
from ..golden.config import INPUT_HZ, Config
from ..golden.designs import choose
from ..golden.formats import Floats, Integers
from ..golden.model import Model
from ..records.opening.reader import Lead, Leads, Recording
from ..records.opening.reading import Reading
from ..records.writing.writer import write_annotations
from .compressions import Compressions
from .findings import Analysis
from .report.site import Site

log = logging.getLogger(__name__)

ENGINES = ("float", "fixed", "rtl")


@dataclass(frozen=True)
class Analyzer:
    engine: str = "fixed"
    model: Model = field(default_factory=Model.load)
    config: Config = field(default_factory=Config)
    #: `vf` leaves out beats and AF. None is the fullest design that `config` allows.
    design: str | None = None
    #: Where they are known. Otherwise the ECG must tell.
    compressions: Compressions | None = None

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"there is no engine '{self.engine}'; choose from {', '.join(ENGINES)}")
        if not self._has_beats and self.compressions:
            raise InputError(
                "the vf design knows no compressions; drop --compressions or use the rhythm design"
            )

    @property
    def _has_beats(self) -> bool:
        return choose(self.design, self.config).has_beats

    def _start(self, config: Config) -> engines.Engine:
        design = choose(self.design, config)
        if self.engine == "rtl":
            from ..sim.engine.engine import RtlCore

            # The presets give the same words, and the fast VF core needs far fewer clocks to simulate.
            preset = "fast" if design.name == "vf" else "small"
            return engines.decoding(RtlCore(design, config, self.model.with_notes(), preset))
        start = engines.float_engine if self.engine == "float" else engines.fixed_engine
        return start(design, config, self.model)

    def samples(
        self, name: str, blocks: Iterable[Floats], duration_s: float, leads: Sequence[str] = ()
    ) -> Analysis:
        """Analyses blocks of 250 Hz samples in mV, with a column for each of `leads` where there are several."""
        config = self.config.replace(leads=max(len(leads), 1))
        told: Integers | None = self.compressions and self.compressions.words(name, duration_s)
        results = engines.run(self._start(config), blocks, config, told)
        return Analysis(
            name, self.engine, self.model.name, duration_s, results, config, tuple(leads), self._has_beats
        )

    def lead(self, name: str, lead: Lead | Leads) -> Analysis:
        leads = lead if isinstance(lead, Leads) else Leads([lead])
        return self.samples(name, leads.chunks(INPUT_HZ), leads.duration_s, leads.names)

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
        if reading.leads is not None and not self._has_beats:
            choose(self.design, self.config.replace(leads=2))  # says why not
        if self.compressions and None in self.compressions.spans and len(paths) > 1:
            raise InputError(
                f"{self.compressions.source}: does not say which record a span is of; add a column 'record'"
            )
        site = report and Site.plan(report, paths, self._has_beats)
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
            recording, leads = reading.open_leads(path)
            if reading.lead is None and reading.leads is None and self._has_beats:
                _hint(recording)
            analysis = self.lead(recording.name, leads)
            if annotations:
                file, fs = annotations / f"{recording.name}.ecgate", leads[0].fs
                write_annotations(file, fs=fs, marks=analysis.annotations(fs), inputs=recording.files)
            if site:
                site.write_page(path, recording, leads, analysis)
        except InputError as error:
            return error
        return analysis


def _hint(recording: Recording) -> None:
    if (count := len(recording.lead_names)) > 1:
        log.info(
            f"{recording.name}: hint: the file has {count} ECG leads; --leads auto judges up to three together"
        )
