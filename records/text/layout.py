"""Finding the shape of a text table from its first lines: delimiter, decimal mark, columns, first row."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from pathlib import Path

from ...common.errors import InputError
from .. import limits
from ..tables.table import is_unit
from . import heading as text_heading
from .cells import clock_time, is_comment, is_empty, number, split
from .programs import known_heading

SAMPLED_ROWS = 600
CLOCK = ":"
_CELL = r'"?[-+\d:]+(,\d+)?([eE][-+]?\d+)?"?'
_SPACED = rf"{_CELL}( +{_CELL})+"  # decimal commas between spaces


@dataclass(frozen=True)
class Layout:
    delimiter: str | None
    width: int
    columns: dict[int, str]  # the cells that hold numbers, each with its decimal mark or CLOCK
    units: dict[int, str]  # of the columns that write one in every cell
    start: int = 0  # lines before the first row of data

    def values(self, cells: list[str]) -> list[float | None]:
        """One per column: None for text, NaN for a missing or absent cell."""
        cells = cells + [""] * (self.width - len(cells))
        for i, unit in self.units.items():
            cells[i] = cells[i].removesuffix(unit).rstrip()
        return [
            clock_time(cells[i]) if mark == CLOCK else number(cells[i], mark)
            for i, mark in self.columns.items()
        ]


def find_layout(path: Path, lines: list[str]) -> Layout:
    filled = [line for line in lines if not is_empty(line) and not is_comment(line)]
    numeric = [line for line in filled if re.search(r"\d", line)] or filled
    body = numeric[len(numeric) // 4 :]
    sample = body[:: len(body) // SAMPLED_ROWS + 1]
    for delimiter in (";", "\t", "|", ",", " ", None):
        layout = _try(path, lines, sample, delimiter)
        if layout and (delimiter != "," or _commas_delimit(path, lines, sample, layout)):
            return layout
    raise InputError(f"{path}: found no table of numbers; give a text file with one sample per row")


def _try(path: Path, lines: list[str], sample: list[str], delimiter: str | None) -> Layout | None:
    if delimiter == "," and _most([line.strip() for line in sample], _SPACED):
        return None
    rows = [split(line, delimiter) for line in sample]
    if not rows or (delimiter and sum(len(row) > 1 for row in rows) <= len(rows) / 2):
        return None
    width = Counter(map(len, rows)).most_common(1)[0][0]
    limits.check_channels(path, width)
    columns, units = {}, {}
    for index in range(width):
        cells = [row[index] for row in rows if index < len(row)]
        if unit := _unit_in(cells):
            units[index], cells = unit, [cell.removesuffix(unit).rstrip() for cell in cells]
        if mark := _mark(cells):
            columns[index] = mark
        elif delimiter == " " and _most(cells, r"[mμun]?V"):
            return None  # the space stands between a number and its unit
    if not any(mark != CLOCK for mark in columns.values()):
        return None
    default = "," if "," in columns.values() else "."
    layout = Layout(
        delimiter, width, {i: default if mark == "?" else mark for i, mark in columns.items()}, units
    )
    start = _first_row(lines, layout)
    return None if start is None else replace(layout, start=start)


def _most(cells: list[str], pattern: str) -> bool:
    return sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells) / 2


def _unit_in(cells: list[str]) -> str | None:
    """The unit in cells such as '0.25 mV'."""
    endings = Counter(match[1] for cell in cells if (match := re.search(r"\d ?([^\W\d]+)$", cell)))
    return next((unit for unit, count in endings.items() if count > len(cells) / 2 and is_unit(unit)), None)


def _mark(cells: list[str]) -> str | None:
    """A column's decimal mark: "?" if it shows none, None if it holds text."""
    cells = [cell for cell in cells if clock_time(cell) is None or ":" in cell]
    if not cells:
        return "?"
    if sum(clock_time(cell) is not None for cell in cells) > len(cells) / 2:
        return CLOCK
    point, comma = (sum(number(cell, mark) is not None for cell in cells) for mark in ".,")
    if max(point, comma) <= len(cells) / 2:
        return None
    if point != comma:
        return "." if point > comma else ","
    marks = {mark for cell in cells for mark in ".," if mark in cell and number(cell, mark) is not None}
    if len(marks) != 1:
        return "?"
    # Every mark has three digits after it. Among whole numbers that come close to 1000, it groups thousands.
    mark = marks.pop()
    near_1000 = any(re.fullmatch(r"[+-]?[5-9]\d\d", cell) for cell in cells)
    fractions_there = any(re.fullmatch(r"[+-]?\d{3}[.,]\d{3}", cell) for cell in cells)
    return {".": ",", ",": "."}[mark] if near_1000 and not fractions_there else mark


def _first_row(lines: list[str], layout: Layout) -> int | None:
    def is_data(line: str) -> bool:
        values = layout.values(split(line, layout.delimiter))
        return None not in values or (
            layout.width > 1 and values[0] is not None and not math.isnan(values[0])
        )

    numbered = [str(i) for i in range(layout.width)]
    for index, line in enumerate(lines):
        if is_empty(line) or is_comment(line) or not is_data(line):
            continue
        cells = split(line, layout.delimiter)
        following = (
            each for each in islice(lines, index + 1, None) if not (is_empty(each) or is_comment(each))
        )
        after = list(islice(following, 4))
        if layout.width > 1:
            if not any(cells[1:]) and len(cells) < layout.width and line.strip() != "!":
                continue  # a lone number above the table, or the end of a row that was cut
            if all(value is not None and math.isnan(value) for value in layout.values(cells)) and any(
                re.search(r"[^\W\d]", cell) for i, cell in enumerate(cells) if i not in layout.columns
            ):
                continue  # a title in a column of text
            if cells == ["", *numbered[:-1]] or (cells == numbered and "." in "".join(after)):
                continue  # the heading that pandas gives to unnamed columns
        if after and not is_data(after[0]) and not re.search(r"(?<![\w.])\d", after[0]):
            continue  # the names are still to come
        if sum(map(is_data, after)) >= len(after) - 1:
            return index
    return None


def _commas_delimit(path: Path, lines: list[str], sample: list[str], layout: Layout) -> bool:
    """Tells two columns of whole numbers from one column with decimal commas: 12,345."""
    pairs = [
        match for line in sample if (match := re.fullmatch(r"\s*([+-]?\d+),(\d+(?:[eE][+-]?\d+)?)\s*", line))
    ]
    if len(pairs) < 0.9 * sum("," in line for line in sample):
        return True
    if any(match[1] == "-0" or re.match(r"0\d|.*[eE]", match[2]) for match in pairs):
        return False
    heading = lines[: layout.start]
    if (
        known_heading(heading, 2)
        and not known_heading(heading, 1)
        or any(text_heading.headings(heading, ",", 2)[0])
    ):
        return True
    if all(int(a[1]) < int(b[1]) for a, b in pairwise(pairs)):
        return True
    if any(text_heading.headings(heading, None, 1)[0]) or text_heading.stated_unit(heading):
        return False
    raise InputError(
        f"{path}: {pairs[0][0].strip()!r} may be two columns or one number with a decimal comma; "
        "add a first row that names the columns"
    )
