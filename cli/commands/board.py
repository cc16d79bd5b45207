"""`ecgate board`."""

from typing import Annotated

import typer

from .. import board_options, options


def command(
    port: board_options.PortName,
    baud: board_options.Baud = 115_200,
    lead: board_options.AnalysedLead = None,
    model: Annotated[str | None, typer.Option(help="Load default, rules, classic, or a model file.")] = None,
    bradycardia: Annotated[int | None, typer.Option(help="Alarm below this rate, in bpm.")] = None,
    tachycardia: Annotated[int | None, typer.Option(help="Alarm above this rate, in bpm.")] = None,
    vt: Annotated[int | None, typer.Option(help="Ventricular runs above this rate are VT, in bpm.")] = None,
    pause: Annotated[float | None, typer.Option(help="Alarm after this many seconds without a beat.")] = None,
    silence: Annotated[
        bool | None,
        typer.Option(
            "--silence/--unsilence",
            help="Silence the alarm pin and the sounder for two minutes, or end that.",
        ),
    ] = None,
    config: options.ConfigFile = None,
    as_json: options.Json = False,
) -> None:
    """Identify a board, choose its lead, set its alarm limits, silence it or load a model."""
    import json

    from ...golden.config import Config
    from ...golden.device.protocol import Quiet
    from ...monitor.link import settings
    from ...monitor.link.ports import Port

    built = Config.load(config)
    limits = {"bradycardia_bpm": bradycardia, "tachycardia_bpm": tachycardia, "vt_bpm": vt, "pause_s": pause}
    quiet = None if silence is None else Quiet.BEGIN if silence else Quiet.END
    status = settings.configure(Port(port, baud, config=built), built, lead, model, quiet, **limits)
    print(json.dumps(settings.as_json(status, built)) if as_json else settings.describe(status, built))
