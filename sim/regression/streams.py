"""Plays words through the streams of some Verilog under cocotb, and gives what comes out."""

import json
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...common.files import atomic, write
from ...common.memo import remembered
from .. import bench, verilator
from ..bench import run_cocotb, simulator_version

_BENCH = [
    *map(Path, (__file__, bench.__file__, verilator.__file__)),
    Path(__file__).with_name("stream_bench.py"),
]

#: One transfer: the data, then any further signals of the stream.
Item = list[int]


@dataclass(frozen=True)
class Dut:
    """Verilog, and its streams as the names of valid, ready, data and any further signals."""

    verilog: str
    top: str
    input: tuple[str, ...] = ("i__valid", "i__ready", "i__payload")
    output: tuple[str, ...] = ("o__valid", "o__ready", "o__payload")
    table: tuple[str, ...] = ()
    #: Those of the output's further signals that may change only when a word is taken.
    levels: tuple[str, ...] = ()
    #: Outputs that must be low during a reset.
    in_reset: tuple[str, ...] = ()
    #: An output that is high for single clocks between two input words, if there is one.
    pulse: str = ""
    #: An output that says that nothing more comes out until something goes in, if there is one.
    idle: str = ""


@dataclass(frozen=True)
class Run:
    """A reset, then `items` in until `count` items are out or `patience` clocks have passed."""

    items: list[Item]
    count: int
    patience: int
    #: The chance that either side pauses before a transfer.
    stalls: float = 0.0
    #: Sent first, and cut off by a second reset `reset_after` clocks later.
    interrupted: list[Item] = field(default_factory=list)
    reset_after: int = 0
    #: Words to load before `items`.
    table: list[int] = field(default_factory=list)
    #: And before those, whole words for the table port: address, then data.
    writes: list[int] = field(default_factory=list)
    #: Such words, offered over and over while `items` go in. A core may let them go first, so give `stalls`.
    meanwhile: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Output:
    words: list[Item]
    clocks: int
    #: Each breach of the streams' rules.
    faults: list[str] = field(default_factory=list)
    #: For each pulse, the last input word that had been taken.
    pulses: list[int] = field(default_factory=list)
    #: For each word, the last of `Run.meanwhile` that had been taken; None before the first.
    written: list[int | None] = field(default_factory=list)


def _simulate(verilog: str, job: dict[str, Any], simulator: str, waveform: Path | None = None) -> Any:
    with tempfile.TemporaryDirectory() as scratch:
        folder, module = Path(scratch), f"{__package__}.stream_bench"
        write(folder / "runs.json", json.dumps(job))
        run_cocotb(verilog, job["top"], module, folder, simulator=simulator, waves=bool(waveform))
        if waveform:
            with atomic(waveform) as path:
                shutil.copyfile(folder / "waves.vcd", path)
        return json.loads((folder / "outputs.json").read_text())


@remembered("simulations", _BENCH, ["cocotb"])
def _outputs(verilog: str, job: dict[str, Any], simulator: str, _version: str) -> Any:
    return _simulate(verilog, job, simulator)


def _job(dut: Dut, runs: Sequence[Run]) -> dict[str, Any]:
    names = {name: value for name, value in vars(dut).items() if name != "verilog"}
    return names | {"runs": [vars(run) for run in runs]}


def play(dut: Dut, runs: Sequence[Run], simulator: str = "verilator") -> list[Output]:
    """All chance in a simulation is seeded, so the same Verilog is not simulated on the same runs again."""
    outputs = _outputs(dut.verilog, _job(dut, runs), simulator, simulator_version(simulator))
    return [Output(**output) for output in outputs]


def record(dut: Dut, run: Run, waveform: Path, simulator: str = "verilator") -> None:
    """Plays one run, and leaves every signal in the VCD file `waveform`."""
    _simulate(dut.verilog, _job(dut, [run]), simulator, waveform)
