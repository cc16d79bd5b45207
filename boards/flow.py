"""From a component to a bitstream: Verilog, synthesis, place and route, packing."""

import json
import logging
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from amaranth.lib import wiring

from ..common.errors import FlowError
from ..common.files import make_folder, write
from ..hdl.verilog import from_rtlil
from .catalog import Board
from .clock import is_ice40
from .pins import Pinned, pin_list
from .report.layout import Layout
from .report.netlist import Netlist
from .report.timing import Timing
from .tools import run_tool, version

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Family:
    synthesis: str
    suffix: str
    #: nextpnr's names for the resources in a report.
    placed: dict[str, str]

    def synthesise(self, folder: Path, top: str, ending: str) -> None:
        """Runs Yosys on `top.v`, and then the commands of `ending`."""

        def run(flags: str) -> None:
            write(folder / "top.ys", f"read_verilog top.v\n{self.synthesis} {flags}-top {top}\n{ending}\n")
            # A conflict means that Yosys has lost logic; it would only warn, and go on to a netlist that is wrong.
            run_tool("yosys", ["-q", "-e", "Driver-driver conflict", "-l", "top.log", "top.ys"], folder)

        try:
            run("")
        except FlowError as error:
            # Yosys 0.71 trips an assertion behind ABC9 on some designs. YoWASP's then ends without a word.
            if "ERROR:" in str(error) and "Assert" not in str(error):
                raise
            log.warning("warning: Yosys failed, so it maps the logic again, with the flip-flops")
            run("-dff ")


_SYNTH_ICE40 = "synth_ice40 -dsp -spram -no-rw-check"
ICE40 = _Family(
    # Yosys 0.71 reorders a block RAM's first contents with exclusive-or, so that the undefined bits of a
    # partly used block wipe out defined ones. Hence they are zeroed before that step.
    f"{_SYNTH_ICE40} -run :map_ram; memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt; "
    f"setundef -zero -params t:$__ICE40_RAM4K_; {_SYNTH_ICE40} -run map_ram:",
    ".bin",
    {"logic_cells": "ICESTORM_LC", "dsp": "ICESTORM_DSP", "ram": "ICESTORM_RAM", "spram": "ICESTORM_SPRAM"},
)
ECP5 = _Family(
    "synth_ecp5",
    ".bit",
    {"logic_cells": "TRELLIS_COMB", "dsp": "MULT18X18D", "ram": "DP16KD"},
)
#: From this version on, nextpnr's electrostatic placer is used on an ECP5. It keeps registers near the DSPs
#: that they serve, where the default one leaves them up to half a chip away.
_STATIC_PLACER = (0, 8)


class Flow:
    """One design on one board, worked on in `folder`. Call `synthesise`, then `route`, then `pack`."""

    def __init__(self, component: wiring.Component, board: Board, folder: Path) -> None:
        platform = board.open()
        self.folder, self.family = make_folder(folder), ICE40 if is_ice40(platform) else ECP5
        self.clock_mhz, self.fpga, self.pins = (
            board.clock_hz / 1e6,
            platform.device,
            pin_list(component, board),
        )
        files = platform.prepare(Pinned(component, board), "top", emit_src=False).files
        _, self._router, self._packer = json.loads(files["build_top.json"])["commands"][:3]
        write(folder / "top.v", from_rtlil(files["top.il"]))
        for name in {"top.pcf", "top.lpf"} & files.keys():
            write(folder / name, files[name])

    def synthesise(self) -> None:
        """Writes the netlist `top.json`."""
        log.info("Synthesising with Yosys")
        self.family.synthesise(self.folder, "top", "write_json top.json")

    def _json(self, name: str) -> dict[str, Any]:
        return json.loads((self.folder / name).read_text())

    @cached_property
    def _netlist(self) -> Netlist:
        return Netlist((self.folder / "top.v").read_text(), self._json("top.json"))

    def blocks(self) -> dict[str, dict[str, int]]:
        return self._netlist.blocks()

    def _nextpnr(self, *arguments: str) -> dict[str, Any]:
        tool, *usual = self._router
        if "--pack-only" in arguments:
            usual = usual[:-2]  # there is no routed design to write
        run_tool(tool, [*usual, "--timing-allow-fail", "--report", "nextpnr.json", *arguments], self.folder)
        return self._json("nextpnr.json")

    @cached_property
    def _use(self) -> dict[str, dict[str, int]]:
        return self._nextpnr("--pack-only")["utilization"]

    def excess(self) -> list[str]:
        """Each resource that the design needs more of than the FPGA has."""
        over = {name: n for name, n in self._use.items() if n["used"] > n["available"]}
        return [f"{n['used']} of {n['available']} {name}" for name, n in over.items()]

    def cells(self) -> dict[str, int]:
        """Resources after packing, which placement does not change. Raises if the design does not fit."""
        if excess := self.excess():
            raise FlowError(f"the design does not fit: it needs {', '.join(excess)}")
        use = {key: self._use[name] for key, name in self.family.placed.items()}
        return {key: n["used"] for key, n in use.items()} | {
            f"{key}_available": n["available"] for key, n in use.items()
        }

    def route(self, seed: int = 1) -> dict[str, Any]:
        """Places and routes; gives `fmax_mhz`, `slack_ns` and `timing_met`."""
        log.info(f"Placing and routing with nextpnr, for {self.clock_mhz:.5g} MHz")
        options = [
            "--seed",
            str(seed),
            "--freq",
            str(self.clock_mhz),
            "--sdf",
            "top.sdf",
            "--write",
            "routed.json",
        ]
        release = tuple(map(int, re.findall(r"\d+", self.versions[self._router[0]])))
        if self.family is ECP5 and release >= _STATIC_PLACER:
            options += ["--placer", "static"]
        fmax = min(clock["achieved"] for clock in self._nextpnr(*options)["fmax"].values())
        return {
            "fmax_mhz": round(fmax, 2),
            "slack_ns": round(1000 / self.clock_mhz - 1000 / fmax, 2),
            "timing_met": fmax >= self.clock_mhz,
        }

    def layout(self) -> dict[str, Any]:
        """After `route`: the paths, the slack and the floorplan, by their keys in a report."""
        timing = Timing((self.folder / "top.sdf").read_text())
        layout, clock_ns = Layout(self._netlist, self._json("routed.json"), timing), 1000 / self.clock_mhz
        paths = layout.worst_paths(clock_ns)
        return {
            "critical_path": {key: paths[0][key] for key in ("from", "to", "logic_ns", "routing_ns")},
            "worst_paths": paths,
            "slack_histogram": layout.slack_histogram(clock_ns),
            "floorplan": layout.floorplan(),
        }

    def pack(self) -> Path:
        run_tool(self._packer[0], self._packer[1:], self.folder)
        return self.folder / f"top{self.family.suffix}"

    @cached_property
    def versions(self) -> dict[str, str]:
        return {tool: version(tool, self.folder) for tool in ("yosys", self._router[0])}
