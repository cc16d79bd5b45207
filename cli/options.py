"""Options that several commands share."""

import sys
from pathlib import Path
from typing import Annotated

import typer

Lead = Annotated[
    str | None,
    typer.Option(help="Channel by name or number, or best for the clearest. Default: the first ECG lead."),
]
Leads = Annotated[
    str | None,
    typer.Option(
        metavar="A,B|auto", help="Up to three leads to judge together, or auto for the clearest usable ones."
    ),
]
Fs = Annotated[float | None, typer.Option(help="Sampling rate in Hz, where the file does not give it.")]
Units = Annotated[str | None, typer.Option(help="V, mV or uV, where the file does not give them.")]
Gain = Annotated[float | None, typer.Option(help="Counts per mV, for a file of bare ADC counts.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, one line per result.")]
ModelName = Annotated[
    str, typer.Option("--model", help="default, rules, classic, or a file from `ecgate train`.")
]
ConfigFile = Annotated[
    Path | None, typer.Option("--config", help="Configuration file, such as one from `ecgate explore`.")
]
Jobs = Annotated[int, typer.Option(min=1, help="Records to work on at once.")]
Scheduler = Annotated[str | None, typer.Option(help="Address of a Dask scheduler to spread the work over.")]
DesignName = Annotated[
    str | None, typer.Option("--design", help="vf (shock advice only) or rhythm. Default: rhythm.")
]
Preset = Annotated[str, typer.Option(help="small (fewest cells) or fast (most segments per second).")]


def files(*names: str | Path | None) -> list[Path]:
    """The options among `names` that were given, as paths, for `refuse_overwrite`."""
    return [Path(name) for name in names if name is not None]


def warn_unused(when: str, **given: object) -> None:
    """Names the options that were given, though they do nothing. Scripts that give them keep working."""
    if flags := [f"--{name.replace('_', '-')}" for name, value in given.items() if value is not None]:
        print(f"warning: {', '.join(flags)} has no effect {when}", file=sys.stderr)


def check_workers(jobs: int, scheduler: str | None) -> None:
    if scheduler and jobs != 1:
        warn_unused("with --scheduler, whose workers share the work", jobs=jobs)
