"""Exports the core, compiles the firmware, simulates the system, and builds it for the ULX3S. See README.md."""

import argparse
import logging
import sys
from pathlib import Path

import numpy as np
from ecgate.api import FlowError, InputError, export_verilog
from ecgate.boards.catalog import find_board
from ecgate.boards.tools import run_tool
from ecgate.records.opening.reading import Reading
from ecgate.records.synthetic import synthesize
from tools import HERE, compile_firmware, implement, simulate

SAMPLE_HZ = 250
#: As much as the memory holds beside the program.
SECONDS = 18
#: In simulation the clock is slow, so that it takes seconds.
CLOCK_HZ, BAUD = 400_000, 50_000
MOST_CLOCKS = 2 * SECONDS * CLOCK_HZ

log = logging.getLogger("ecgate")


def microvolts(record: Path | None = None, start_s: float = 0) -> np.ndarray:
    """By default a synthetic sinus rhythm that turns into VF."""
    if record:
        millivolts = Reading().excerpt(record, start_s, SECONDS, SAMPLE_HZ)
    else:
        millivolts = synthesize([("sinus", 10), ("vf", SECONDS - 10)], fs=SAMPLE_HZ).signal
    return np.clip(np.rint(1000 * np.nan_to_num(millivolts)), -32767, 32767).astype(int)


def prepare(ecg: np.ndarray, out: Path) -> Path:
    """Writes the core's files and the firmware's ECG, and gives the Verilog."""
    core, *_ = export_verilog(out, design="rhythm", bus="wishbone", readmemh=True)
    (out / "ecg.inc").write_text("".join(f"{sample},\n" for sample in ecg))
    return core


def simulate_plain(core: Path, out: Path) -> str:
    compile_firmware(HERE / "firmware" / "main.c", out, [HERE])
    sources, parameters = [HERE / "soc.v", HERE / "computer.v", core], {"CLOCK_HZ": CLOCK_HZ, "BAUD": BAUD}
    return simulate(sources, "soc", parameters, out, CLOCK_HZ // BAUD, MOST_CLOCKS)


def simulate_litex(core: Path, out: Path) -> str:
    from litex_soc.system import generate

    # The firmware needs the addresses that LiteX chooses, and LiteX the firmware for its memory.
    generate(core, [], CLOCK_HZ, BAUD, out)
    firmware = compile_firmware(HERE / "firmware" / "main.c", out, [HERE / "litex_soc"])
    system = generate(core, firmware, CLOCK_HZ, BAUD, out)
    return simulate([system, core], system.stem, {}, out, CLOCK_HZ // BAUD, MOST_CLOCKS)


def build(core: Path, out: Path, fpga: str, revision: str) -> str:
    pins = find_board("ulx3s").held_high
    (out / "soc.lpf").write_text(
        (HERE / "ulx3s.lpf").read_text().replace(f'"{pins["3.0"]}"', f'"{pins[revision]}"')
    )
    options = (f"--{fpga[:2]}k", "--lpf", "soc.lpf", "--textcfg", "soc.config")
    report = implement([HERE / "soc.v", HERE / "computer.v", core], "soc", out, *options)
    run_tool("ecppack", ["--compress", "soc.config", "soc.bit"], out)
    used, (clock,) = (
        {name: each["used"] for name, each in report["utilization"].items()},
        report["fmax"].values(),
    )
    return (
        f"{used['TRELLIS_COMB']} cells, {used['MULT18X18D']} DSPs and {used['DP16KD']} block RAMs, routed for "
        f"{clock['achieved']:.1f} MHz; the clock is {clock['constraint']:g} MHz\nWrote {out / 'soc.bit'}"
    )


def main() -> None:
    board = find_board("ulx3s")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "record", nargs="?", type=Path, help=f"play {SECONDS} s of this. Default: synthetic ECG"
    )
    parser.add_argument("--start", type=float, default=0, help="where in the recording, in seconds")
    parser.add_argument("--out", type=Path, default=Path("out/soc"))
    parser.add_argument("--fpga", choices=board.sizes, default="25F")
    parser.add_argument("--revision", choices=board.held_high, default=board.revision)
    parser.add_argument("--simulate-only", action="store_true", help="build no bitstream")
    parser.add_argument(
        "--litex", action="store_true", help="simulate the LiteX system instead, and build nothing"
    )
    given = parser.parse_args()
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)

    core = prepare(microvolts(given.record, given.start), given.out)
    print((simulate_litex if given.litex else simulate_plain)(core, given.out), end="", flush=True)
    if not (given.simulate_only or given.litex):
        log.info("Synthesising and routing, which takes some minutes")
        print(build(core, given.out, given.fpga, given.revision))


if __name__ == "__main__":
    try:
        main()
    except (InputError, FlowError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
