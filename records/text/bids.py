"""BIDS physiological recordings: a table with no heading, described by JSON beside it or in a folder above."""

import json
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from .. import limits
from .encoding import decode
from .programs import Heading

_LEVELS = 3  # dataset/subject/session/datatype


def sidecars(path: Path) -> list[Path]:
    """The JSON files that describe the table, the nearest last.

    One counts if it ends in _physio too, and the other parts of its name are all in the table's.
    """
    stem, _, ending = path.name.partition(".")
    if not stem.endswith("_physio") or ending.lower() not in ("tsv", "tsv.gz"):
        return []
    folders = list(path.absolute().parents[: _LEVELS + 1])
    top = next((n for n, each in enumerate(folders) if (each / "dataset_description.json").is_file()), 0)
    return [
        file
        for folder in reversed(folders[: top + 1])
        for file in sorted(folder.glob("*physio.json"), key=lambda each: len(each.name))
        if set(file.stem.split("_")) <= set(stem.split("_"))
    ]


def read_sidecars(files: list[Path]) -> Heading:
    stated: dict[str, Any] = {}
    for file in files:
        limits.check_loaded(file, limits.check_file(file), limits.MAX_HEADER_BYTES)
        text = decode(file, file.read_bytes()).strip("\0\x1a\ufeff")
        try:
            stated |= json.loads(text)
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"{file}: not a valid JSON object; correct it or copy it again") from None
    try:
        names, fs = stated["Columns"], stated.get("SamplingFrequency")
        if not isinstance(names, list):
            raise TypeError
        units = [str(stated.get(name, {}).get("Units") or "") or None for name in names]
        return Heading([name.strip() for name in names], units, None if fs is None else float(fs))
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise InputError(
            f"{files[-1]}: needs a list of names as Columns and a number as SamplingFrequency; correct it"
        ) from None


def fitted(path: Path, stated: Heading, filled: int, width: int) -> Heading:
    """For a table of `width` columns, of which those past the first `filled` are empty."""
    if not filled <= len(stated.names) <= width:
        raise InputError(
            f"{path}: has {filled} columns, and its JSON names {len(stated.names)}; correct Columns there"
        )
    spare = width - len(stated.names)
    return Heading(stated.names + [""] * spare, stated.units + [None] * spare, stated.fs)
