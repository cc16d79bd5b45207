"""`ecgate demo`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options


def command(
    record: Annotated[
        Path | None, typer.Argument(metavar="[RECORD]", help="Default: a synthetic ECG.")
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder for the report and the bitstream.")] = Path("out/demo"),
    board: Annotated[str, typer.Option(help="The board to build for.")] = "icebreaker",
    design: Annotated[
        str,
        typer.Option(help="vf (shock advice), or rhythm (also beats, AF and alarms), which takes longer."),
    ] = "vf",
    model: options.ModelName = "default",
    config: options.ConfigFile = None,
    lead: options.Lead = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
) -> None:
    """Run the whole flow on one recording, from the float model to a bitstream, and write an HTML report."""
    if not record:
        options.warn_unused("without a RECORD", lead=lead, fs=fs, units=units, gain=gain)

    from ...analysis.report.demo import demo
    from ...common.files import refuse_overwrite
    from ...golden.config import Config
    from ...golden.model import Model
    from ...records.opening.reading import Reading

    refuse_overwrite(out / "report.json", options.files(model, config))
    print(
        demo(
            record, Reading(lead, fs, units, gain), Model.load(model), Config.load(config), board, out, design
        )
    )
