"""What the lines above a text table say: names, units and rate."""

import re

from ..signals.channel import fold, is_counts, is_lead, kind, voltage
from ..tables.table import is_unit, split_unit
from .cells import is_comment, is_empty, split
from .lists import listed_channels
from .personal import is_personal
from .programs import Heading, known_heading
from .rates import TICK, mentions_hertz, stated_rate, states_rate

_KEY = r"""^\W*(?:{})["']?\s*[:=,;\t]+\s*["']?([^,;\t"']+)"""
_UNIT_KEY = re.compile(_KEY.format(r"units?|unit[éà]|unidad|einheit|eenheid|enhet"), re.I)
_NAME_KEY = re.compile(_KEY.format(r"lead|labels?|channel|ableitung|d[ée]rivation"), re.I)
#: A key in any language and its one value.
_PAIR = re.compile(r"""\W*(\w[^,;:=\t]{0,80}?)["']?\s*[:=,;\t]+\s*["']?([^,;\t"']{1,40}?)["']?[,;\s]*""")
#: A number, a quantity or a range: 3000, 2.000 mV, ±5 V, -1..1.
_AMOUNT = re.compile(r"(?:[-+±]|\+/?-)?\d[\d.,]*(?: ?(?:\.\.+|-|to) ?[-+]?\d[\d.,]*)? ?(\D*)")


def read_heading(lines: list[str], delimiter: str | None, width: int, clocks: dict[int, bool]) -> Heading:
    """`clocks` has the cells that hold numbers, each with whether it keeps time."""
    if heading := known_heading(lines, width):
        return heading
    names, units = headings(lines, delimiter, width)
    stated = [
        match[1].strip() for line in lines if (match := _NAME_KEY.match(line)) and not is_personal(line)
    ]
    stated += [p[2] for line in lines if (p := _PAIR.fullmatch(line)) and is_lead(p[2]) and len(p[2]) > 1]
    if width == 1 and stated and not units[0]:
        names = stated[:1]
    listed = listed_channels(lines, width, clocks)
    for cell, name in listed.names.items():
        if kind(names[cell], None) == "unknown":
            names[cell], unit = split_unit(name)
            units[cell] = units[cell] or unit
    for cell, unit in listed.units.items():
        units[cell] = units[cell] or unit
    common = None if len(listed.units) > 1 else stated_unit(lines)
    units = [unit or (common if _may_be_ecg(name) else None) for name, unit in zip(names, units, strict=True)]
    fs, notes = stated_rate(lines)
    return Heading(names, units, fs, {}, listed.counts_rows, notes)


def _may_be_ecg(name: str) -> bool:
    return kind(name, None) != "other" and fold(name) not in ("t", "n", "x", "sample", "samples", "#")


def stated_unit(lines: list[str]) -> str | None:
    """The unit of a row such as 'Unit,µV' or '# values in mV'."""
    for line in lines:
        if len({voltage(word) for word in re.findall(r"\w+", line)} - {None}) > 1:
            continue  # a list, which gives no unit for all
        if (match := _UNIT_KEY.match(line)) and (voltage(match[1]) or is_counts(match[1])):
            return match[1].strip()
        if (match := re.search(r"\b(?:values?|amplitudes?|data|ecg) in (\w+)", line, re.I)) and is_comment(
            line
        ):
            if voltage(match[1]):
                return match[1]
    return next(filter(None, map(_unit_by_shape, lines)), None)


def _unit_by_shape(line: str) -> str | None:
    """The value of a key in any language, if it is a voltage. V alone may as well be the chest lead."""
    pair = _PAIR.fullmatch(line)
    if pair and voltage(pair[2]) and len(pair[2]) > 1 and kind(pair[1], None) == "unknown":
        return None if is_unit(pair[1]) else pair[2]
    return None


