"""Annotations as the comparisons see them: in whole samples, with a test period."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from ...records.reference import Marks
from ...records.writing.annotations import SYMBOLS, Annotation

#: The start of a record is for learning, and is not scored.
LEARNING_S = 300
WINDOW_S = 0.15
#: The standard's class of each symbol. Escape beats from above the ventricles are S, and paced beats are Q.
CLASSES = {
    symbol: name
    for name, symbols in {"N": "NLRB", "S": "AaJSjen", "V": "VrE", "F": "F", "Q": "Q?/f"}.items()
    for symbol in symbols
}


class Mark(NamedTuple):
    sample: int
    symbol: str
    note: str = ""
    subtype: int = 0


class Period(NamedTuple):
    """In samples."""

    start: int
    end: int
    window: int

    @classmethod
    def of(cls, fs: float, length: int) -> Self:
        return cls(int(LEARNING_S * fs + 0.5), length, int(WINDOW_S * fs + 0.5))


def of_reference(marks: Marks, fs: float) -> list[Mark]:
    samples = (round(t * fs) for t in marks.seconds.tolist())
    return list(map(Mark, samples, marks.symbols, marks.notes, marks.subtypes))


def of_ours(annotations: Iterable[Annotation]) -> list[Mark]:
    return [Mark(each.sample, SYMBOLS[each.code], each.text, each.subtype) for each in annotations]
