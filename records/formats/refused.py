"""Formats that are known and not read, so that a refusal can name them."""

import re
from pathlib import Path

from ...common.errors import InputError

_EXPORT = "export it as EDF, WFDB, HL7 aECG, DICOM or a text table"
#: The pattern of the first bytes, the name, and the remedy.
_MARKED = [
    (rb"ANN  1\.0", "an ISHNE annotation file", "give the .ecg file beside it"),
    # Old files lack the word, but all begin with section 0, which points to itself at byte 7.
    (rb"(?s).{16}SCPECG|.{8}\0\0.{12}\0\0.{4}\x07\0\0\0\x01\0", "an SCP-ECG file", _EXPORT),
    (rb"@ MFR", "an MFER file", _EXPORT),
    (rb"\xd0\xcf\x11\xe0", "an .xls or password-protected workbook", "save it as plain .xlsx or CSV"),
    (rb"%PDF-", "a PDF document", "export the samples, not the printout"),
    (
        rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar",
        "an archive",
        "unpack it first",
    ),
    (rb"\x80[\x02-\x05][\x95c}\](]", "a Python pickle", "save the arrays with numpy.savez"),
]
_BY_SUFFIX = {
    ".scp": "an SCP-ECG file",
    ".mwf": "an MFER file",
    ".mfer": "an MFER file",
    ".unisens": "a unisens recording",
}
UNISENS_HEADER = "unisens.xml"


def refusal(path: Path, name: str, remedy: str = _EXPORT) -> InputError:
    return InputError(f"{path}: {name}, which ecgate does not read; {remedy}")


def refuse_known(path: Path, head: bytes) -> None:
    """Raises for a file that starts with `head` and is of such a format."""
    for pattern, name, remedy in _MARKED:
        if re.match(pattern, head):
            raise refusal(path, name, remedy)
    if name := _BY_SUFFIX.get(path.suffix.lower()):
        raise refusal(path, name)
    if path.suffix.lower() == ".bin" and path.with_name(UNISENS_HEADER).exists():
        raise refusal(path, _BY_SUFFIX[".unisens"])
