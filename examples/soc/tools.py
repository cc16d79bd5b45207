"""Compiles firmware, and simulates or routes a system around a VexRiscv, with tools that pip installs."""

import json
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pythondata_cpu_vexriscv
from ecgate.boards.tools import run_tool
from ecgate.sim import verilator

HERE = Path(__file__).resolve().parent
#: RV32IM with 4 KB each of instruction and data cache; LiteX's default CPU.
CPU = Path(pythondata_cpu_vexriscv.data_location, "VexRiscv.v")
MEMORY_BYTES = 16384
_ZIG = [sys.executable, "-m", "ziglang"]
_C_FLAGS = (
    "-target riscv32-freestanding -mcpu=generic_rv32+m+zicsr -O2 -fwrapv -g0 -Wall -Wextra -Werror".split()
)


def compile_firmware(
    source: Path, out: Path, includes: Sequence[Path], memory_bytes: int = MEMORY_BYTES
) -> list[int]:
    """Writes `firmware.elf` and `firmware.mem`, and gives the words."""
    folders = [f"-I{each}" for each in (out.resolve(), *includes, HERE / "firmware")]
    verilator.run([*_ZIG, "cc", *_C_FLAGS, "-c", HERE / "firmware" / "start.S", "-o", "start.o"], out)
    verilator.run(
        [*_ZIG, "cc", *_C_FLAGS, "-std=c99", "-pedantic", *folders, "-c", source, "-o", "main.o"], out
    )
    link = [*_ZIG, "ld.lld", f"--defsym=memory_bytes={memory_bytes}", "-T", HERE / "firmware" / "link.ld"]
    verilator.run([*link, "start.o", "main.o", "-o", "firmware.elf"], out)
    verilator.run([*link, "start.o", "main.o", "--oformat=binary", "-o", "firmware.bin"], out)
    image = (out / "firmware.bin").read_bytes()
    words = np.frombuffer(image.ljust(memory_bytes, b"\0"), "<u4").tolist()
    (out / "firmware.mem").write_text("".join(f"{word:08x}\n" for word in words))
    return words[: -(-len(image) // 4)]


def simulate(
    sources: Sequence[Path],
    top: str,
    parameters: Mapping[str, int],
    out: Path,
    bit_clocks: int,
    most_clocks: int,
) -> str:
    """What the system prints. It runs in `out`, where its memories' files are."""
    program = verilator.build(
        "".join(path.read_text() for path in (*sources, CPU)),
        top,
        HERE / "terminal.cpp",
        verilator_flags=[
            "-Wno-fatal",
            "-Wno-lint",
            *(f"-G{name}={value}" for name, value in parameters.items()),
        ],
        compiler_flags=["-O1"],
    )
    return verilator.run([program, str(bit_clocks), str(most_clocks)], out)


def implement(sources: Sequence[Path], top: str, out: Path, *options: str) -> dict[str, Any]:
    """Yosys, and then nextpnr for the ULX3S's ECP5 with `options`. Gives nextpnr's report."""
    # The CPU asks for block RAM even for its registers and tags, and a 25F has none to spare.
    (out / CPU.name).write_text(re.sub(r'"block"(.*\[0:\d{1,3}\])', r'"distributed"\1', CPU.read_text()))
    for path in sources:  # these tools see only their own folder
        if path.parent.resolve() != out.resolve():
            shutil.copy(path, out)
    names = [path.name for path in (*sources, CPU)]
    run_tool("yosys", ["-q", "-l", "yosys.log", "-p", f"synth_ecp5 -top {top} -json {top}.json", *names], out)
    usual = f"--package CABGA381 --json {top}.json --report nextpnr.json -l nextpnr.log".split()
    run_tool("nextpnr-ecp5", [*usual, *options], out)
    return json.loads((out / "nextpnr.json").read_text())
