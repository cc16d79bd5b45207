"""Databases that give one label to a whole recording, as their publishers lay them out."""

import ast
import csv
import functools
import re
from dataclasses import dataclass, replace
from pathlib import Path

from ..records.opening.discover import wfdb_header

#: Rhythms under their MIT names. `NOT_AF` may be anything else, and `NOISY` cannot be read.
AF, FLUTTER, SINUS, PACED, SVT, NOT_AF, NOISY = "(AFIB", "(AFL", "(N", "(P", "(SVTA", "(OTHER", "(NOISE"
#: One of the two, which is neither taught nor scored as either.
AF_OR_FLUTTER = "(AFIB/AFL"
#: chapman's records from this number on are Ningbo's, which code fibrillation as flutter too.
_FIRST_OF_NINGBO = 10_647
#: An ICU alarm sounds this long after its record begins, or else at the record's end.
ALARM_AT_S = 300

_CHALLENGE_2017 = {"A": AF, "N": SINUS, "O": NOT_AF, "~": NOISY}
#: The first that a record has is its rhythm: by SNOMED code in chapman, and by SCP statement in ptbxl.
_RHYTHMS = {
    AF: {"164889003", "AFIB"},
    FLUTTER: {"164890007", "AFLT"},
    PACED: {"10370003", "PACE"},
    SVT: {"426761007", "713422000", "233896004", "233897008", "SVTAC", "PSVT"},
    NOT_AF: {"195042002", "54016002", "28189009", "27885002", "2AVB", "3AVB"},
    SINUS: {"426177001", "426783006", "427084000", "427393009", "SR", "SBRAD", "STACH", "SARRH"},
}
_EITHER = {"BIGU", "TRIGU", "PRC(S)"}
_VENTRICULAR = {"17338001", "11157007", "75532003", "251180001", "427172004", "164884008", "PVC"} | _EITHER
_SUPRAVENTRICULAR = {"284470004", "251173003", "251164006", "63593006", "PAC", "SVARR"} | _EITHER


@dataclass(frozen=True)
class Label:
    rhythm: str | None = None
    #: Whether the recording may hold such ectopic beats.
    ventricular: bool = True
    supraventricular: bool = True
    #: For an ICU alarm: the first letter of its kind, and whether it was true.
    alarm: tuple[str, bool] | None = None
    patient: str | None = None


@functools.lru_cache(256)
def _beside(folder: Path, *names: str) -> Path | None:
    """The first of these files in `folder` or in one of the two above it."""
    places = (each / name for name in names for each in (folder, *folder.parents[:2]))
    return next((path for path in places if path.is_file()), None)


@functools.lru_cache(8)
def _rows(path: Path) -> dict[str, list[str]]:
    with path.open(newline="", errors="replace") as file:
        return {row[0].strip().rpartition("/")[2]: row for row in csv.reader(file) if len(row) > 1}


def _diagnosed(codes: set[str], patient: str | None = None) -> Label:
    rhythm = next((name for name, own in _RHYTHMS.items() if codes & own), NOT_AF)
    return Label(rhythm, bool(codes & _VENTRICULAR), bool(codes & _SUPRAVENTRICULAR), patient=patient)


def _chapman(header: Path, codes: set[str]) -> Label:
    label, number = _diagnosed(codes), re.fullmatch(r"JS(\d+)", header.stem)
    of_ningbo = number and int(number[1]) >= _FIRST_OF_NINGBO
    return replace(label, rhythm=AF_OR_FLUTTER) if of_ningbo and label.rhythm in (AF, FLUTTER) else label


def _ptbxl(header: Path) -> Label | None:
    number, table = re.fullmatch(r"0*(\d+)_[lh]r", header.stem), _beside(header.parent, "ptbxl_database.csv")
    if not (number and table and number[1] in (rows := _rows(table)) and "ecg_id" in rows):
        return None
    row = dict(zip(rows["ecg_id"], rows[number[1]], strict=False))
    try:
        return _diagnosed(set(ast.literal_eval(row["scp_codes"])), row["patient_id"])
    except (KeyError, SyntaxError, TypeError, ValueError):
        return None


def record_label(record: Path) -> tuple[str, Label] | None:
    """The record's database, and its label; None for a record that has none."""
    if (header := wfdb_header(record)) is None:
        return None
    header, text = header.absolute(), header.read_text(errors="replace")
    if verdict := re.search(r"^#\s*(True|False) alarm", text, re.MULTILINE):
        return "challenge2015", Label(alarm=(header.stem[0], verdict[1] == "True"))
    if codes := re.search(r"^#\s*Dx:(.*)", text, re.MULTILINE):
        return "chapman", _chapman(header, set(re.findall(r"\d+", codes[1])))
    if named := re.match(r"mimic_perform_(non_)?af_", header.stem):
        return "mimic_perform_af", Label(NOT_AF if named[1] else AF)
    if "aftdb" in (folder.name for folder in header.parents[:2]):  # s01 and t01 are one patient's
        return "aftdb", Label(AF, patient=header.stem.replace("t", "s"))
    if label := _ptbxl(header):
        return "ptbxl", label
    table = _beside(header.parent, "REFERENCE-v3.csv", "REFERENCE.csv")
    if table and (row := _rows(table).get(header.stem)) and row[1].strip() in _CHALLENGE_2017:
        rhythm = _CHALLENGE_2017[row[1].strip()]
        return "challenge2017", Label(rhythm, rhythm != SINUS, rhythm != SINUS)
    return None
