"""A build's report as one HTML page that needs no other file. It shows nothing that `report.json` lacks."""

import colorsys
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...common.files import write
from .changes import RESOURCES, Changes

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
#: Columns and rows of tiles. Another FPGA is drawn as far as its cells reach.
_DIES = {
    "iCE40UP5K": (26, 32),
    "LFE5U-12F": (73, 51),
    "LFE5U-25F": (73, 51),
    "LFE5U-45F": (91, 72),
    "LFE5U-85F": (127, 96),
}


def _colour(rank: int) -> str:
    """Hues a golden angle apart, so that the largest blocks differ most."""
    parts = colorsys.hls_to_rgb((0.58 + 0.382 * rank) % 1, (0.5, 0.68)[rank // 5 % 2], 0.6)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


def write_report(path: Path, report: Mapping[str, Any], changes: Changes | None = None) -> Path:
    blocks = dict(sorted(report["blocks"].items(), key=lambda block: -block[1]["luts"]))
    tiles = {
        block: [tuple(map(int, tile.split(","))) for tile in listed.split()]
        for block, listed in report["floorplan"].items()
    }
    reach = [max(axis) + 1 for axis in zip(*(tile for each in tiles.values() for tile in each), strict=True)]
    # Every logic cell has one LUT and one flip-flop.
    available = dict.fromkeys(("luts", "flip_flops"), report["logic_cells_available"])
    available |= {
        "dsp": report["dsp_available"],
        "ram": report["ram_available"] + report.get("spram_available", 0),
    }
    page = _TEMPLATES.get_template("build.html").render(
        report=report,
        changes=changes,
        blocks=blocks,
        colours={block: _colour(rank) for rank, block in enumerate(blocks)},
        resources=RESOURCES,
        available=available,
        tiles=tiles,
        die=_DIES.get(report["fpga"], reach),
        log10=math.log10,
    )
    return write(path, page.encode(errors="replace"))
