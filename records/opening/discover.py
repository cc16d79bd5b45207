"""From the paths that users give to the files of recordings."""

import re
from collections.abc import Iterable
from pathlib import Path

from ..formats.refused import UNISENS_HEADER
from ..formats.xml.document import is_ecg_xml

SIGNAL_SUFFIXES = {".edf", ".bdf", ".rec", ".npy", ".npz", ".dcm", ".dicom", ".acq", ".atc", ".h5", ".hdf5"}
#: Beside a WFDB header of the same name, or in a published database, these describe the records.
TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".log", ".asc", ".xlsx", ".mat", ".xml"}
#: These may belong to a WFDB header of the same name, as its signals or annotations.
_WFDB_SUFFIXES = {".mat", ".wav", ".ecg"}
_NOT_RECORDS = re.compile(
    r"(readme|licen[cs]e|sha\d*sums|md5sums|reference|records|annotators|changes|alarms)\b|"
    r"conditionnames|scp_statements|ludb\.csv|ptbxl_(database|\w*changelog)|"
    r"participants\.tsv|.*_(events|channels|electrodes|scans|sessions|stim|physioevents)\.tsv",  # of BIDS
    re.I,
)


def unpacked_name(path: Path) -> Path:
    """'a.csv' for 'a.csv.gz'."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def wfdb_header(path: Path) -> Path | None:
    """The header that `path` stands for: itself, the bare record name, or a signal or annotation file."""
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return path
    if not path.name or (path.is_file() and suffix in (SIGNAL_SUFFIXES | TABLE_SUFFIXES) - _WFDB_SUFFIXES):
        return None
    stems = [path.name, path.stem] if path.is_file() or suffix in (".dat", ".mat") else [path.name]
    headers = (path.with_name(stem + ending) for stem in stems for ending in (".hea", ".HEA"))
    return next((header for header in headers if header.is_file()), None)


def find_records(paths: Iterable[str | Path]) -> list[Path]:
    """`paths` in order, each folder replaced by the recordings in it and below it, sorted by name.

    WFDB records come without extension, and their segments are left out. Other paths, and folders with no
    recording, pass unchecked, so that in a batch each one fails on its own.
    """
    found = []
    for path in map(Path, paths):
        try:
            inside = _in_folder(path) if path.is_dir() and not wfdb_header(path) else []
        except OSError:
            inside = []
        found += inside or [path]
    return found


def _in_folder(folder: Path) -> list[Path]:
    entries = [each for each in folder.iterdir() if not each.name.startswith((".", "~$", "__MACOSX"))]
    if (folder / UNISENS_HEADER) in entries:  # its tables make no sense without it
        return [folder / UNISENS_HEADER]
    headers = [each for each in entries if each.suffix.lower() == ".hea"]
    segments = {name for header in headers for name in _segment_names(header)}
    stems = {header.stem for header in headers}
    found = []
    for entry in sorted(entries, key=_natural_order):
        suffix = entry.suffix.lower()
        if entry.is_dir():
            found += [] if entry.is_symlink() else _in_folder(entry)
        elif suffix == ".hea":
            found += [] if entry.stem in segments else [entry.with_suffix("")]
        elif suffix in SIGNAL_SUFFIXES:
            found.append(entry)
        elif _may_be_record(entry) and entry.stem not in stems and not _NOT_RECORDS.match(entry.name):
            found += [entry] if suffix != ".xml" or is_ecg_xml(entry) else []
    if any(each.name == "RECORDS" for each in entries):  # as PhysioNet publishes a database
        return [each for each in found if not _may_be_record(each)] or found
    return found


def _may_be_record(path: Path) -> bool:
    """Whether it has the suffix of a recording, but one that other files have too."""
    return unpacked_name(path).suffix.lower() in TABLE_SUFFIXES | _WFDB_SUFFIXES


def _natural_order(path: Path) -> list[str | int]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", path.name))]


def _segment_names(header: Path) -> list[str]:
    if not header.is_file():
        return []
    with header.open(errors="replace") as file:
        rows = (fields[0] for fields in map(str.split, file) if fields and not fields[0].startswith("#"))
        return list(rows) if "/" in next(rows, "") else []
