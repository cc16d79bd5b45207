"""`ecgate analyze`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from .. import options


def command(
    records: Annotated[
        list[Path], typer.Argument(metavar="RECORD...", help="Recordings, or folders of them.")
    ],
    engine: Annotated[str, typer.Option(help="float, fixed, or rtl (the simulated Verilog).")] = "fixed",
    model: options.ModelName = "default",
    config: options.ConfigFile = None,
    design: options.DesignName = None,
    as_json: options.Json = False,
    annotations: Annotated[
        Path | None, typer.Option(help="Folder for a WFDB annotation file of each record, NAME.ecgate.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html", help="Write a page for review, with strips; for several records, an index."
        ),
    ] = None,
    lead: options.Lead = None,
    leads: options.Leads = None,
    compressions: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A table of chest compressions: start_s, end_s, and perhaps their rate."
        ),
    ] = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Find shock advice, beats, AF and alarm events in recordings."""
    from ...analysis.analyzer import Analyzer
    from ...analysis.compressions import Compressions
    from ...common.errors import InputError
    from ...golden.config import Config
    from ...golden.model import Model
    from ...records.opening.reader import find_records
    from ...records.opening.reading import Reading

    options.check_workers(jobs, scheduler)
    reading, known = Reading(lead, fs, units, gain, leads), compressions and Compressions.read(compressions)
    analyzer, failed = Analyzer(engine, Model.load(model), Config.load(config), design, known), False
    for analysis in analyzer.batch(find_records(records), reading, annotations, jobs, scheduler, report):
        if isinstance(analysis, InputError):
            failed = True
            print(f"ecgate: {analysis}", file=sys.stderr)
        else:
            sys.stdout.writelines(analysis.json_parts() if as_json else [analysis.summary()])
            print(flush=True)
    if failed:
        raise typer.Exit(2)
