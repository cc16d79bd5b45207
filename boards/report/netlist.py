"""Traces a flattened netlist's cells and nets back to the blocks and signals of the source."""

import bisect
import re
from collections import Counter, defaultdict, deque
from functools import cached_property
from typing import Any

#: Each resource as a pattern of Yosys's cell types. An ECP5's carry cell holds two LUTs.
_RESOURCES = {
    "luts": "SB_LUT4|LUT4|CCU2C",
    "flip_flops": "SB_DFF.*|TRELLIS_FF",
    "dsp": "SB_MAC16|MULT18X18D",
    "ram": "SB_RAM40.*|SB_SPRAM.*|DP16KD|PDPW16KD",
}
_LOGIC = re.compile("SB_LUT4|SB_CARRY|LUT4|CCU2C|PFUMX|L6MUX21")
_OUTSIDE = "pins and reset"
#: What nextpnr appends to a cell's name as it packs it.
_PACKED = re.compile(r"(\$[A-Z][A-Z_\d]*|_(DFF)?LC|_RAM|_DSP)$")
#: What Yosys appends to the name of a memory, or of a net near the cell.
_TRAIL = re.compile(r"(\.\d+\.\d+|\._\d+_|_(SB_|LUT4|TRELLIS|CCU2C|PFUMX|L6MUX|MULT18|RAM\b)).*")
_DECLARATION = re.compile(r"  (reg|wire) (?:signed )?(?:\[\d+:\d+\] )?\\?(_?[A-Za-z][^ ;]*)")


class Netlist:
    """Yosys's JSON, with the Verilog that it was made from."""

    def __init__(self, verilog: str, netlist: dict[str, Any]) -> None:
        self._cells, self._nets = (netlist["modules"]["top"][key] for key in ("cells", "netnames"))
        #: Each module's first line and path, and the paths of all registers and wires.
        self._modules: list[tuple[int, str]] = []
        self._declared: dict[str, list[str]] = {"reg": [], "wire": []}
        for number, line in enumerate(verilog.split("\n"), 1):
            if module := re.match(r"module \\?top\.?([^ (]*)", line):
                self._modules.append((number, module[1]))
            elif signal := _DECLARATION.match(line):
                self._declared[signal[1]].append(f"{self._modules[-1][1]}.{signal[2]}".lstrip("."))

    def _module(self, cell: str) -> str:
        if line := re.search(r"top\.v:([1-9]\d*)", self._cells[cell]["attributes"].get("src", "")):
            return self._modules[bisect.bisect(self._modules, (int(line[1]), "~")) - 1][1]
        return max((path for _, path in self._modules if cell.startswith(f"{path}.")), key=len, default="")

    def _bits(self, cell: str, direction: str) -> list[Any]:
        ports, connections = self._cells[cell].get("port_directions", {}), self._cells[cell]["connections"]
        return [bit for port, way in ports.items() if way == direction for bit in connections.get(port, ())]

    @cached_property
    def _owners(self) -> dict[str, str]:
        """Registers and memories know their module; logic counts with the nearest one that it feeds."""
        drivers = {bit: cell for cell in self._cells for bit in self._bits(cell, "output")}
        owners = {
            name: self._module(name)
            for name, cell in self._cells.items()
            if not _LOGIC.fullmatch(cell["type"])
        }
        waiting = deque(owners)
        while waiting:
            sink = waiting.popleft()
            for bit in self._bits(sink, "input"):
                if bit in drivers and drivers[bit] not in owners:
                    owners[drivers[bit]] = owners[sink]
                    waiting.append(drivers[bit])
        return owners

    def block(self, cell: str) -> str | None:
        """The block of a cell, by its name before or after packing. A cell that nextpnr has added has none."""
        owner = self._owners.get(cell, self._owners.get(_PACKED.sub("", cell)))
        return None if owner is None else _block(owner)

    def blocks(self) -> dict[str, dict[str, int]]:
        """Resources by block."""
        totals: dict[str, Counter[str]] = defaultdict(Counter)
        for name, cell in self._cells.items():
            for resource, pattern in _RESOURCES.items():
                if re.fullmatch(pattern, cell["type"]):
                    totals[self.block(name) or _OUTSIDE][resource] += 2 if cell["type"] == "CCU2C" else 1
        return {block: {each: totals[block][each] for each in _RESOURCES} for block in sorted(totals)}

    @cached_property
    def _names(self) -> dict[Any, str]:
        """For each bit the register that holds it, or else a wire of the source that carries it."""
        names: dict[Any, str] = {}
        for path in (*self._declared["reg"], *self._declared["wire"]):
            bits = self._nets.get(path, {}).get("bits", [])
            for index, bit in enumerate(bits):
                names.setdefault(bit, path.removeprefix("design.") + f"[{index}]" * (len(bits) > 1))
        return names

    def signal(self, net: str) -> str | None:
        """The source's name for one of nextpnr's nets, if it has one."""
        whole, index = net, 0
        if net not in self._nets and (indexed := re.fullmatch(r"(.*)\[(\d+)\]", net)):
            whole, index = indexed[1], int(indexed[2])
        found = self._nets.get(whole, {"bits": []})
        index -= found.get("offset", 0)
        return self._names.get(found["bits"][index]) if 0 <= index < len(found["bits"]) else None


def cell_name(cell: str) -> str:
    """A cell's name without the trail that the tools append."""
    return _TRAIL.sub("", _PACKED.sub("", cell)).removeprefix("design.")


def _block(module: str) -> str:
    """The part of the design that a module belongs to: one level down, or two inside the core."""
    top, *path = module.split(".")
    if top != "design":
        return _OUTSIDE
    return ".".join(path[: 1 + (path[:1] == ["core"])]).removesuffix("_queue") or "top level"
