"""`ecgate verify`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options


def command(
    records: Annotated[
        list[Path] | None, typer.Argument(metavar="[RECORD]...", help="Default: a synthetic ECG.")
    ] = None,
    seconds: Annotated[
        int | None, typer.Option(min=1, help="How much of the recording. Default: 30, or 4 for a netlist.")
    ] = None,
    start: Annotated[float, typer.Option(min=0, help="Where in the recording it starts, in seconds.")] = 0,
    whole: Annotated[
        bool, typer.Option("--whole", help="Compare whole recordings with the compiled core instead.")
    ] = False,
    netlist: Annotated[
        bool, typer.Option("--netlist", help="Simulate the device's synthesised iCE40 netlist instead.")
    ] = False,
    design: options.DesignName = None,
    preset: options.Preset = "small",
    simulator: Annotated[
        list[str] | None, typer.Option(help="verilator or icarus. Default: all that are installed.")
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder for the waveform of a mismatch.")] = Path("out/verify"),
    model: options.ModelName = "default",
    config: options.ConfigFile = None,
    lead: options.Lead = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
    jobs: options.Jobs = 1,
) -> None:
    """Check that the exported Verilog equals the fixed-point model, bit for bit. Exits 1 on a mismatch."""
    from ...golden.config import Config
    from ...golden.model import Model
    from ...records.reading import Reading
    from ...sim.regression.verification import Verification

    job = Verification(Reading(lead, fs, units, gain), Config.load(config), Model.load(model), design, preset)
    if whole:
        verdicts = job.whole(records or [], jobs)
    elif netlist:
        verdicts = job.netlist(records or [], start, seconds or 4)
    else:
        verdicts = job.cocotb(records or [], start, seconds or 30, out, simulator or [])
    failed = False
    for verdict in verdicts:
        print(verdict, flush=True)
        failed |= bool(verdict.mismatch)
    if failed:
        raise typer.Exit(1)
