"""`ecgate record`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import board_options, options


def command(
    out: Annotated[Path, typer.Argument(metavar="FILE", help="A new .hea (WFDB), .edf or .bdf file.")],
    port: board_options.PortName,
    record: board_options.Played = None,
    seconds: Annotated[float | None, typer.Option(help="How long to record. Default: until Ctrl-C.")] = None,
    baud: board_options.Baud = 115_200,
    lead: board_options.AnalysedLead = None,
    adc: board_options.Adc = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
) -> None:
    """Save a board's twelve leads, beats and events as a recording."""
    from ...monitor.link import capture
    from ...monitor.link.ports import Port, open_played

    recording = open_played(record, fs=fs, units=units, gain=gain)
    print(capture.record(Port(port, baud, adc, recording=recording), lead, out, seconds))
