"""`ecgate verilog`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options


def command(
    out: Annotated[Path, typer.Option(help="Folder for the files.")] = Path("out/verilog"),
    design: Annotated[
        str | None, typer.Option(help="vf (shock advice; the default) or rhythm (also beats, AF and alarms).")
    ] = None,
    preset: options.Preset = "small",
    model: options.ModelName = "default",
    config: options.ConfigFile = None,
    name: Annotated[str | None, typer.Option(help="The top module's name. Default: ecgate_DESIGN.")] = None,
    leads: Annotated[
        int | None,
        typer.Option(help="How many leads of one patient the rhythm core judges together: 1 to 3."),
    ] = None,
    axi: Annotated[bool, typer.Option("--axi", help="Give the streams AXI4-Stream ports.")] = False,
    bus: Annotated[
        str | None, typer.Option(help="wishbone or axi-lite: add registers, an interrupt and a C driver.")
    ] = None,
    readmemh: Annotated[
        bool, typer.Option("--readmemh", help="Put the memories' contents into files beside the Verilog.")
    ] = False,
    spram: Annotated[
        bool, typer.Option("--spram", help="Put the working memory into an iCE40 UP5K's SPRAM.")
    ] = False,
    clock: Annotated[
        float | None, typer.Option(metavar="MHZ", help="The clock in the SDC file. Default: 25.")
    ] = None,
    block: Annotated[str | None, typer.Option(help="Only this block, such as burg, tracker or qrs.")] = None,
    input_hz: Annotated[
        float | None, typer.Option(help="Add an input stage for an ADC at this rate.")
    ] = None,
    input_bits: Annotated[int | None, typer.Option(help="That ADC's width.")] = None,
    counts_per_mv: Annotated[
        float | None, typer.Option(help="Its counts for 1 mV at the electrodes.")
    ] = None,
    offset_binary: Annotated[
        bool, typer.Option("--offset-binary", help="Its counts are unsigned. Default: two's complement.")
    ] = False,
    clip_ms: Annotated[float, typer.Option(help="How long it may stay at a rail and still be valid.")] = 0,
) -> None:
    """Write a core's Verilog with a datasheet, constraints, a FuseSoC core file and a self-checking testbench."""
    from ...api import Adc, InputError, export_verilog
    from ...hdl.export.job import CLOCK_MHZ

    adc = None
    if input_hz is not None and input_bits is not None and counts_per_mv is not None:
        adc = Adc(input_hz, input_bits, counts_per_mv, offset_binary, clip_ms)
    elif (input_hz, input_bits, counts_per_mv) != (None, None, None) or offset_binary or clip_ms:
        raise InputError("an input stage needs all of --input-hz, --input-bits and --counts-per-mv")
    if block:
        options.warn_unused("on a block, which is the same in either design", design=design)
        options.warn_unused("on a block, which gets no SDC file", clock=clock)

    for path in export_verilog(
        out,
        design=design or "vf",
        preset=preset,
        model=model,
        config=config,
        name=name,
        axi=axi,
        block=block,
        adc=adc,
        bus=bus,
        leads=leads,
        readmemh=readmemh,
        spram=spram,
        clock_mhz=CLOCK_MHZ if clock is None else clock,
    ):
        print(path)
