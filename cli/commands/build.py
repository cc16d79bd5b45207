"""`ecgate build`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options


def command(
    board: Annotated[str, typer.Option(help="icebreaker, upduino_v3, ulx3s or orangecrab.")],
    out: Annotated[Path, typer.Option(help="Folder for the bitstream and report.json.")] = Path("out/build"),
    design: Annotated[str, typer.Option(help="vf or rhythm (a core behind a UART), or device.")] = "vf",
    preset: options.Preset = "small",
    model: options.ModelName = "default",
    config: options.ConfigFile = None,
    adc: Annotated[
        str | None, typer.Option(help="The device's converter: ads1298 (default), mcp3208, or mcp3208:GAIN.")
    ] = None,
    baud: Annotated[int, typer.Option(help="The UART's rate.")] = 115_200,
    seed: Annotated[int, typer.Option(help="Placement seed.")] = 1,
    program: Annotated[bool, typer.Option("--program", help="Program the board afterwards.")] = False,
) -> None:
    """Synthesise, route and pack a bitstream, and report resources and timing."""
    from ...boards import build as builder
    from ...boards.catalog import find_board
    from ...boards.program import program as program_board
    from ...common.files import refuse_overwrite
    from ...golden.config import Config
    from ...golden.model import Model
    from ...sim.engine.cycles import mean_cycles
    from ...sim.verilator import optional

    refuse_overwrite(out / "report.json", options.files(model, config))
    target = builder.Target(board, design, preset, Config.load(config), Model.load(model), adc, baud)
    report = builder.build(target, out, optional(mean_cycles, "the mean clocks per segment"), seed)
    print(builder.describe(report))
    builder.require_timing(report)
    print(f"Wrote {out / report['bitstream']} and {out / 'report.json'}")
    if program:
        program_board(find_board(board), out / report["bitstream"])
