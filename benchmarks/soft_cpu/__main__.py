"""The VF algorithm as firmware on the example's soft CPU, against the `small` core: clocks, cells and memory.

    python benchmarks/soft_cpu [--data DIR]

Both get the same segments of cudb, and both must give the fixed model's words. Sizes are for an ECP5, after packing.
It needs the `example` extra, and takes about a minute.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from ecgate.api import Config, Model, export_verilog, read
from ecgate.common.tables import Cell, Table
from ecgate.golden.config import INPUT_HZ
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import FixedCore
from ecgate.golden.formats import QUOTIENT, WORD, Integers, encode_samples
from ecgate.golden.results import SECOND_WORDS
from ecgate.hdl.export.memories import memories
from ecgate.hdl.microcode.lower import lower
from ecgate.hdl.microcode.optimise import optimise
from ecgate.hdl.microcode.places import Port
from ecgate.records.opening.reader import find_records
from ecgate.sim.engine.engine import RtlCore
from translate import as_c

sys.path.append(str(Path(__file__).parents[2] / "examples" / "soc"))
from tools import HERE, MEMORY_BYTES, compile_firmware, implement, simulate

CONFIG, MODEL, DESIGN = Config(), Model.load(), DESIGNS["vf"]
#: From each of six records: the seconds around its middle.
RECORDS, SECONDS = 6, 10
_STACK_BYTES, _BIT_CLOCKS = 1024, 4


def firmware(codes: Integers, out: Path, memory_bytes: int) -> int:
    """Compiles it to play `codes`, and gives the bytes that it needs beside them."""
    burg = SimpleNamespace(samples=Port("to_burg"), reflections=Port("from_burg"))
    records = (DESIGN.state, DESIGN.constants.of(CONFIG), DESIGN.table, burg)
    optimise(routine := lower(DESIGN.step, (*records, Port("i"), Port("o")), grouping=False))
    sizes = {
        "FRACTION": WORD.fraction,
        "QUOTIENT_BITS": QUOTIENT.fraction,
        "SEGMENT": CONFIG.segment,
        "ORDER": CONFIG.order,
        "REFLECTION_FRACTION": CONFIG.reflection.fraction,
        "ERROR_LARGEST": (1 << CONFIG.error_bits - 1) - 1,
        "PACKET_WORDS": SECOND_WORDS,
    }
    (out / "kernel.inc").write_text(as_c(routine, DESIGN.words(MODEL, CONFIG)))
    (out / "sizes.inc").write_text("".join(f"#define {name} {value}\n" for name, value in sizes.items()))
    (out / "recording.inc").write_text("".join(f"{code},\n" for code in codes))
    image = compile_firmware(Path(__file__).resolve().with_name("vf.c"), out, [HERE], memory_bytes)
    errors = 2 * CONFIG.segment
    return 4 * (len(image) - len(codes) + errors) + _STACK_BYTES


def size(sources: list[Path], top: str, out: Path) -> list[Cell]:
    used = implement(sources, top, out, "--25k", "--pack-only", "--out-of-context")["utilization"]
    return [used[name]["used"] for name in ("TRELLIS_COMB", "TRELLIS_FF", "MULT18X18D", "DP16KD")]


def on_the_cpu(codes: Integers, expected: Integers, out: Path) -> list[Cell]:
    memory_bytes = 1 << (4 * len(codes) + 32768).bit_length()
    needed = firmware(codes, out, memory_bytes)
    parameters = {"MEMORY_WORDS": memory_bytes // 4, "CLOCKS_PER_BIT": _BIT_CLOCKS, "CLOCKS_PER_TICK": 1}
    printed = simulate([HERE / "computer.v"], "computer", parameters, out, _BIT_CLOCKS, 2000 * len(codes))
    rows = np.array([line.split() for line in printed.splitlines()], int)
    assert np.array_equal(rows[:, 1:].ravel(), expected & 0xFFFF), "the firmware differs from the fixed model"

    firmware(codes[:1], out, MEMORY_BYTES)  # the size is that of the example's computer, which holds it
    return [round(rows[:, 0].mean()), *size([HERE / "computer.v"], "computer", out), needed]


def on_the_core(codes: Integers, expected: Integers, out: Path) -> list[Cell]:
    core = RtlCore(DESIGN, CONFIG, MODEL)
    assert np.array_equal(core(codes), expected), "the core differs from the fixed model"
    verilog = export_verilog(out)[0]
    needed = sum(words * bits for words, bits in memories(verilog.read_text())) // 8
    return [round(core.clocks * SECOND_WORDS / len(expected)), *size([verilog], verilog.stem, out), needed]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="holds cudb/")
    if not (folder := parser.parse_args().data / "cudb").is_dir():
        parser.error(f"there is no {folder}; run `ecgate fetch cudb` and give --data")
    leads = [np.concatenate(list(read(path).chunks(INPUT_HZ))) for path in find_records([folder])[:RECORDS]]
    codes = encode_samples(np.concatenate([lead[len(lead) // 2 :][: SECONDS * INPUT_HZ] for lead in leads]))[
        0
    ]
    expected = FixedCore(DESIGN, CONFIG, MODEL)(codes)
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            [name, *measure(codes, expected, Path(scratch))]
            for name, measure in (("firmware on a VexRiscv", on_the_cpu), ("the small core", on_the_core))
        ]
    columns = ["", "clocks per segment", "cells", "flip-flops", "DSPs", "block RAMs", "bytes of memory"]
    print(Table(f"Shock advice on {len(expected) // SECOND_WORDS} segments of cudb", columns, rows).as_text())


if __name__ == "__main__":
    main()
