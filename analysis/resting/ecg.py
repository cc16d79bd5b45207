"""A resting ECG from a recording: ten seconds of its leads, their measurements, and the sheet."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ...common import files
from ...common.errors import InputError
from ...records.opening.reader import Lead, Recording
from .beats import Floats
from .delineation import IRREGULAR
from .leads import standard_name
from .measure import SECONDS, SHORTEST_S, Measurements, measure

log = logging.getLogger(__name__)

#: The rhythm core sees this much of the recording before the window, where there is any.
HISTORY_S = 60


@dataclass(frozen=True, eq=False)
class RestingEcg:
    recording: Recording
    start_s: float
    fs: float
    leads: dict[str, Floats]
    measurements: Measurements

    @classmethod
    def read(cls, recording: Recording, start_s: float = 0, lead: str | None = None) -> Self:
        """Measures the 10 s from `start_s`, and logs what could not be given.

        `lead` matters only if it names a channel that is not taken as ECG, which is then measured alone.
        """
        leads, fs = read_window(recording, start_s, lead)
        try:
            measurements = measure(leads, fs)
        except InputError as error:
            raise InputError(f"{recording.path}: {error}") from None
        for note in measurements.notes:
            log.warning(f"{recording.name}: warning: {note}")
        return cls(recording, start_s, fs, leads, measurements)

    @property
    def stop_s(self) -> float:
        return self.start_s + len(next(iter(self.leads.values()))) / self.fs

    @property
    def title(self) -> str:
        return f"{self.recording.name}, {self.start_s:g} to {round(self.stop_s, 1):g} s"

    def as_json(self) -> dict[str, object]:
        return {"record": self.recording.name, "start_s": self.start_s} | self.measurements.as_json()

    def as_text(self) -> str:
        rows = (f"  {label:<16}{value}" for label, value in self.measurements.as_text().items())
        return "\n".join([self.title, *rows])

    def rhythm(self, lead: Lead, model: str) -> str:
        """What the fixed-point rhythm core says at the window's end."""
        from ...golden.config import INPUT_HZ, Config
        from ...golden.engines import run_fixed
        from ...golden.model import Model
        from ...golden.results import Rhythm

        millivolts = _between(lead, max(self.start_s - HISTORY_S, 0), self.stop_s, INPUT_HZ)
        rhythm = Rhythm(run_fixed(millivolts, Model.load(model), Config()).rhythm[-1])
        if rhythm == Rhythm.sinus and self.measurements.pr_ms is None:
            # The core needs more than 10 s to call AF, and until then it says sinus.
            rr = np.diff(self.measurements.beats_s)
            irregular = len(rr) > 2 and np.median(np.abs(np.diff(rr))) > IRREGULAR * np.median(rr)
            return "irregular, no P waves" if irregular else "no P waves"
        return rhythm.name

    def write_printout(
        self, path: Path, *, lead: str | None, paper: str, title: str | None, model: str = "default"
    ) -> None:
        from .printout import check_options, format_of, printout

        check_options(paper, format_of(path))
        files.refuse_overwrite(path, self.recording.files)
        leads = _leads(self.recording, lead)
        standard = {standard_name(each.name): each for each in reversed(leads)}
        if lead is None:
            there = [
                each for each, x in zip(leads, self.leads.values(), strict=True) if np.isfinite(x).any()
            ] or leads
            strip = next((each for each in there if standard_name(each.name) == "II"), there[0])
        else:
            strip = standard.get(standard_name(lead)) or self.recording.lead(lead)
        sheet = printout(
            self.leads,
            self.fs,
            self.measurements,
            rhythm=self.rhythm(strip, model),
            title=self.title if title is None else title,
            rhythm_lead=strip.name,
            paper=paper,
            file_format=format_of(path),
        )
        files.write(path, sheet)
        log.info(f"wrote {path}")


def _leads(recording: Recording, wanted: str | None) -> list[Lead]:
    overruled = wanted is not None and recording.skips(wanted)
    return [recording.lead(wanted)] if overruled else recording.leads


def read_window(
    recording: Recording, start_s: float, wanted: str | None = None
) -> tuple[dict[str, Floats], float]:
    """Up to 10 s of every ECG lead, and their common rate."""
    taken = _leads(recording, wanted)
    duration_s = min(lead.duration_s for lead in taken)
    if duration_s < SHORTEST_S:
        raise InputError(f"{recording.path}: {duration_s:.1f} s is too short; record at least {SHORTEST_S} s")
    if not (math.isfinite(start_s) and 0 <= start_s <= duration_s - SHORTEST_S):
        raise InputError(
            f"{recording.path}: lasts {duration_s:g} s; give a --start from 0 to {duration_s - SHORTEST_S:g}"
        )
    fs, stop_s = max(lead.fs for lead in taken), min(start_s + SECONDS, duration_s)
    leads: dict[str, Floats] = {}
    for number, lead in enumerate(taken):
        name = lead.name if lead.name not in leads else f"{lead.name} ({number})"
        leads[name] = _between(lead, start_s, stop_s, fs)
    length = min(map(len, leads.values()))
    return {name: lead[:length] for name, lead in leads.items()}, fs


def _between(lead: Lead, start_s: float, stop_s: float, rate: float) -> Floats:
    first, stop, seen, parts = round(start_s * rate), round(stop_s * rate), 0, []
    for chunk in lead.chunks(rate):
        parts.append(chunk[max(first - seen, 0) : stop - seen].copy())
        if (seen := seen + len(chunk)) >= stop:
            break
    return np.concatenate(parts)
