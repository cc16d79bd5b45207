"""Telling a file's format by its first bytes, or else by its suffix."""

import re
from pathlib import Path

import numpy as np

from .. import limits
from ..signals.channel import Source
from ..text.encoding import detect
from ..text.files import open_text
from . import atc, ishne
from .acq import open_acq
from .arrays import hdf5
from .arrays.mat import open_mat
from .arrays.npy import open_npy, open_npz
from .dicom import open_dicom
from .edf import is_edf, open_edf
from .packing import check_zip
from .refused import UNISENS_HEADER, refusal, refuse_known
from .wav import is_wav, open_wav
from .wfdb import open_wfdb
from .xlsx import open_xlsx
from .xml.document import open_xml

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
    if (head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")) or head.startswith(hdf5.MARK):
        return open_mat(path, fs)
    if head.startswith(ishne.MARK):
        return ishne.open_ishne(path)
    if head.startswith(atc.MARK):
        return atc.open_atc(path)
    if is_wav(head):
        return open_wav(path, fs)
    refuse_known(path, head)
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
        case ".h5" | ".hdf5":
            return open_mat(path, fs)
        case ".atc":
            return atc.open_atc(path)
        case ".wav":
            return open_wav(path, fs)
    return open_text(path, fs)


def _open_zip(path: Path, fs: float | None) -> Source:
    names = check_zip(path)
    if "xl/workbook.xml" in names:
        return open_xlsx(path, fs)
    if names and all(name.endswith(".npy") for name in names):
        return open_npz(path, fs)
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise refusal(path, "an .ods or .xlsb workbook", "save it as .xlsx or CSV")
    if any(name.endswith(UNISENS_HEADER) for name in names):
        raise refusal(path, "a unisens recording")
    raise refusal(path, "a zip archive", "unpack it first")
