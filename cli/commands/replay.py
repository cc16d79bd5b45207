"""`ecgate replay`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from .. import board_options, options


def command(
    record: Annotated[Path, typer.Argument(metavar="RECORD")],
    port: board_options.PortName,
    baud: board_options.Baud = 115_200,
    as_json: options.Json = False,
    model: options.ModelName = "default",
    config: options.ConfigFile = None,
    lead: options.Lead = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
) -> None:
    """Play a recording through a board, and check it against the fixed model. Exits 1 on a mismatch."""
    from ...golden.config import INPUT_HZ, Config
    from ...golden.model import Model
    from ...monitor.link.ports import Port
    from ...monitor.link.replay import replay
    from ...records.opening.reader import open_recording

    recording = open_recording(record, fs=fs, units=units, gain=gain)
    signal, configuration, loaded = recording.lead(lead), Config.load(config), Model.load(model)
    with Port(port, baud, config=configuration).open() as link:
        done = replay(link, recording.name, signal.chunks(INPUT_HZ), signal.duration_s, configuration, loaded)
    sys.stdout.writelines(done.analysis.json_parts() if as_json else [done.analysis.summary()])
    print(flush=True)
    print(done.verdict(), file=sys.stderr if as_json else sys.stdout)
