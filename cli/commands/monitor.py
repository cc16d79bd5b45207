"""`ecgate monitor`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import board_options, options


def command(
    port: board_options.PortName,
    record: board_options.Played = None,
    baud: board_options.Baud = 115_200,
    lead: board_options.AnalysedLead = None,
    lan: Annotated[
        bool, typer.Option("--lan", help="Open the page to the local network, behind a token.")
    ] = False,
    listen: Annotated[
        str | None, typer.Option(help="The IP address to listen on. Default: loopback; with --lan, all.")
    ] = None,
    http_port: Annotated[int, typer.Option(min=0, max=65535, help="The page's port; 0 picks one.")] = 8750,
    out: Annotated[Path, typer.Option(help="Folder for the page's recordings.")] = Path("out/recordings"),
    adc: board_options.Adc = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
) -> None:
    """Show a board's twelve leads and alarms live, on a page for phone and desktop."""
    from functools import partial

    from ...monitor.link.ports import Port, open_played
    from ...monitor.web.access import Access
    from ...monitor.web.server import serve

    recording = open_played(record, fs=fs, units=units, gain=gain)
    board = Port(port, baud, adc, recording=recording)
    serve(board, lead, Access.choose(lan, listen), http_port, out, partial(print, flush=True))
