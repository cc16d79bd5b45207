"""What a routed design looks like: its worst paths, the spread of its slack, and where its blocks lie."""

import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from .netlist import Netlist, cell_name
from .timing import Pin, Timing

_WORST_PATHS, _BINS = 10, 24
_REGISTERS = ("TRELLIS_FF", "ICESTORM_LC")
_KINDS = {
    "ICESTORM_DSP": "DSP",
    "MULT18X18D": "DSP",
    "ICESTORM_RAM": "block RAM",
    "DP16KD": "block RAM",
    "ICESTORM_SPRAM": "SPRAM",
    "TRELLIS_COMB": "distributed RAM",
    "TRELLIS_RAMW": "distributed RAM",
}


class Layout:
    """From nextpnr's `routed` JSON and its delays."""

    def __init__(self, netlist: Netlist, routed: dict[str, Any], timing: Timing) -> None:
        (top,) = routed["modules"].values()
        self._netlist, self._timing, self._cells = netlist, timing, top["cells"]
        self._nets = {
            bit: name + f"[{index}]" * (len(net["bits"]) > 1)
            for name, net in top["netnames"].items()
            for index, bit in enumerate(net["bits"])
        }

    def _signal(self, cell: str, *pins: str) -> str | None:
        bits = [bit for pin in pins for bit in self._cells[cell]["connections"].get(pin, ())]
        return self._netlist.signal(self._nets.get(bits[0], "")) if bits else None

    def _holder(self, cell: str) -> str:
        """The register, memory or multiplier at the end of a path."""
        kind = self._cells[cell]["type"]
        if kind in _REGISTERS:
            return self._signal(cell, "Q", "O") or cell_name(cell)
        return f"{cell_name(cell)} ({_KINDS.get(kind, kind)})"

    def _tile(self, cell: str) -> tuple[int, int]:
        x, y = re.findall(r"\d+", self._cells[cell]["attributes"]["NEXTPNR_BEL"])[:2]
        return int(x), int(y)

    def worst_paths(self, clock_ns: float, count: int = _WORST_PATHS) -> list[dict[str, Any]]:
        """The worst path into each register, of which a wide one would otherwise fill the list."""
        ends: dict[str, Pin] = {}
        for end in sorted(self._timing.period_ns, key=lambda pin: -self._timing.period_ns[pin]):
            ends.setdefault(_whole(self._holder(end[0])), end)
            if len(ends) == count:
                break
        return [self._described(end, clock_ns) for end in ends.values()]

    def _described(self, end: Pin, clock_ns: float) -> dict[str, Any]:
        path = self._timing.path_to(end)
        start = self._holder(path.pins[0][0])
        passed = dict.fromkeys(_whole(self._signal(*pin) or start) for pin in path.pins)
        return {
            "from": start,
            "to": self._holder(end[0]),
            "through": [name for name in passed if name != _whole(start)],
            "slack_ns": round(clock_ns - path.period_ns, 2),
            "logic_ns": round(path.period_ns - path.routing_ns, 2),
            "routing_ns": round(path.routing_ns, 2),
            "tiles": [list(tile) for tile in dict.fromkeys(self._tile(cell) for cell, _ in path.pins)],
        }

    def slack_histogram(self, clock_ns: float) -> dict[str, list[Any]]:
        counts, edges = np.histogram(clock_ns - np.array(list(self._timing.period_ns.values())), _BINS)
        return {"edges_ns": edges.round(2).tolist(), "endpoints": counts.tolist()}

    def floorplan(self) -> dict[str, str]:
        """For each block, the tiles in which it has the most cells, as `x,y` with spaces between."""
        found: dict[tuple[int, int], Counter[str]] = defaultdict(Counter)
        for cell in self._cells:
            if block := self._netlist.block(cell):
                found[self._tile(cell)][block] += 1
        tiles = defaultdict(list)
        for (x, y), blocks in sorted(found.items()):
            tiles[blocks.most_common(1)[0][0]].append(f"{x},{y}")
        return {block: " ".join(tiles[block]) for block in sorted(tiles)}


def _whole(signal: str) -> str:
    return re.sub(r"\[\d+\]$", "", signal)
