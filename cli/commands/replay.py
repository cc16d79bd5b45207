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
    leads: Annotated[
        str | None,
        typer.Option(
            metavar="A,B|auto", help="Two leads to judge together, or auto for the clearest usable ones."
        ),
    ] = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
) -> None:
    """Play a recording through a board, and check it against the fixed model. Exits 1 on a mismatch."""
    from ...common.errors import InputError
    from ...golden.config import INPUT_HZ, Config
    from ...golden.device.protocol import BOARD_LEADS
    from ...golden.model import Model
    from ...monitor.link.ports import Port
    from ...monitor.link.replay import replay
    from ...records.opening import choice
    from ...records.opening.reader import open_recording
    from ...records.opening.reading import Reading

    reading, listed = Reading(lead, leads=leads), [] if leads is None else choice.parse(leads)
    if listed and len(listed) > BOARD_LEADS:
        raise InputError(
            f"--leads {leads}: a board analyses at most {BOARD_LEADS} leads; give fewer, or auto"
        )
    recording = open_recording(record, fs=fs, units=units, gain=gain)
    signal = None if listed is None else reading.choose(recording)
    configuration, loaded = Config.load(config), Model.load(model)
    with Port(port, baud, config=configuration).open() as link:
        signal = signal or recording.several(choice.AUTO, most=max(link.identify().capacity, 1))
        blocks = signal.chunks(INPUT_HZ)
        done = replay(link, recording.name, blocks, signal.duration_s, configuration, loaded, signal.names)
    sys.stdout.writelines(done.analysis.json_parts() if as_json else [done.analysis.summary()])
    print(flush=True)
    print(done.verdict(), file=sys.stderr if as_json else sys.stdout)
