"""A whole build: from a design's name to a bitstream and its report."""

import importlib.metadata
import json
import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from amaranth.lib.wiring import Component

from ..common.errors import FlowError, InputError
from ..common.files import write
from ..golden.config import Config
from ..golden.device.flash import MOST_INSTRUCTIONS, flash_contents
from ..golden.model import Model
from ..golden.network.settings import Networks
from ..hdl.bridge import Bridge
from ..hdl.core import SmallCore
from ..hdl.designs import Core, make_core
from ..hdl.device.flash import FLASH_PINS
from ..hdl.microcode import isa
from ..hdl.microcode.sequencer import BLOCK_WORDS
from ..hdl.uart import clocks_per_bit, makes_baud
from .catalog import Board, find_board
from .clock import is_ice40, plls
from .device import make_device
from .flow import ECP5, ICE40, Flow
from .search import fastest_clock

log = logging.getLogger(__name__)

DESIGNS = ("vf", "rhythm", "device")
#: What a block RAM holds of 32-bit words, by whether it is an iCE40's.
_BLOCK_BITS = {True: 4096, False: 16384}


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
    #: The size of FPGA and the board's revision, where it has several, and a clock from the PLL.
    fpga: str | None = None
    revision: str | None = None
    clock_mhz: float | None = None

    @property
    def hardware(self) -> Board:
        return find_board(self.board, self.fpga, self.revision, self.clock_mhz)

    @property
    def flashed(self) -> Networks | None:
        """The networks whose weights go behind the bitstream, since an iCE40's large RAM has no first contents."""
        return self.model.networks if self.design != "vf" and is_ice40(self.hardware.open()) else None

    def make(self) -> tuple[Component, Core]:
        """The top component, and the core inside it."""
        if self.design not in DESIGNS:
            raise InputError(f"there is no design '{self.design}'; choose from {', '.join(DESIGNS)}")
        board = self.hardware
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
        divisor = clocks_per_bit(board.clock_hz, self.baud)
        large_memory = self.design == "rhythm" and is_ice40(platform)
        core = make_core(self.design, self.preset, self.config, self.model, large_memory)
        return Bridge(core, divisor, board.clock_hz if self.flashed else None), core

    def flow(self, folder: Path) -> tuple[Flow, Core]:
        top, core = self.make()
        return Flow(top, self.hardware, folder), core


def _routed(flow: Flow, seed: int) -> dict[str, Any]:
    flow.synthesise()
    return flow.cells() | {"clock_mhz": round(flow.clock_mhz, 4)} | flow.route(seed)


def _fastest(target: Target, first: Flow, seed: int) -> tuple[Flow, dict[str, Any]]:
    """Each clock after the `first` is tried in a folder of its own."""
    tried: dict[float, tuple[Flow, dict[str, Any]]] = {}

    def fmax_at(mhz: float) -> float:
        flow = replace(target, clock_mhz=mhz).flow(first.folder / f"{mhz:.2f}MHz")[0] if tried else first
        tried[mhz] = flow, (figures := _routed(flow, seed))
        log.info(f"Routed for {figures['fmax_mhz']} MHz")
        return max(mhz, figures["fmax_mhz"]) if figures["timing_met"] else figures["fmax_mhz"] - 0.01

    clocks = [each.hz / 1e6 for each in plls(target.hardware.open()) if makes_baud(each.hz, target.baud)]
    flow, figures = tried[fastest_clock(first.clock_mhz, clocks, fmax_at)]
    keys = ("clock_mhz", "fmax_mhz", "timing_met")
    return flow, figures | {"clocks_tried": [{key: each[key] for key in keys} for _, each in tried.values()]}


def build(
    target: Target,
    out: Path,
    mean_cycles: Callable[[Target], float | None],
    seed: int = 1,
    fastest: bool = False,
) -> dict[str, Any]:
    """Writes `report.json` and the bitstream to `out`, with the tools' files in `out/work`; gives the report.

    `mean_cycles` simulates the core, if it can. A design that misses timing gets a report but no bitstream.
    `fastest` searches for the highest clock that meets timing.
    """
    flow, core = target.flow(out / "work")
    for stale in (target.design + ICE40.suffix, target.design + ECP5.suffix, "report.json", "report.html"):
        (out / stale).unlink(missing_ok=True)
    flow, figures = _fastest(target, flow, seed) if fastest else (flow, _routed(flow, seed))
    bitstream = out / f"{target.design}{flow.family.suffix}"
    report: dict[str, Any] = {"board": target.board, "design": target.design, "preset": target.preset}
    report |= {"fpga": flow.fpga, "revision": target.hardware.revision or None} | figures
    if report["timing_met"]:
        packed, networks = flow.pack().read_bytes(), target.flashed
        write(bitstream, flash_contents(packed, networks, core.program.words) if networks else packed)
    mean = mean_cycles(target)
    report |= {
        "bitstream": bitstream.name if report["timing_met"] else None,
        "cycles_per_segment": {"mean": mean and round(mean, 1), "worst": core.worst_cycles},
        **_program(core, flow, report),
        "blocks": flow.blocks(),
        "seed": seed,
        "baud": target.baud,
        "model": target.model.name,
        "config": target.config.model_dump(),
        "tools": flow.versions | {name: importlib.metadata.version(name) for name in ("amaranth", "ecgate")},
        "pins": flow.pins,
    } | flow.layout()
    write(out / "report.json", json.dumps(report, indent=2) + "\n")
    return report


def _program(core: Core, flow: Flow, report: dict[str, Any]) -> dict[str, Any]:
    """A built-in program can grow into the block RAM that is still free."""
    if not isinstance(core, SmallCore):
        return {}
    used, capacity = len(core.program.words), MOST_INSTRUCTIONS
    if not core.flashed:
        block_bits = _BLOCK_BITS[flow.family is ICE40]
        spare = (report["ram_available"] - report["ram"]) * block_bits // isa.INSTRUCTION.size
        capacity = min(
            -(-used // BLOCK_WORDS) * BLOCK_WORDS + spare // BLOCK_WORDS * BLOCK_WORDS, isa.PROGRAM_WORDS
        )
    return {"program": {"used": used, "capacity": capacity}}


def require_timing(report: dict[str, Any]) -> None:
    if not report["timing_met"]:
        raise FlowError(
            f"the design misses timing: it reaches {report['fmax_mhz']} MHz and its clock is "
            f"{report['clock_mhz']:.5g} MHz; try a lower --clock, another --seed or narrower words"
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
            f"Routed for {report['fmax_mhz']} MHz; the clock is {report['clock_mhz']:.5g} MHz, "
            f"and the slack {report['slack_ns']} ns",
            f"Critical path: {path['from']} -> {path['to']}, "
            f"{path['logic_ns']} ns logic + {path['routing_ns']} ns routing",
            f"Clocks per segment: {mean}{cycles['worst']} at most",
        ]
    )
