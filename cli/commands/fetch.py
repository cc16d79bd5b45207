"""`ecgate fetch`."""

from pathlib import Path
from typing import Annotated

import typer

NAMES = (
    "cudb, vfdb, mitdb, svdb, nsrdb, nstdb, afdb, qtdb, ludb, cpsc2021, challenge2015, challenge2017, "
    "chapman, ptbxl or mimic_perform_af."
)


def command(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help=NAMES)],
    out: Annotated[
        Path | None, typer.Option(help="Folder to hold the databases. Default: the cache.")
    ] = None,
    url: Annotated[str | None, typer.Option(help="Base URL of a mirror. Default: the publisher.")] = None,
) -> None:
    """Download public databases, check them and print their folders. Run it again to resume."""
    from rich.console import Console
    from rich.filesize import decimal
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    from ...records.physionet.databases import database, fetch

    def fetch_with_bar(name: str) -> Path:
        columns = name, BarColumn(), MofNCompleteColumn(), "files, {task.description}", TimeElapsedColumn()
        with Progress(*columns, console=Console(stderr=True)) as bar:
            task = bar.add_task(decimal(0), total=None)

            def show(done: int, total: int, received: int) -> None:
                bar.update(task, completed=done, total=total, description=decimal(received))

            return fetch(name, into=out, url=url, progress=show)

    for name in names:
        database(name)
    for name in dict.fromkeys(names):
        print(fetch_with_bar(name), flush=True)
