"""`ecgate explore`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from .. import options


def command(
    records: Annotated[
        list[Path], typer.Argument(metavar="RECORD...", help="Recordings, or folders of them.")
    ],
    out: Annotated[Path, typer.Option(help="Folder for config.json and explore.png.")] = Path("out/explore"),
    decisions: Annotated[
        float, typer.Option(min=0, max=100, help="Percent of segments with float's decision.")
    ] = 99.5,
    poles: Annotated[
        float,
        typer.Option(min=0, max=100, help="Percent of segments with both poles within 0.1 Hz of float."),
    ] = 99.0,
    board: Annotated[str, typer.Option(help="The board whose cells count.")] = "icebreaker",
    preset: options.Preset = "small",
    candidates: Annotated[int, typer.Option(min=1, help="How many candidates to synthesise.")] = 6,
    seconds: Annotated[float, typer.Option(min=2, help="How much of each recording to use.")] = 3600,
    model: options.ModelName = "default",
    config: options.ConfigFile = None,
    as_json: options.Json = False,
    lead: options.Lead = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Find the narrowest words that agree with float on your recordings, and write a configuration file."""
    from ...common.files import refuse_overwrite
    from ...evaluation.wordlength.explore import Search
    from ...golden.config import Config
    from ...golden.model import Model
    from ...records.opening.reader import find_records
    from ...records.opening.reading import Reading

    options.check_workers(jobs, scheduler)
    refuse_overwrite(out / "config.json", options.files(model, config))
    given = (find_records(records), Reading(lead, fs, units, gain), Model.load(model), Config.load(config))
    outcome = Search(*given, board, preset, decisions, poles, seconds, jobs, scheduler).run(candidates)
    for table in outcome.tables():
        print(json.dumps(table.as_json()) if as_json else table.as_text() + "\n")
    print(f"Wrote {outcome.plot(out / 'explore.png')}", file=sys.stderr)
    print(f"Wrote {outcome.chosen().save(out / 'config.json')}; give it as --config", file=sys.stderr)
