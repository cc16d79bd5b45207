"""Tables with one recording to a row and all its samples in one cell, as Withings exports them."""

import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import Source, fold, is_lead, kind, voltage
from ..signals.pieces import Piece, join
from ..tables.table import split_unit
from .cells import is_comment, number, split
from .rates import stated_rate

#: Over 400 characters of numbers: in quotes, in brackets, or with commas between cells of another delimiter.
_PACKED = re.compile(r'"\[?([-+.\d][^"\n]{400,}?)\]?"|\[([-+.\d][^\]"\n]{400,})\]|(?<=[;\t])([-+.,\d]{400,})')
_MARK = "\x01"


def open_packed(path: Path, size: int, first: str, rest: Iterator[str]) -> Source | None:
    """None, with `rest` untouched, if the text of `size` bytes that starts with `first` is not such a table."""
    lines = [line for line in _rows("\n".join(first.split("\n", 40)[:40])) if not is_comment(line)]
    at = next((i for i, line in enumerate(lines) if _PACKED.search(line)), 0)
    for above, delimiter in product(reversed(lines[:at]), ",;\t"):
        names, cells = split(above, delimiter), split(_PACKED.sub(_MARK, lines[at]), delimiter)
        if (
            _MARK in cells
            and max(len(cells), 2) <= len(names)
            and re.search(r"\w\w", names[cells.index(_MARK)])
        ):
            limits.check_loaded(path, size, limits.MAX_PARSED_BYTES)
            rows = enumerate(_rows("".join([first, *rest])), 1)
            channels, notes = join(path, [_recording(path, n, row, names, delimiter) for n, row in rows])
            return Source("text", channels, [path], notes)
    return None


def _rows(text: str) -> list[str]:
    """A quoted cell may have line ends in it."""
    return re.sub(r'"[^"]*"', lambda cell: cell[0].replace("\n", " "), text).split("\n")


def _recording(path: Path, line: int, row: str, names: list[str], delimiter: str) -> list[Piece]:
    packed = [match[1] or match[2] or match[3] for match in _PACKED.finditer(row)]
    if not packed and len(row) > 2000:
        raise InputError(f"{path}: the samples in row {line} break off; export or copy it again")
    cells = list(zip(names, split(_PACKED.sub(_MARK, row), delimiter), strict=False))
    fs, _ = stated_rate([f"{name}: {cell}" for name, cell in cells])
    unit = next((cell for name, cell in cells if "unit" in fold(name) and voltage(cell)), None)
    lead = next((cell for name, cell in cells if "lead" in fold(name) and is_lead(cell)), None)
    pieces = []
    for name, text in zip((name for name, cell in cells if cell == _MARK), packed, strict=False):
        mark = next((each for each in ";," if each in text), None)
        samples = [
            number(each.strip(), "," if mark == ";" and "," in text else ".") for each in text.split(mark)
        ]
        if None in samples:
            raise InputError(f"{path}: row {line} has text among its samples; export it again")
        name, own = split_unit(name)
        name = lead if lead and len(packed) == 1 and kind(name, None) != "other" else name
        pieces.append(Piece(name or "signal", fs, own or unit, np.array(samples)))
    return pieces