def headings(lines: list[str], delimiter: str | None, width: int) -> tuple[list[str], list[str | None]]:
    """Names and units from the last rows above the data."""
    names: list[str] = [""] * width
    units: list[str | None] = [None] * width
    keyed = False
    for line in reversed([line for line in lines if not is_empty(line) and re.search(r"\w", line)][-6:]):
        cells = _cells(line, delimiter, width)
        if keyed and not is_comment(line) and (_NAME_KEY.match(line) or mentions_hertz(line)):
            break  # a list of keys and values, with no row of names
        keyed = keyed or bool(_UNIT_KEY.match(line))
        if (
            not cells
            or _is_statement(line, cells)
            or _holds_amounts(cells)
            or is_personal(line)
            or (width == 1 and _unit_by_shape(line))
        ):
            continue
        bare = [cell.strip("()[] ") for cell in cells]
        bare = ["samples" if TICK.fullmatch(cell) else cell for cell in bare]
        known = sum(is_unit(cell) or ":mm" in cell or "mm:" in cell for cell in bare if cell)
        if known > sum(map(bool, bare)) / 2 and not any(units):
            units = [cell if cell and (is_unit(cell) or len(cell) < 8) else None for cell in bare]
            continue
        parts = [split_unit(cell) for cell in cells]
        if width == 1 and not parts[0][1] and len(cells[0].split()) > 2:
            continue  # a title
        return [name for name, _ in parts], [own or row for (_, own), row in zip(parts, units, strict=True)]
    return names, units


def _is_statement(line: str, cells: list[str]) -> bool:
    """Whether the line is a key with its value, and so no row of names."""
    if states_rate(line) or _UNIT_KEY.match(line):
        return True
    if len(cells) <= 2 and (match := _NAME_KEY.match(line)):
        return len(cells) == 1 or not split_unit(match[1])[1]
    return bool(re.search(r"\w\s*(:=|[:=]\s|=$)", cells[0])) or "=" in cells


def _holds_amounts(cells: list[str]) -> bool:
    """Whether the row gives counts, ranges or the like. Channels may be numbered, though."""
    if any(re.fullmatch(r"-\d+|-?\d*[.,]\d+", cell) for cell in cells):
        return True
    matches = [_AMOUNT.fullmatch(cell) for cell in cells if not TICK.fullmatch(cell.strip("()[] "))]
    amounts = [match[0] for match in matches if match and is_unit(match[1])]
    numbered = len(set(amounts)) == len(amounts) and all(
        each.isdecimal() and len(each) < 3 for each in amounts
    )
    return 2 * len(amounts) >= sum(map(bool, cells)) and not numbered


def _cells(line: str, delimiter: str | None, width: int) -> list[str] | None:
    """The line as `width` cells, if it can be a row of this table."""
    comment = is_comment(line) and not re.match(r"#[,;\t]", line)
    text = line.lstrip("#%/ ") if comment else line
    if delimiter is None:
        text = text.rstrip(",;\t ")
        return None if re.match(r'[^"]*[,;\t]', text) and not split_unit(text)[1] else split(text, None)
    options = [split(text, delimiter)]
    if delimiter == " " or comment:
        words = re.findall(r"(?:(?i:lead) )?\S+(?: [(\[][^)\]]*[)\]])?", text)
        options = [re.split(r"\s{2,}|\t", text.strip()), split(text, ","), *options, words]
    for cells in options:
        if len(cells) == width or (len(cells) > width and delimiter != " " and not comment):
            if sum(map(bool, cells)) > 1 or not cells[0] or (width == 2 and split_unit(cells[0])[1]):
                return cells[:width]
    cells = options[-1]
    if len(cells) == width - 1 and not comment and all(cells):
        if text.startswith('"') and len(cells) > 1:
            return ["", *cells]  # R leaves out the heading of its row numbers
        if delimiter != " " and (len(cells) > 1 or split_unit(cells[0])[1]):
            return [*cells, ""]  # rows that end in a delimiter
    return None
