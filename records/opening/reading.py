"""The options that say how to read a recording."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from . import choice
from .reader import Lead, Leads, Recording, open_recording


@dataclass(frozen=True)
class Reading:
    """What the user said about the files."""

    lead: str | int | None = None
    fs: float | None = None
    units: str | None = None
    gain: float | None = None
    leads: choice.Wanted | None = None

    def __post_init__(self) -> None:
        if self.leads is not None:
            if self.lead is not None:
                raise InputError("--lead and --leads both choose the leads; give one of them")
            choice.parse(self.leads)

    def open(self, path: Path) -> tuple[Recording, Lead]:
        recording = open_recording(path, fs=self.fs, units=self.units, gain=self.gain)
        return recording, recording.lead(self.lead)

    def open_leads(self, path: Path) -> tuple[Recording, Leads]:
        """The leads of `--leads`, or else the one that `open` gives."""
        recording = open_recording(path, fs=self.fs, units=self.units, gain=self.gain)
        return recording, self.choose(recording)

    def choose(self, recording: Recording) -> Leads:
        return Leads([recording.lead(self.lead)]) if self.leads is None else recording.several(self.leads)

    def excerpt(self, path: Path, start_s: float, seconds: float, rate: int) -> NDArray[np.float64]:
        """Part of a recording at `rate` Hz, without reading beyond it. Several leads get a column each."""
        _, lead = self.open_leads(path)
        if start_s >= lead.duration_s:
            raise InputError(f"{path}: it ends at {lead.duration_s:.0f} s; choose an earlier --start")
        first, stop, parts = round(start_s * rate), round((start_s + seconds) * rate), []
        for chunk in lead.chunks(rate):
            parts.append(chunk[max(first, 0) : stop].copy())
            first, stop = first - len(chunk), stop - len(chunk)
            if stop <= 0:
                break
        return np.concatenate(parts)
