"""Telling a file's format by its first bytes, or else by its suffix."""

import re
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import Source
from ..text.encoding import detect
from ..text.files import open_text
from .acq import open_acq
from .aecg import open_xml
from .dicom import open_dicom
from .edf import is_edf, open_edf
from .mat import open_mat
from .npy import open_npy, open_npz
from .packing import check_zip
from .wfdb import open_wfdb
from .xlsx import open_xlsx

_EXPORT = "export it as EDF, WFDB, HL7 aECG, DICOM or a text table"
#: Formats that are known and not read: the pattern of their first bytes, their name, and the remedy.
_REFUSED = [
    (rb"ISHNE1\.0|ANN  1\.0", "an ISHNE Holter file", _EXPORT),
    (rb"(?s).{16}SCPECG", "an SCP-ECG file", _EXPORT),
    (rb"\xd0\xcf\x11\xe0", "an .xls or password-protected workbook", "save it as plain .xlsx or CSV"),
    (rb"%PDF-", "a PDF document", "export the samples, not the printout"),
    (rb"\x1f\x8b\x08", "a gzip archive", "unpack it first"),
    (rb"\x80[\x02-\x05][\x95c}\](]", "a Python pickle", "save the arrays with numpy.savez"),
]
_XML = re.compile(
    r"\s*<(\?xml|!--|!doctype|[\w:.-]+(\s[^<>]*xmlns|(\s[^<>]*)?>(?s:.*)(</|/>)|"
    r"[^<>]*>\s*\n\s*<\w))",
    re.I,
)


def open_source(path: Path, fs: float | None) -> Source:
    limits.check_file(path)
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return open_wfdb(path)
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return open_npy(path, fs)
    if is_edf(head):
        return open_edf(path)
    if head[128:132] == b"DICM":
        return open_dicom(path)
    if head.startswith(b"PK\x03\x04"):
        return _open_zip(path, fs)
    if (head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")) or head.startswith(b"\x89HDF"):
        return open_mat(path, fs)
    for pattern, name, remedy in _REFUSED:
        if re.match(pattern, head):
            raise InputError(f"{path}: {name}, which ecgate does not read; {remedy}")
    if _XML.match(head.decode(detect(head), errors="replace")) or suffix == ".xml":
        return open_xml(path)
    match suffix:
        case ".npy":
            return open_npy(path, fs)
        case ".edf" | ".bdf":
            return open_edf(path)
        case ".mat" if b"\0" in head:  # version 4 has no mark, and `save -ascii` writes a text table
            return open_mat(path, fs)
        case ".dcm" | ".dicom":
            return open_dicom(path)
        case ".acq":
            return open_acq(path)
        case ".scp":
            raise InputError(f"{path}: an SCP-ECG file, which ecgate does not read; {_EXPORT}")
    return open_text(path, fs)


def _open_zip(path: Path, fs: float | None) -> Source:
    names = check_zip(path)
    if "xl/workbook.xml" in names:
        return open_xlsx(path, fs)
    if names and all(name.endswith(".npy") for name in names):
        return open_npz(path, fs)
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise InputError(
            f"{path}: an .ods or .xlsb workbook, which ecgate does not read; save it as .xlsx or CSV"
        )
    raise InputError(f"{path}: a zip archive, which ecgate does not read; unpack it first")
