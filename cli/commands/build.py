"""`ecgate build`."""

from pathlib import Path
from typing import Annotated

import typer

from ...common.errors import InputError
from .. import options


def command(
    board: Annotated[str, typer.Option(help="icebreaker, upduino_v3, ulx3s or orangecrab.")],
    out: Annotated[Path, typer.Option(help="Folder for the bitstream and its reports.")] = Path("out/build"),
    design: Annotated[str, typer.Option(help="vf or rhythm (a core behind a UART), or device.")] = "vf",
    preset: options.Preset = "small",
    model: options.ModelName = "default",
    config: options.ConfigFile = None,
    leads: Annotated[
        int | None,
        typer.Option(help="How many leads of one patient the rhythm core judges together: 1 to 3."),
    ] = None,
    adc: Annotated[
        str | None, typer.Option(help="The device's converter: ads1298 (default), mcp3208, or mcp3208:GAIN.")
    ] = None,
    baud: Annotated[int, typer.Option(help="The UART's rate.")] = 115_200,
    clock: Annotated[
        str | None,
        typer.Option(
            metavar="MHZ|max", help="A clock from the PLL; max finds the highest. Default: the board's."
        ),
    ] = None,
    fpga: Annotated[
        str | None,
        typer.Option(help="Its size: 12F, 25F (default), 45F or 85F on ulx3s; 25F or 85F on orangecrab."),
    ] = None,
    revision: Annotated[str | None, typer.Option(help="The ulx3s's version: 3.0 (default) or 3.1.")] = None,
    against: Annotated[
        Path | None, typer.Option(metavar="REPORT", help="An earlier report.json, to show what has changed.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Placement seed.")] = 1,
    program: Annotated[bool, typer.Option("--program", help="Program the board afterwards.")] = False,
) -> None:
    """Synthesise, route and pack a bitstream, and report resources and timing."""
    from ...boards import build as builder
    from ...boards.program import program as program_board
    from ...boards.report.changes import Changes, read_report
    from ...boards.report.page import write_report
    from ...common.files import refuse_overwrite
    from ...golden.config import MAX_LEADS, Config
    from ...golden.model import Model
    from ...sim.engine.cycles import mean_cycles
    from ...sim.verilator import optional

    for name in ("report.json", "report.html"):
        refuse_overwrite(out / name, options.files(model, config))
    earlier, mhz = against and read_report(against), None if clock == "max" else _megahertz(clock)
    if leads is not None and (design == "device" or not 1 <= leads <= MAX_LEADS):
        raise InputError(
            f"--leads {leads}: give 1 to {MAX_LEADS}, with --design rhythm; the device sets its own"
        )
    sized = Config.load(config) if leads is None else Config.load(config).replace(leads=leads)
    settings = (sized, Model.load(model), adc, baud, fpga, revision, mhz)
    target = builder.Target(board, design, preset, *settings)
    report = builder.build(
        target, out, optional(mean_cycles, "the mean clocks per segment"), seed, clock == "max"
    )
    changes = Changes(earlier, report, str(against)) if earlier else None
    page = write_report(out / "report.html", report, changes)
    print(builder.describe(report))
    if changes:
        print(f"\n{changes.as_text()}\n")
    builder.require_timing(report)
    print(f"Wrote {out / report['bitstream']}, {out / 'report.json'} and {page}")
    if program:
        program_board(target.hardware, out / report["bitstream"])


def _megahertz(clock: str | None) -> float | None:
    try:
        return None if clock is None else float(clock)
    except ValueError:
        raise InputError(
            f"--clock {clock}: is no frequency; give a number of MHz, such as 48, or max"
        ) from None
