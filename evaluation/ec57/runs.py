"""The run-by-run comparison, with the counts of `rxr`.

Each side's runs in turn are held against the longest run that the other side has at that time.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .marks import CLASSES, Mark, Period

#: Runs of this many beats or more are long, and so is fibrillation.
LONG = 6
#: The least and the most beats of each length of run.
LENGTHS = {"couplets": (2, 2), "short runs": (3, 5), "long runs": (LONG, LONG)}

#: A sample, and a beat's class or else: `[`, `]` for VF; `{`, `}` for AF or flutter; `U` as the signal is lost.
Token = tuple[int, str]


class _Kind(NamedTuple):
    beats: set[str]
    #: The start and the end of its own fibrillation, and the start of the other.
    opens: str
    closes: str
    rival: str


KINDS = {"V": _Kind({"V", "F"}, "[", "]", "{"), "S": _Kind({"S"}, "{", "}", "[")}
_BREAKS = set("NSVFQU")


def _tokens(marks: Sequence[Mark]) -> Iterator[Token]:
    """In AF, normal beats are S. A mark that says nothing new has an empty name."""
    state, lost = "", False
    for sample, symbol, note, subtype in marks:
        name, label = CLASSES.get(symbol, ""), note * (symbol == "+")
        if name == "N" and state == "{":
            name = "S"
        elif symbol == "~":
            was_lost, lost = lost, subtype & 0x30 == 0x30
            name = "U" * (lost and not was_lost)
        elif symbol == "[" or label.startswith(("(VF", "(AF")):
            onset = "{" if label.startswith("(AF") else "["
            name, state = onset * (onset != state), onset
        elif label or (symbol == "]" and state == "["):
            name, state = {"{": "}", "[": "]", "": ""}[state], ""
        yield sample, name


def _runs(tokens: list[Token], kind: _Kind, period: Period) -> Iterator[tuple[int, int, int]]:
    """Each one's beats, and the window in which the other side may have it."""
    length = first = last = 0
    for _, name in (each for each in tokens if each[0] < period.start):
        length = LONG if name == kind.opens else 0 if name in ("]", "}") else length
    if length:
        first, last = period.start - period.window, period.start + period.window
    for number, (sample, name) in enumerate(each for each in tokens if each[0] >= period.start):
        if sample > period.end and number:
            return
        if not length and (name in kind.beats or name == kind.opens):
            first, length = sample - period.window, LONG * (name == kind.opens)
        if name in kind.beats:
            length, last = min(length + 1, LONG), sample + period.window
        elif length and name == kind.closes:
            last = sample + period.window
        elif length and name in _BREAKS:
            yield length, first, last
            length = 0
    if length:
        yield length, first, last


class _Witness:
    """The other side, which is read once from start to end, so that no beat answers for two runs."""

    def __init__(self, tokens: list[Token], kind: _Kind) -> None:
        self._ahead, self._kind = tokens[::-1], kind
        self._fibrillates_until = 0.0

    def longest(self, first: int, last: int) -> int:
        if self._fibrillates_until > first:
            return LONG
        ahead, kind, longest, length = self._ahead, self._kind, 0, 0
        while ahead and ahead[-1][0] <= max(last, first - 1):
            sample, name = ahead.pop()
            if name == kind.opens:
                while ahead and ahead[-1][1] not in (kind.closes, kind.rival, "U"):
                    ahead.pop()
                self._fibrillates_until = ahead[-1][0] if ahead else math.inf
                if sample >= first or self._fibrillates_until > first:
                    return LONG
            elif sample >= first and name in kind.beats:
                longest = max(longest, length := min(length + 1, LONG))
            elif name in _BREAKS or name == kind.rival:
                length = 0
        return longest


def count(reference: Sequence[Mark], test: Sequence[Mark], period: Period) -> Counter[str]:
    """TPs and FN of the reference's runs, and TPp and FP of the test's, for each class and length."""
    counts: Counter[str] = Counter()
    theirs, ours = list(_tokens(reference)), list(_tokens(test))
    for name, kind in KINDS.items():
        for own, other, outcomes in (theirs, ours, ("FN", "TPs")), (ours, theirs, ("FP", "TPp")):
            witness = _Witness(other, kind)
            for length, first, last in _runs(own, kind, period):
                met = witness.longest(first, last)
                for size, (least, most) in LENGTHS.items():
                    counts[f"{name} {size} {outcomes[met >= least]}"] += least <= length <= most
    return +counts
