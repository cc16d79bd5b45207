"""A text file as batches of lines, whatever its encoding, line ends and decoration."""

import gzip
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ...common.errors import InputError
from .. import limits
from .encoding import decode, detect
from .gzipped import is_gzipped

BATCH = 1 << 18  # characters
# The Arduino serial plotter's "ecg:512,resp:300".
_LABEL = re.compile(r"(?<![^\s,;>])>?([A-Za-z_]\w*) ?[:=] ?(?=[-+]?\.?\d)")


def batches(path: Path, pieces: Iterator[str]) -> Iterator[list[str]]:
    """Lines without ends. One long row comes as a line per cell, and labelled values under a heading."""
    lines = _whole_lines(path, pieces)
    first = next(lines, "")
    sample = first.split("\n")[-40:]
    labels = [_LABEL.findall(line) for line in sample]
    if len(sample) == 40 and sum(bool(each) and each == labels[20] for each in labels) > 30:
        start = next(i for i, line in enumerate(first.split("\n")) if _LABEL.findall(line) == labels[20])
        *heading, first = first.split("\n", start)
        stamp = ["time"] * bool(re.match(r"\s*\d", sample[20]))
        yield [*heading, "\t".join(stamp + labels[20]), *_unlabelled(first)]
        yield from map(_unlabelled, lines)
    else:
        yield first.split("\n")
        yield from (text.split("\n") for text in lines)


def _unlabelled(text: str) -> list[str]:
    return re.sub(r"(?m)^\t", "", re.sub(r"[ ,;\t]+", "\t", _LABEL.sub("", text))).split("\n")


def _whole_lines(path: Path, pieces: Iterator[str]) -> Iterator[str]:
    rest = ""
    for text in _rows_as_columns(path, pieces):
        text, newline, rest = (rest + text).rpartition("\n")
        if len(rest) > BATCH:
            raise InputError(f"{path}: found no table of numbers; give a text file with one sample per row")
        if newline:
            yield text.replace(" -> ", "\t")  # the Arduino serial monitor's time stamps
    if rest:
        yield rest.replace(" -> ", "\t")


def texts(path: Path) -> Iterator[str]:
    """The file's text in pieces of bounded size. It ends with a line end."""
    opener = gzip.open if is_gzipped(path) else open
    with opener(path, "rb") as file:
        head = file.read(BATCH)
    decode(path, head)
    with opener(path, "rt", encoding=detect(head), errors="replace") as file:
        text = file.read(BATCH)
        while text:
            following = file.read(BATCH)
            yield plain(text) + "\n" * (not following)
            text = following


def plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text)  # full-width digits, no-break spaces
    for old, new in (("\u2212", "-"), ("\ufeff", ""), ("\u200b", ""), ("\x1a", ""), ("\0", "")):
        text = text.replace(old, new)
    return re.sub(r"\x1b\[[\d;]*m", "", text)  # a terminal's colours


def _rows_as_columns(path: Path, pieces: Iterator[str]) -> Iterator[str]:
    first = next(pieces, "")
    row = re.search(r"(?m)^(?![#%])[^\n]{1024,}", first)
    delimiter = row and next((each for each in (";", "\t", ", ", " ", ",") if row[0].count(each) > 100), None)
    if not row or not delimiter or len(row[0].split(delimiter.strip(" ") or None)) <= limits.MAX_CHANNELS:
        yield first
        yield from pieces
        return
    yield first[: row.start()]
    text, ended = first[row.start() :].removeprefix("["), False
    while text:
        cells, newline, after = ("", "", text) if ended else text.partition("\n")
        if re.search(r"\d", after):
            raise InputError(
                f"{path}: several rows of over {limits.MAX_CHANNELS} cells, the limit for channels; "
                "save one column per channel"
            )
        ended = ended or bool(newline)
        if delimiter == " ":
            yield re.sub(" +", "\n", cells.rstrip("]")) + newline
        else:  # an empty cell is a missing sample, and is quoted so as not to pass for an empty row
            mark = delimiter[0]
            cells = re.sub(f"(?<={mark}) ?(?={mark})", '""', cells.rstrip("]"))
            yield cells.replace(mark, "\n") + newline
        text = next(pieces, "")
