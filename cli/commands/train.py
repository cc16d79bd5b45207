"""`ecgate train`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options


def command(
    records: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Annotated WFDB records, or folders.")
    ],
    out: Annotated[Path, typer.Option(help="The model file to write.")] = Path("model.json"),
    model: Annotated[
        str,
        typer.Option(
            help="The model whose features, gates and method to use: default, rules, classic or a file."
        ),
    ] = "default",
    specificity: Annotated[
        float | None, typer.Option(help="Wanted specificity in percent. Default: that of --model.")
    ] = None,
    task: Annotated[
        list[str] | None,
        typer.Option(help="What to fit: shock (default), rhythm or networks. May be repeated."),
    ] = None,
    name: Annotated[str | None, typer.Option(help="The model's name. Default: that of its file.")] = None,
    noise: Annotated[
        Path | None, typer.Option(help="Recorded noise for the networks, such as the folder of nstdb.")
    ] = None,
    hold_out: Annotated[
        bool,
        typer.Option(
            "--hold-out", help="Spare a fifth of each database's patients, for `evaluate --hold-out`."
        ),
    ] = False,
    fold: Annotated[
        int | None,
        typer.Option(
            metavar="1..5", help="Spare that fifth. `evaluate` with all five models cross-validates."
        ),
    ] = None,
    config: options.ConfigFile = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Fit a model to annotated records, for `--model` of the other commands."""
    from ...common.files import refuse_overwrite
    from ...evaluation import tasks
    from ...golden.config import Config
    from ...golden.model import Model

    options.check_workers(jobs, scheduler)
    refuse_overwrite(out, options.files(model, config))
    fitted = tasks.train(
        records,
        task or (),
        base=Model.load(model),
        config=Config.load(config),
        out=out,
        name=name,
        specificity=specificity,
        noise=noise,
        hold_out=hold_out,
        fold=fold,
        jobs=jobs,
        scheduler=scheduler,
    )
    print(
        f"{out}: model {fitted.name}, shock advice from {len(fitted.trained_on)} records, "
        f"threshold {fitted.vf.threshold:.2f}; score it with `ecgate evaluate DIR --model {out}`"
    )
