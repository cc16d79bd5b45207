"""Prints digests of what the sources do, as JSON. It judges nothing: two runs differ or they do not."""

import hashlib
import json
import tempfile
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path

import numpy as np
from ecgate.boards.catalog import BOARDS
from ecgate.boards.device import make_device
from ecgate.cli.main import app
from ecgate.golden.config import Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.formats import encode_samples
from ecgate.golden.model import Model
from ecgate.hdl.verilog import convert
from ecgate.sim.device.board import Harness
from ecgate.sim.regression.scenes.differences import findings, play
from ecgate.sim.regression.scenes.repertoire import SCENES
from ecgate.sim.regression.scenes.sketch import draw
from ecgate.sim.regression.scenes.variants import variants

EXPORTS = (
    "--design vf --bus wishbone",
    "--design vf --preset fast --axi",
    "--design rhythm --bus axi-lite",
    "--design vf --input-hz 360 --input-bits 11 --counts-per-mv 200",
)


def reports() -> Iterator[tuple[object, object]]:
    """Each model's findings, and its numbers, on all scenes in a row: so with a past that `verify` never gives them."""
    drawings, design = [draw(scene) for scene in reversed(SCENES)], DESIGNS["rhythm"]
    for leads, (model, config, _) in product(sorted({each.leads for each in drawings}), variants(True)):
        signal, told = map(
            np.concatenate, zip(*(each for each in drawings if each.leads == leads), strict=True)
        )
        codes, config = encode_samples(signal.ravel())[0], config.replace(leads=leads)
        for found, pulses in play(codes, told, design, config, model.with_notes()):
            named = findings(found, pulses, config)
            yield (
                (named, found.events),
                [each.tolist() for each in (found.score, found.pole_hz, found.pole_radius)],
            )


def exports() -> Iterator[str]:
    for options in EXPORTS:
        with tempfile.TemporaryDirectory() as out:
            app(["verilog", *options.split(), "--out", out], standalone_mode=False)
            yield from (path.read_text() for path in sorted(Path(out).iterdir()))
    for adc in "ads1298", "mcp3208":
        yield convert(Harness(make_device(BOARDS["icebreaker"], Config(), Model.load(), adc=adc)), "device")


def digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()


if __name__ == "__main__":
    found, numbers = zip(*reports(), strict=True)
    print(json.dumps({"findings": digest(found), "numbers": digest(numbers), "exports": digest(exports())}))
