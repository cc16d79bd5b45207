"""`ecgate evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options


def command(
    records: Annotated[
        list[Path] | None, typer.Argument(metavar="[DIR...]", help="Annotated WFDB records, or folders.")
    ] = None,
    task: Annotated[
        list[str] | None,
        typer.Option(
            help="shock, beats, af, alarms or intervals (default: all that apply); "
            "events, ec57, leads or networks; or bench, without records."
        ),
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(
            help="default, rules, classic or a file. The five of `train --fold`, in order, cross-validate."
        ),
    ] = None,
    leads: options.Leads = None,
    config: options.ConfigFile = None,
    out: Annotated[Path, typer.Option(help="Folder for plots, counts and annotation files.")] = Path(
        "out/evaluate"
    ),
    study: Annotated[
        list[str] | None, typer.Option(help="A further table on shock advice: ablation or robustness.")
    ] = None,
    noise: Annotated[
        Path | None,
        typer.Option(
            help="Recorded noise for the robustness study and for --task leads, such as the folder of nstdb."
        ),
    ] = None,
    hold_out: Annotated[
        bool,
        typer.Option(
            "--hold-out", help="Score only the fifth of the patients that `train --hold-out` spares."
        ),
    ] = False,
    as_json: options.Json = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Score a model against reference annotations, on patients that it was not trained on."""
    import json

    from ...evaluation import tasks
    from ...golden.config import Config
    from ...golden.model import Model

    options.check_workers(jobs, scheduler)
    for name, table in tasks.evaluate(
        records or (),
        task or (),
        model=[Model.load(each) for each in model or ["default"]],
        config=Config.load(config),
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        studies=study or (),
        noise=noise,
        hold_out=hold_out,
        leads=leads,
    ):
        print(json.dumps({"task": name} | table.as_json()) if as_json else table.as_text() + "\n", flush=True)
