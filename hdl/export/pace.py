"""What the datasheet says of a core in real time: the lowest clock, how busy it is, and how long a sample waits."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ...golden.config import INPUT_HZ, Config
from ..designs import Core
from ..input_stage import StagedCore

_CLOCKS_MHZ = (0.1, 1, 4, 12, 25, 48, 100)


class AtClock(NamedTuple):
    """All are bounds."""

    mhz: float
    #: The share of clocks in which `idle` is low.
    busy: float
    stall_ms: float
    #: The samples that come during that stall.
    waiting: int


@dataclass(frozen=True)
class Pace:
    core: Core | StagedCore
    config: Config
    #: Samples per second, of all leads.
    rate_hz: float

    @property
    def _rounds_hz(self) -> float:
        return INPUT_HZ / (2 * self.config.segment)

    @property
    def least_hz(self) -> float:
        return self.core.worst_cycles * self.config.channels * self._rounds_hz

    @property
    def busy_hz(self) -> float:
        """Clocks in a second of signal with `idle` low, at most."""
        return self.core.busy_cycles * self._rounds_hz

    @property
    def clocks(self) -> list[AtClock]:
        """Some usual ones that keep up."""
        longest = self.core.latency_cycles + self.core.reset_cycles
        return [
            AtClock(
                mhz,
                min(1, self.busy_hz / mhz / 1e6),
                longest / mhz / 1e3,
                math.ceil(longest * self.rate_hz / mhz / 1e6) + self.config.channels * self.config.leads,
            )
            for mhz in _CLOCKS_MHZ
            if mhz * 1e6 >= self.least_hz
        ]
