"""`ecgate info`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options


def command(
    records: Annotated[
        list[Path], typer.Argument(metavar="RECORD...", help="Recordings, or folders of them.")
    ],
    lead: options.Lead = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
    as_json: options.Json = False,
) -> None:
    """Show what would be taken from a recording: leads, rate, scale, length and amplitude."""
    import json
    import sys

    from ...common.errors import InputError
    from ...records.opening.reader import find_records, open_recording
    from ...records.opening.summary import describe, summarize

    failed = False
    for path in find_records(records):
        try:
            summary = summarize(open_recording(path, fs=fs, units=units, gain=gain), lead)
        except InputError as error:
            failed = True
            print(f"ecgate: {error}", file=sys.stderr)
        else:
            print(json.dumps(summary) if as_json else describe(summary), flush=True)
    if failed:
        raise typer.Exit(2)
