"""The files that a builder of the front ends needs."""

import csv
import io
from pathlib import Path

from ...common import files
from .plots import survey_png
from .stages import FrontEnd
from .survey import Survey


def write_survey(survey: Survey, folder: Path) -> None:
    """A netlist and a parts list for each circuit, and one sheet of plots."""
    for name, measured in (("twelve_lead", survey.twelve_lead), ("af_alarm", survey.af_alarm)):
        files.write(folder / f"{name}.cir", standalone_netlist(measured.design))
        files.write(folder / f"{name}_parts.csv", parts_csv(measured.design))
    files.write(folder / "frontend.png", survey_png(survey))


def standalone_netlist(design: FrontEnd) -> str:
    """A netlist for `ngspice -b FILE`, which prints lead II's frequency response."""
    net = design.netlist()
    net.add("Vecg_ll", "skin_ll body dc 0 ac 1")
    return net.text(".ac dec 5 10m 10k", ".print ac vm(out_ii)")


def parts_csv(design: FrontEnd) -> str:
    text = io.StringIO()
    heading = ["quantity", "part", "value", "tolerance", "role", "names"]
    csv.writer(text, lineterminator="\n").writerows([heading, *design.netlist().parts_list()])
    return text.getvalue()
