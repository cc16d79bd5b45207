"""Brings the user's recordings to the regression."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.parallel import spread
from ...golden.config import INPUT_HZ
from ...golden.designs import choose
from ...golden.device.acquisition import LEAD_HZ
from ...golden.formats import Floats
from ...records.opening.reader import find_records
from ...records.opening.reading import Reading
from ...records.signals.resample import resample
from ...records.synthetic import synthesize
from ..bus.check import BusCheck
from .netlist import check_core_netlist, check_netlist
from .suite import Suite, require_segment
from .verify import Verdict


@dataclass(frozen=True)
class Verification:
    reading: Reading
    suite: Suite

    def _suite_for(self, signal: Floats) -> Suite:
        return self.suite if self.reading.leads is None else self.suite.for_leads(signal)

    def _excerpts(
        self, records: Sequence[Path], start_s: float, seconds: int
    ) -> Iterator[tuple[Suite, Floats]]:
        for path in find_records(records):
            signal = self.reading.excerpt(path, start_s, seconds, INPUT_HZ)
            yield self._suite_for(signal), signal
        if not records:
            yield self.suite, synthesize([("pvc", seconds * 0.6), ("vf", seconds * 0.4)], fs=INPUT_HZ).signal

    def cocotb(
        self, records: Sequence[Path], start_s: float, seconds: int, out: Path, simulators: Sequence[str]
    ) -> Iterator[Verdict]:
        for suite, signal in self._excerpts(records, start_s, seconds):
            yield from suite.regression(signal, out, simulators)

    def bus(
        self, bus: str, records: Sequence[Path], start_s: float, seconds: int, out: Path
    ) -> Iterator[Verdict]:
        for suite, signal in self._excerpts(records, start_s, seconds):
            require_segment(signal, suite.config)
            yield BusCheck(bus, suite.design, suite.preset, suite.config, suite.model.with_notes())(
                signal, out
            )

    def device(self, records: Sequence[Path], start_s: float, seconds: int) -> Iterator[Verdict]:
        from .device.check import check_device  # which synthesises its signals

        config, recordings = self.suite.config, []
        choose("rhythm", config)
        for _, signal in self._excerpts(records, start_s, seconds):
            require_segment(signal, config)
            recordings.append(np.concatenate(list(resample([signal], len(signal), INPUT_HZ, LEAD_HZ))))
        return check_device(recordings, config, self.suite.model)

    def netlist(self, records: Sequence[Path], start_s: float, seconds: int, out: Path) -> Iterator[Verdict]:
        """The small rhythm core is simulated inside the device, as the iCEBreaker has it; any other alone."""
        for suite, signal in self._excerpts(records, start_s, seconds):
            require_segment(signal, suite.config)
            if suite.is_device:
                yield check_netlist(signal, suite.config, suite.model)
            else:
                yield check_core_netlist(
                    signal, suite.design.name, suite.preset, suite.config, suite.model, out
                )

    def whole(self, records: Sequence[Path], jobs: int) -> Iterator[Verdict]:
        if not records:
            raise InputError("--whole needs recordings; name them or their folder")
        return spread(self._whole, find_records(records), jobs=jobs)

    def _whole(self, path: Path) -> Verdict:
        recording, leads = self.reading.open_leads(path)
        blocks = iter(leads.chunks(INPUT_HZ))
        first = next(blocks, np.zeros(0))
        return self.suite.for_leads(first).whole(recording.name, chain([first], blocks))
