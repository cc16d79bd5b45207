"""Options of the commands that talk to a board."""

from pathlib import Path
from typing import Annotated

import typer

PortName = Annotated[
    str, typer.Option("--port", help="A serial port, such as /dev/ttyUSB1 or COM5, or 'virtual'.")
]
Baud = Annotated[int, typer.Option(help="The rate that the bitstream was built for.")]
Adc = Annotated[
    str | None,
    typer.Option(help="The virtual board's converter: ads1298 (default), mcp3208 or mcp3208:GAIN."),
]
AnalysedLead = Annotated[
    str | None,
    typer.Option(
        "--lead",
        help="Pin one lead; or auto, as at power-on: II and a chest lead, or others while those are off.",
    ),
]
Played = Annotated[
    Path | None,
    typer.Argument(metavar="[RECORD]", help="For --port virtual: what it plays. Default: synthetic ECG."),
]
