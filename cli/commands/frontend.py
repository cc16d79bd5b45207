"""`ecgate frontend`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options


def command(
    record: Annotated[
        Path | None,
        typer.Argument(
            metavar="[RECORD]",
            help="A 12-lead recording to pass through the front end and the virtual board.",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder for the netlists, parts lists and plots.")] = Path(
        "out/frontend"
    ),
    amplifier_gain: Annotated[int, typer.Option(min=50, max=5000, help="The 12-lead circuit's gain.")] = 1000,
    mains_hz: Annotated[int, typer.Option(min=45, max=65, help="Mains frequency.")] = 50,
    boards: Annotated[int, typer.Option(min=1, max=1000, help="Boards to draw within tolerance.")] = 50,
    start: Annotated[
        float | None, typer.Option(help="Where RECORD's 10 s begin, in seconds. Default: 0.")
    ] = None,
    fs: options.Fs = None,
    units: options.Units = None,
    gain: options.Gain = None,
    as_json: options.Json = False,
) -> None:
    """Simulate the analog front ends with ngspice, and write their netlists, parts lists and plots."""
    import json
    import sys

    from ...boards.frontend.af_alarm import AfAlarm
    from ...boards.frontend.output import write_survey
    from ...boards.frontend.spice import find_ngspice
    from ...boards.frontend.survey import Survey
    from ...boards.frontend.twelve_lead import TwelveLead
    from ...common.errors import InputError
    from ...common.files import make_folder

    if not record:
        options.warn_unused("without a RECORD", start=start, fs=fs, units=units, gain=gain)
    find_ngspice()
    design, chain = TwelveLead(gain=amplifier_gain), None
    if record:
        from ...analysis.resting.chain import run_chain
        from ...analysis.resting.ecg import RestingEcg
        from ...records.opening.reader import open_recording

        ecg = RestingEcg.read(open_recording(record, fs=fs, units=units, gain=gain), start or 0)
        try:
            chain = run_chain(ecg.leads, ecg.fs, design, mains_hz)
        except InputError as error:
            raise InputError(f"{record}: {error}") from None
        if chain.advice:
            print(f"{ecg.recording.name}: warning: {chain.advice}", file=sys.stderr)
    make_folder(out)
    survey = Survey.run(design, AfAlarm(), mains_hz, boards)
    write_survey(survey, out)
    print(f"wrote the netlists, parts lists and plots to {out}", file=sys.stderr)
    if as_json:
        print(json.dumps(survey.as_json() | ({"chain": chain.as_json()} if chain else {})))
    else:
        print("\n\n".join(each.as_text() for each in (survey, chain) if each))
    if not survey.tones_agree or (chain and not chain.passed):
        raise typer.Exit(1)
