"""A whole build: from a design's name to a bitstream and its report."""

import importlib.metadata
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from amaranth.lib.wiring import Component

from ..common.errors import FlowError, InputError
from ..common.files import write
from ..golden.config import Config
from ..golden.device.weights import flash_contents
from ..golden.model import Model
from ..golden.network.settings import Networks
from ..hdl.bridge import Bridge
from ..hdl.designs import Core, make_core
from ..hdl.device.flash import FLASH_PINS
from ..hdl.uart import clocks_per_bit
from .catalog import find_board
from .device import make_device
from .flow import Flow
from .pins import is_ice40

DESIGNS = ("vf", "rhythm", "device")


@dataclass(frozen=True)
class Target:
    """What to build. `vf` and `rhythm` are those cores behind a UART; `device` is the whole instrument."""

    board: str
    design: str = "vf"
    preset: str = "small"
    config: Config = field(default_factory=Config)
    model: Model = field(default_factory=Model.load)
    #: The device's converter; by default an ADS1298.
    adc: str | None = None
    baud: int = 115_200

    @property
    def flashed(self) -> Networks | None:
        """The networks whose weights go behind the bitstream, since an iCE40's large RAM has no first contents."""
        return (
            self.model.networks if self.design != "vf" and is_ice40(find_board(self.board).open()) else None
        )

    def make(self) -> tuple[Component, Core]:
        """The top component, and the core inside it."""
        if self.design not in DESIGNS:
            raise InputError(f"there is no design '{self.design}'; choose from {', '.join(DESIGNS)}")
        board = find_board(self.board)
        if self.flashed:
            board.require(FLASH_PINS)
        if self.design == "device":
            device = make_device(
                board, self.config, self.model, adc=self.adc or "ads1298", baud=self.baud, preset=self.preset
            )
            return device, device.core
        if self.adc:
            raise InputError(
                f"--adc {self.adc}: the design '{self.design}' has no converter; add --design device"
            )
        platform = board.open()
        divisor = clocks_per_bit(platform.default_clk_frequency, self.baud)
        large_memory = self.design == "rhythm" and is_ice40(platform)
        core = make_core(self.design, self.preset, self.config, self.model, large_memory)
        return Bridge(core, divisor, platform.default_clk_frequency if self.flashed else None), core

    def flow(self, folder: Path) -> tuple[Flow, Core]:
        top, core = self.make()
        return Flow(top, find_board(self.board), folder), core


def build(
    target: Target, out: Path, mean_cycles: Callable[[Target], float | None], seed: int = 1
) -> dict[str, Any]:
    """Writes `report.json` and the bitstream to `out`, with the tools' files in `out/work`; gives the report.

    `mean_cycles` simulates the core, if it can. A design that misses timing gets a report but no bitstream.
    """
    flow, core = target.flow(out / "work")
    bitstream = out / f"{target.design}{flow.family.suffix}"
    for stale in (bitstream, out / "report.json"):
        stale.unlink(missing_ok=True)
    flow.synthesise()
    report: dict[str, Any] = {"board": target.board, "design": target.design, "preset": target.preset}
    report |= flow.cells() | {"clock_mhz": flow.clock_mhz} | flow.route(seed)
    report["timing_met"] = report["fmax_mhz"] >= flow.clock_mhz
    if report["timing_met"]:
        packed, networks = flow.pack().read_bytes(), target.flashed
        write(bitstream, flash_contents(packed, networks) if networks else packed)
    mean = mean_cycles(target)
    report |= {
        "bitstream": bitstream.name if report["timing_met"] else None,
        "cycles_per_segment": {"mean": mean and round(mean, 1), "worst": core.worst_cycles},
        "blocks": flow.blocks(),
        "seed": seed,
        "baud": target.baud,
        "model": target.model.name,
        "config": target.config.model_dump(),
        "tools": flow.versions()
        | {name: importlib.metadata.version(name) for name in ("amaranth", "ecgate")},
    }
    write(out / "report.json", json.dumps(report, indent=2) + "\n")
    return report


def require_timing(report: dict[str, Any]) -> None:
    if not report["timing_met"]:
        raise FlowError(
            f"the design misses timing: it reaches {report['fmax_mhz']} MHz and the board's clock is "
            f"{report['clock_mhz']:g} MHz; try another --seed or narrower words"
        )


def describe(report: dict[str, Any]) -> str:
    """A report for a person to read."""
    lines = [f"{'block':<22}{'LUTs':>7}{'flip-flops':>12}{'DSPs':>6}{'RAMs':>6}"]
    lines += [
        f"{name:<22}{n['luts']:>7}{n['flip_flops']:>12}{n['dsp']:>6}{n['ram']:>6}"
        for name, n in report["blocks"].items()
    ]
    names = {"logic_cells": "logic cells", "dsp": "DSPs", "ram": "block RAMs", "spram": "SPRAMs"}
    used = [
        f"{report[key]} of {report[f'{key}_available']} {name}"
        for key, name in names.items()
        if key in report
    ]
    path, cycles = report["critical_path"], report["cycles_per_segment"]
    mean = f"{cycles['mean']:.0f} on average in simulation, " if cycles["mean"] else ""
    return "\n".join(
        [
            *lines,
            "",
            f"{report['design']} ({report['preset']}) on {report['board']}: {', '.join(used)}",
            f"Routed for {report['fmax_mhz']} MHz; the clock is {report['clock_mhz']:g} MHz",
            f"Critical path: {path['from']} -> {path['to']}, "
            f"{path['logic_ns']} ns logic + {path['routing_ns']} ns routing",
            f"Clocks per segment: {mean}{cycles['worst']} at most",
        ]
    )
