"""Parsing XML within limits, and telling its kind by the root. No DTD is fetched and no entity expanded."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder

from ....common.errors import InputError
from ... import limits
from ...signals.channel import Source
from ...text.encoding import detect
from ..packing import parsing
from ..refused import refusal
from .aecg import read_aecg
from .muse import read_muse
from .philips import read_philips

MAX_DEPTH = 100
MAX_ELEMENTS = 2_000_000
_READERS: dict[str, Callable[[Path, Element], Source]] = {
    "annotatedecg": read_aecg,
    "restingecg": read_muse,
    "restingecgdata": read_philips,
}
_UNREAD = {
    "cardiologyxml": "GE CardioSoft XML",
    "sapphire": "GE Sapphire XML",
    "unisens": "a unisens recording",
    "healthdata": "the XML of Apple Health, whose ECGs are the CSV files beside it",
    "workbook": "an Excel 2003 XML workbook",
    "html": "an HTML page",
}


def open_xml(path: Path) -> Source:
    encoding, root = _opening(path)
    if not root:
        raise InputError(f"{path}: truncated, damaged, or not XML; export or copy it again")
    if root.lower() not in _READERS:
        raise refusal(path, _UNREAD.get(root.lower(), f"XML with the root <{root[:40]}>"))
    return _READERS[root.lower()](path, _parse(path, encoding))


def is_ecg_xml(path: Path) -> bool:
    return path.is_file() and _opening(path)[1].lower() in _READERS


def _opening(path: Path) -> tuple[str, str]:
    """The encoding, and the root's name without a prefix."""
    with path.open("rb") as file:
        head = file.read(1 << 18)  # MUSE may spell out its DTD first
    encoding = detect(head)
    text = re.sub(r"(?s)<!--.*?(-->|$)", "", head.decode(encoding, errors="replace"))
    tag = re.search(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)", text)
    return encoding, tag[1] if tag else ""


class _BoundedTree(TreeBuilder):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path, self._depth, self._elements = path, 0, 0

    def start(self, tag: Any, attrs: Any, /) -> Element:
        self._depth, self._elements = self._depth + 1, self._elements + 1
        if self._depth > MAX_DEPTH or self._elements > MAX_ELEMENTS:
            raise InputError(
                f"{self._path}: is past the limit of {MAX_DEPTH} levels or {MAX_ELEMENTS:,} elements of XML; "
                "export the ECG alone"
            )
        return super().start(tag, attrs)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag)


def _parse(path: Path, encoding: str) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    limits.check_loaded(path, path.stat().st_size, limits.MAX_PARSED_BYTES)
    with parsing(path, "well-formed XML"):
        # All that is read is ASCII, so the code page does not matter, and a wrong declaration does no harm.
        text = codecs.decode(path.read_bytes(), encoding, "replace").strip("\0\x1a\ufeff \t\r\n")
        parser = ElementTree.DefusedXMLParser(target=_BoundedTree(path))
        try:
            parser.feed(text)
        except DefusedXmlException:
            raise InputError(
                f"{path}: declares XML entities, which are never expanded; remove them"
            ) from None
        return parser.close()
