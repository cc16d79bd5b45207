"""Launches cocotb tests on Verilog, under Verilator or Icarus."""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType

from find_libpython import find_libpython

from ..common.errors import FlowError
from ..common.files import make_folder, write
from . import verilator


def simulators() -> list[str]:
    """Verilator is always wanted; Icarus joins in where it is installed."""
    return ["verilator", *["icarus"] * bool(shutil.which("iverilog") and shutil.which("vvp"))]


def simulator_version(simulator: str) -> str:
    if simulator == "icarus":
        return verilator.run(["vvp", "-V"], Path()).partition("\n")[0]
    return verilator.find().version


def _cocotb(part: str) -> ModuleType:
    try:
        return import_module(f"cocotb_tools.{part}")
    except ImportError:
        raise verilator.NoSimulator(
            "the regression needs cocotb, which has no wheel for this computer; `pip install cocotb==2.1.0` builds it"
        ) from None


def verilated(verilog: str, top: str, waves: bool = False) -> list[str]:
    """The command that simulates it. The build is cached."""
    libraries = _cocotb("config").libs_dir
    # Only the ports are public, which leaves Verilator free to optimise the rest.
    ports = f'`verilator_config\npublic_flat_rw -module "{top}" -var "*"\n`verilog\n'
    program = verilator.build(
        ports + verilog,
        top,
        _cocotb("config").share_dir / "lib" / "verilator" / "verilator.cpp",
        verilator_flags=["--vpi", *["--trace"] * waves],
        compiler_flags=[
            "-O1",
            f"-DVM_TRACE={int(waves)}",
            f"-DVM_TRACE_VCD={int(waves)}",
            "-rdynamic",
            f"-Wl,-rpath,{libraries}",
            f"-L{libraries}",
            "-lcocotbvpi_verilator",
        ],
        runtime=["verilated_vpi", "verilated_dpi", *["verilated_vcd_c"] * waves],
    )
    # Whatever has no first value starts as noise.
    return [
        str(program),
        "+verilator+rand+reset+2",
        "+verilator+seed+1",
        *["--trace", "--trace-file", "waves.vcd"] * waves,
    ]


def _icarus(verilog: str, top: str, waves: bool, folder: Path) -> list[str]:
    dump = f'module dump; initial begin $dumpfile("waves.vcd"); $dumpvars(0, {top}); end endmodule\n'
    write(folder / "top.v", "`timescale 1ns/1ps\n" + verilog + dump * waves)
    verilator.run(
        ["iverilog", "-g2005", "-s", top, *["-s", "dump"] * waves, "-o", "top.vvp", "top.v"], folder
    )
    return ["vvp", "-n", "-m", str(_cocotb("config").lib_name_path("vpi", "icarus")), "top.vvp"]


def run_cocotb(
    verilog: str,
    top: str,
    test_module: str | Path,
    folder: Path,
    *,
    environment: Mapping[str, str] | None = None,
    simulator: str = "verilator",
    waves: bool = False,
) -> None:
    """Runs the cocotb tests of a module, named or given as a file, and raises unless all pass.

    `folder` is the simulator's working folder. It gets `cocotb.log`, and with `waves` also `waves.vcd`.
    """
    folder = make_folder(folder).absolute()
    command = (
        _icarus(verilog, top, waves, folder) if simulator == "icarus" else verilated(verilog, top, waves)
    )
    search = [str(test_module.parent)] if isinstance(test_module, Path) else []
    results = folder / "results.xml"
    results.unlink(missing_ok=True)
    settings = {
        "GPI_USERS": f"{find_libpython()};{_cocotb('config').pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(search + sys.path),
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": test_module.stem if isinstance(test_module, Path) else test_module,
        "COCOTB_RESULTS_FILE": str(results),
        "COCOTB_RANDOM_SEED": "1",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "TOPLEVEL_LANG": "verilog",
    }
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | settings | dict(environment or {}),
        capture_output=True,
        text=True,
    )
    output = done.stdout + done.stderr
    write(folder / "cocotb.log", output)
    tests, failures = _cocotb("check_results").get_results(results) if results.exists() else (0, 0)
    if failures or not tests:
        raise FlowError(f"cocotb failed on {top} under {simulator}:\n{output[-4000:]}")
