"""The ways in which a cell of a text table spells a number, a time or nothing."""

import csv
import math
import re
from datetime import date
from functools import lru_cache

COMMENT_MARKS = ("#", "%", "//")
# "!" is what the usual AD8232 sketch prints while a lead is off.
MISSING = {
    "",
    "-",
    "--",
    "---",
    ".",
    "!",
    "?",
    "nan",
    "-nan",
    "na",
    "n/a",
    "n.a.",
    "null",
    "none",
    "ovf",
    "\\n",
}
MISSING |= {
    "#n/a",
    "#nv",
    "#value!",
    "#div/0!",
    "#num!",
    "#wert!",
    "inf",
    "-inf",
    "+inf",
    "<na>",
    "missing",
    "—",
    "–",
}

_GROUPING = {".": ",'’ ", ",": ".'’ "}
_SPELLING = r"[+-]?((\d+|[1-9]\d{0,2}([GROUP]\d{3})+)([MARK]\d*)?|[MARK]\d+)([eE][+-]?\d+)?"
_NUMBER = {
    mark: re.compile(_SPELLING.replace("GROUP", others).replace("MARK", mark), re.ASCII)
    for mark, others in _GROUPING.items()
}
_PLAIN = {mark: str.maketrans(mark, ".", others) for mark, others in _GROUPING.items()}
_CLOCK = re.compile(
    r"\[?(?:(\d{4}-\d\d-\d\d)[ T_]+|\d{1,4}[./-]\w{1,3}[./-]\d{1,4},?[ T_]+)?"
    r"(?:(\d+):)?(\d+):(\d\d?)(?:[.,:](\d+))?"
    r" ?([AaPp][Mm])? ?(?:Z|UTC|([+-])(\d\d):?(\d\d))?(?: [\d/]+)?\]?"
)


def split(line: str, delimiter: str | None) -> list[str]:
    """Trimmed cells. A delimiter of " " is any white space, and None leaves one cell."""
    if delimiter is None:
        cells = [line]
    elif delimiter == " ":
        cells = re.findall(r'"[^"]*"|\S+', line)
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("'\"").strip() for cell in cells]


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT_MARKS) and not line.upper().startswith(
        ("#N", "#VAL", "#DIV", "#WERT")
    )


def is_empty(line: str) -> bool:
    return not line.strip(" \t,;|")


def number(cell: str, decimal: str) -> float | None:
    """NaN for a cell that says 'missing', None for text."""
    if _NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_PLAIN[decimal]))
    if cell.lower() in MISSING:
        return math.nan
    negative = re.fullmatch(r"\((\d[^()]*)\)|(\d[^-]*)-", cell)  # spreadsheets' (1.5) and 1.5-
    return number(f"-{negative[1] or negative[2]}", decimal) if negative else None


def clock_time(cell: str) -> float | None:
    """Seconds. Only an ISO date counts, since 01/02 may be either month; midnight is found without it."""
    match = _CLOCK.fullmatch(cell)
    if not match:
        return math.nan if cell.lower() in MISSING else None
    day, hours, minutes, seconds, fraction, half, sign, zone_hours, zone_minutes = match.groups()
    if day and hours is None:
        hours, minutes, seconds = minutes, seconds, "0"
    hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
    whole = 3600 * hour + 60 * int(minutes) + int(seconds)
    if day:
        if (midnight := _midnight(day)) is None:
            return None
        whole += midnight - (
            int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes)) if sign else 0
        )
    return whole + (float(f"0.{fraction}") if fraction else 0.0)


@lru_cache(maxsize=16)
def _midnight(day: str) -> int | None:
    try:
        return (date.fromisoformat(day) - date(1970, 1, 1)).days * 86_400
    except ValueError:
        return None
