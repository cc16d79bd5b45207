"""What has changed from one build's report to another's."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from ...common.errors import InputError
from ...common.tables import Table

RESOURCES = {"luts": "LUTs", "flip_flops": "flip-flops", "dsp": "DSPs", "ram": "RAMs"}
#: Each figure by its key, with its name and whether more of it is better.
_FIGURES = {
    "logic_cells": ("logic cells", False),
    "dsp": ("DSPs", False),
    "ram": ("block RAMs", False),
    "spram": ("SPRAMs", False),
    "program.used": ("instructions", False),
    "clock_mhz": ("clock, MHz", True),
    "fmax_mhz": ("Fmax, MHz", True),
    "slack_ns": ("slack, ns", True),
    "cycles_per_segment.mean": ("clocks per segment, mean", False),
    "cycles_per_segment.worst": ("clocks per segment, worst", False),
}
_SETTINGS = ("board", "fpga", "revision", "design", "preset", "model", "baud", "seed", "config", "tools")


class _Report(BaseModel, strict=True):
    """What the reports of all releases have."""

    board: str
    logic_cells: int
    fmax_mhz: float
    blocks: dict[str, dict[str, int]] = {}


def read_report(path: Path) -> dict[str, Any]:
    """From its `report.json`, the page beside that, or the build's folder."""
    path = (
        path / "report.json"
        if path.is_dir()
        else path.with_suffix(".json")
        if path.suffix == ".html"
        else path
    )
    remedy = "give --against the report.json of an earlier `ecgate build`"
    try:
        report = json.loads(path.read_bytes())
        _Report.model_validate(report)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); {remedy}") from None
    except (ValueError, ValidationError):
        raise InputError(f"{path}: is not a build's report; {remedy}") from None
    return report


class Change(NamedTuple):
    name: str
    before: float
    now: float
    more_is_better: bool = False

    @property
    def better(self) -> bool:
        return (self.now > self.before) == self.more_is_better

    @property
    def shown(self) -> list[str]:
        """Before, now, and the difference."""
        share = f" ({100 * (self.now / self.before - 1):+.1f} %)" if min(self.before, self.now) > 0 else ""
        difference = f"{round(self.now - self.before, 2):+g}{share}" if self.now != self.before else ""
        return [f"{round(self.before, 2):g}", f"{round(self.now, 2):g}", difference]


def _flat(report: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in report.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


class Changes:
    """What only one of the two reports has is left out, but for blocks: one that is not there takes nothing."""

    def __init__(self, earlier: Mapping[str, Any], report: Mapping[str, Any], source: str) -> None:
        before, now = dict(_flat(earlier)), dict(_flat(report))
        self.source = source
        #: Each setting that differs, with its two values.
        self.settings = [
            (key, before[key], now[key])
            for key in now
            if key.split(".")[0] in _SETTINGS
            and None not in (before.get(key), now[key])
            and before[key] != now[key]
        ]
        self.figures = [
            Change(name, before[key], now[key], more_is_better)
            for key, (name, more_is_better) in _FIGURES.items()
            if all(isinstance(each.get(key), int | float) for each in (before, now))
        ]
        old, new = earlier.get("blocks", report["blocks"]), report["blocks"]
        blocks = (
            Change(f"{block}: {name}", old.get(block, {}).get(key, 0), new.get(block, {}).get(key, 0))
            for block in sorted(old.keys() | new.keys())
            for key, name in RESOURCES.items()
        )
        self.blocks = [each for each in blocks if each.now != each.before]

    def as_text(self) -> str:
        rows: list[Any] = [[key, str(before), str(now), ""] for key, before, now in self.settings]
        rows += [[each.name, *each.shown] for each in (*self.figures, *self.blocks)]
        return Table(f"Since {self.source}", ["", "before", "now", "change"], rows).as_text()
