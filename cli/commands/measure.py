"""`ecgate measure`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options


def command(
    records: Annotated[
        list[Path], typer.Argument(metavar="RECORD...", help="Recordings, or folders of them.")
    ],
    start: Annotated[float, typer.Option(help="Where the 10 s begin, in seconds.")] = 0,
    pdf: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the printout: a .pdf, .png or .svg file.")
    ] = None,
    lead: Annotated[
        str | None,
        typer.Option(
            help="The printout's rhythm strip, by name or number, or best. Default: II. "
            "A channel that is not taken as ECG is measured alone."
        ),
    ] = None,
    paper: Annotated[str | None, typer.Option(help="a4 (the default) or letter.")] = None,
    title: Annotated[
        str | None, typer.Option(help="The printout's title. Default: the record's name.")
    ] = None,
    model: Annotated[str | None, typer.Option(help="The model that names the printout's rhythm.")] = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
    as_json: options.Json = False,
) -> None:
    """Measure heart rate, PR, QRS, QT, QTc and axis on 10 s of up to 12 leads, and print the sheet."""
    import json
    import sys

    from ...analysis.resting.ecg import RestingEcg
    from ...common.errors import InputError
    from ...records.opening.reader import find_records, open_recording

    if not pdf:
        options.warn_unused("without --pdf", paper=paper, title=title, model=model)
    paths, failed = find_records(records), False
    if pdf and len(paths) > 1:
        raise InputError(f"{pdf}: a printout shows one recording, and {len(paths)} were given; name one")
    for path in paths:
        try:
            recording = open_recording(path, fs=fs, units=units, gain=gain)
            if not pdf and lead and not recording.skips(lead):
                options.warn_unused("without --pdf", lead=lead)
            ecg = RestingEcg.read(recording, start, lead)
            if pdf:
                ecg.write_printout(pdf, lead=lead, paper=paper or "a4", title=title, model=model or "default")
        except InputError as error:
            failed = True
            print(f"ecgate: {error}", file=sys.stderr)
        else:
            print(json.dumps(ecg.as_json()) if as_json else ecg.as_text(), flush=True)
    if failed:
        raise typer.Exit(2)
