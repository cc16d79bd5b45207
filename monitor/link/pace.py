"""A board's true sampling rate."""

from collections import deque
from statistics import median

from ...golden.device.acquisition import LEAD_HZ
from ...golden.device.protocol import Status

#: Two seconds of measurements. Their median passes over one that a missed conversion has spoiled.
_KEPT = 9


class Pace:
    """Follows the measurements in STATUS frames. `hz` is the nominal rate until one has come."""

    def __init__(self) -> None:
        self.hz = float(LEAD_HZ)
        self._recent: deque[float] = deque(maxlen=_KEPT)

    @property
    def measured(self) -> bool:
        return bool(self._recent)

    def take(self, status: Status) -> None:
        if status.rate_hz:
            self._recent.append(status.rate_hz)
            self.hz = round(median(self._recent), 3)
