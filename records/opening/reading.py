"""The options that say how to read a recording."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from .reader import Lead, Recording, open_recording


@dataclass(frozen=True)
class Reading:
    """What the user said about the files."""

    lead: str | int | None = None
    fs: float | None = None
    units: str | None = None
    gain: float | None = None

    def open(self, path: Path) -> tuple[Recording, Lead]:
        recording = open_recording(path, fs=self.fs, units=self.units, gain=self.gain)
        return recording, recording.lead(self.lead)

    def excerpt(self, path: Path, start_s: float, seconds: float, rate: int) -> NDArray[np.float64]:
        """Part of a recording at `rate` Hz, without reading beyond it."""
        _, lead = self.open(path)
        if start_s >= lead.duration_s:
            raise InputError(f"{path}: it ends at {lead.duration_s:.0f} s; choose an earlier --start")
        first, stop, parts = round(start_s * rate), round((start_s + seconds) * rate), []
        for chunk in lead.chunks(rate):
            parts.append(chunk[max(first, 0) : stop].copy())
            first, stop = first - len(chunk), stop - len(chunk)
            if stop <= 0:
                break
        return np.concatenate(parts)
