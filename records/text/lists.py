"""Channels that a heading lists apart from the table's own row of names.

# Labels:= RESP  ECG       ChannelTitle=  Resp      ECG          2 channels      Channel 1: Resp (V)
# Units:= V  mV            Range=         10.000 V  2.000 mV     RSP100C         Channel 2: ECG (mV)
                                                                 Volts ...
"""

import re
from dataclasses import dataclass

from ..signals.channel import fold, kind, voltage
from ..tables.table import is_unit, names_a_clock, split_unit
from .personal import is_personal

_KEYED = re.compile(r"""[#%/\s"']*([^:=,;\t"']+?)["']?\s*(:=|[:=,;\t])[,;\t ]*(.*)""")
_NAMES = re.compile(
    r"(channel|signal|lead|column|sensor)s?[ _]?(title|name|label)?s?|labels?|titles|kan[aä]le?|cana(l|les|ux)|"
    r"ableitung(en)?"
)
_UNITS = re.compile(r"(channel[ _]?)?unit[ _]?(name)?s?|unit[éà]s?|unidad(es)?|einheit(en)?")
_NUMBERED = re.compile(r"(?:ch|chan|channel|kanal|canal|column|col|signal) ?#?(\d+)(?: (?:name|label))?")
_COUNT = re.compile(r"\W*(\d{1,3}) channels?\W*")


@dataclass(frozen=True)
class Listed:
    """By the cell of the table's rows."""

    names: dict[int, str]
    units: dict[int, str]
    counts_rows: bool = False


def listed_channels(lines: list[str], width: int, clocks: dict[int, bool]) -> Listed:
    """`clocks` has the cells that hold numbers, each with whether it keeps time."""

    def place(values: list[str]) -> dict[int, str]:
        """A list stands for all columns, or for all but the clocks. Of any other length, it is not used."""
        every, signals = list(clocks), [cell for cell, is_clock in clocks.items() if not is_clock]
        also_empty = [cell for cell in range(width) if not clocks.get(cell)]
        ways = [every] * any(map(names_a_clock, values)) + [signals, also_empty, every]
        for cells in ways + [every[1:]] * (len(values) > 1):
            if len(cells) == len(values):
                return {cell: value for cell, value in zip(cells, values, strict=True) if value.strip("* ")}
        return {}

    def first(lists: list[list[list[str]]]) -> dict[int, str]:
        return next(filter(None, (place(values) for readings in lists for values in readings)), {})

    if block := _name_and_unit_lines(lines):
        return Listed(place(block[::2]), place(block[1::2]), counts_rows=True)
    names, units, ranges, numbered = [], [], [], {}
    for key, mark, text in (match.groups() for line in lines if (match := _keyed(line))):
        key, readings = fold(key), _readings(text)
        values, assigned = readings[0], mark in (":=", ":", "=")
        if number := _NUMBERED.fullmatch(key):
            if assigned:
                numbered[int(number[1])] = " ".join(values)
        elif _UNITS.fullmatch(key) or (len(values) > 1 and _all_units(values) and not _all_units([key])):
            if assigned or _UNITS.fullmatch(key) or len(values) >= len(clocks):
                units.append(readings)
        elif key == "range":
            ranges.append([[value.rpartition(" ")[2] for value in values]])
        elif assigned or len(values) >= len(clocks):
            if _NAMES.fullmatch(key) and not all(value.isdecimal() for value in values):
                names.insert(0, readings)
            elif len(values) > 1 and any(kind(split_unit(each)[0], None) == "ecg" for each in values):
                if all(len(each.split()) < 3 and not each[:1].isdigit() for each in values) and assigned:
                    names.append(readings[:1])
    names.append([[numbered[number] for number in sorted(numbered)]])
    # LabChart writes values in the unit of their range, unless it names another. Elsewhere they may be counts.
    labchart = any(line.startswith("ChannelTitle") for line in lines)
    return Listed(first(names), (first(ranges) if labchart else {}) | first(units))


def _keyed(line: str) -> re.Match[str] | None:
    return None if is_personal(line) else _KEYED.fullmatch(line.rstrip(",;\t "))


def _all_units(values: list[str]) -> bool:
    return all(map(is_unit, values)) and any(map(voltage, values))


def _readings(text: str) -> list[list[str]]:
    """The values of a list, split at its delimiter, or else whole or at spaces."""
    text = text[1:-1] if text[:1] + text[-1:] in ("[]", "()", "{}") else text
    delimiter = next((each for each in "\t;,|" if each in text), None)
    ways = [text.split(delimiter)] if delimiter else [[text], re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", text)]
    return [[value.strip("\"' ") for value in values] for values in ways]


def _name_and_unit_lines(lines: list[str]) -> list[str]:
    """AcqKnowledge gives the number of channels, and then a line each for every channel's name and unit."""
    lines = [line.strip("\"',;\t ") for line in lines]
    for start, line in enumerate(lines, 1):
        if match := _COUNT.fullmatch(line):
            wanted = 2 * int(match[1])
            end = next((i for i in range(start, len(lines)) if re.search(r"(^|\W)CH\d+$", lines[i])), 0)
            rest = lines[start : end if end >= start + wanted else None]
            rest = rest if len(rest) == wanted else list(filter(None, rest))  # a unit may be empty
            if len(rest) >= wanted and any(map(is_unit, rest[1:wanted:2])):
                return rest[:wanted]
    return []
