"""`ecgate verify`."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from .. import options

#: The options that each way of verifying has no use for.
_UNUSED = {
    "--whole": ("netlist", "bus", "device", "seconds", "start", "simulator", "out"),
    "--netlist": ("bus", "device", "simulator", "jobs", "decisions", "poles"),
    "--bus": ("device", "simulator", "decisions", "poles"),
    "--device": ("design", "preset", "leads", "simulator", "decisions", "poles", "out"),
    "the device's netlist, which leaves no waveform": ("out",),
    "a run without --whole": ("jobs",),
    "the synthetic ECG, which stands in for a RECORD": ("start", "lead", "leads", "fs", "units", "gain"),
}
#: These do not change what is checked, so a pass is still the one that was asked for.
_HARMLESS = ("jobs", "out")


def command(
    context: typer.Context,
    records: Annotated[
        list[Path] | None, typer.Argument(metavar="[RECORD]...", help="Default: a synthetic ECG.")
    ] = None,
    seconds: Annotated[
        int | None,
        typer.Option(
            min=1, help="How much of the recording. Default: 30; 10 for a bus or the device, 4 for a netlist."
        ),
    ] = None,
    start: Annotated[float, typer.Option(min=0, help="Where in the recording it starts, in seconds.")] = 0,
    whole: Annotated[
        bool, typer.Option("--whole", help="Compare whole recordings with the compiled core instead.")
    ] = False,
    netlist: Annotated[
        bool,
        typer.Option(
            "--netlist",
            help="Simulate the synthesised netlist instead: iCE40 cells, or ECP5 for --preset fast.",
        ),
    ] = False,
    bus: Annotated[
        str | None, typer.Option(help="Check the core behind this bus instead: wishbone or axi-lite.")
    ] = None,
    device: Annotated[
        bool, typer.Option("--device", help="Check the whole device through its pins instead.")
    ] = False,
    design: options.DesignName = None,
    preset: options.Preset = "small",
    simulator: Annotated[
        list[str] | None, typer.Option(help="verilator or icarus. Default: all that are installed.")
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder for the waveform of a mismatch.")] = Path("out/verify"),
    decisions: Annotated[
        float | None,
        typer.Option(
            min=0, max=100, help="Percent of segments that must have float's decision. Default: 98."
        ),
    ] = None,
    poles: Annotated[
        float | None,
        typer.Option(
            min=0, max=100, help="Percent that must have both poles within 0.1 Hz of it. Default: 90."
        ),
    ] = None,
    model: options.ModelName = "default",
    config: options.ConfigFile = None,
    lead: options.Lead = None,
    leads: options.Leads = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
    jobs: options.Jobs = 1,
) -> None:
    """Check that the exported Verilog equals the fixed-point model, bit for bit, and that model against float.

    Exits 1 on a mismatch or an overflow.
    """
    # Numba and Amaranth make millions of objects that last, which the collector would go over again and again.
    gc.set_threshold(100_000, 20, 100)

    from ...common.errors import InputError
    from ...golden.config import Config
    from ...golden.designs import choose
    from ...golden.model import Model
    from ...hdl.designs import require_preset
    from ...records.opening.reading import Reading
    from ...sim.regression.agreement import Bounds
    from ...sim.regression.suite import Suite
    from ...sim.regression.verification import Verification

    sized = Config.load(config)
    bounds = Bounds.of(sized, decisions, poles)
    suite = Suite(choose(design, sized), require_preset(preset), sized, Model.load(model), bounds)
    for way, applies in zip(
        _UNUSED,
        (whole, netlist, bus is not None, device, netlist and suite.is_device, not whole, not records),
        strict=True,
    ):
        given = [name for name in _UNUSED[way] if applies and _given(context, name)]
        if set(given) - set(_HARMLESS):
            flags = ", ".join(f"--{name}" for name in given)
            raise InputError(f"{flags} would have no effect on {way}; leave one or the other out")
        options.warn_unused(f"on {way}", **dict.fromkeys(given, True))
    job = Verification(Reading(lead, fs, units, gain, leads), suite)
    if whole:
        verdicts = job.whole(records or [], jobs)
    elif netlist:
        verdicts = job.netlist(records or [], start, seconds or 4, out)
    elif bus is not None:
        verdicts = job.bus(bus, records or [], start, seconds or 10, out)
    elif device:
        verdicts = job.device(records or [], start, seconds or 10)
    else:
        verdicts = job.cocotb(records or [], start, seconds or 30, out, simulator or [])
    failed = False
    for verdict in verdicts:
        print(verdict, flush=True)
        failed |= bool(verdict.mismatch)
    if failed:
        raise typer.Exit(1)


def _given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"
