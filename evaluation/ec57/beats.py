"""The beat-by-beat comparison, with the counts of `bxb`."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from .marks import CLASSES, Mark, Period

#: In place of a class: the other side has no beat there.
NONE = "O"
_NEVER = 1 << 62


@dataclass(frozen=True)
class _Side:
    """The beats outside VF. One that is no beat stands at sample 0, and two after the end of time."""

    at: list[int]
    classes: list[str]
    #: Of each stretch of VF: the number of the beat after it, its start, and its end if it has one.
    fibrillation: list[tuple[int, int, int | None]]

    @classmethod
    def of(cls, marks: Sequence[Mark]) -> Self:
        side, onset = cls([0], [NONE], []), None
        for sample, symbol, *_ in marks:
            if onset is not None:
                if symbol == "]":
                    side.fibrillation.append((len(side.at), onset, sample))
                    onset = None
            elif symbol == "[":
                onset = sample
            elif symbol in CLASSES or symbol == "!":  # a flutter wave can be matched, but has no class
                side.at.append(sample)
                side.classes.append(CLASSES.get(symbol, NONE))
        side.fibrillation.extend([] if onset is None else [(len(side.at), onset, None)])
        return cls([*side.at, _NEVER, _NEVER], [*side.classes, NONE, NONE], side.fibrillation)

    def excuses(self, sample: int, beat: int) -> bool:
        """Whether a detection before that `beat` lies in VF.

        As in `bxb`, only the last two stretches before the beat after it count, and one without an end only if it
        is the first.
        """
        known = [each for each in self.fibrillation if each[0] <= beat + 1]
        return any(
            start <= sample and (len(known) == 1 if end is None else sample <= end)
            for _, start, end in known[-2:]
        )


def _is_match(early: list[int], i: int, late: list[int], j: int, window: int) -> bool:
    """Whether `early[i]` pairs with `late[j]`: unless its successor is as near, and has no better partner."""
    apart, rival = late[j] - early[i], abs(late[j] - early[i + 1])
    return apart <= window and (apart < rival or abs(late[j + 1] - early[i + 1]) < rival)


def confusion(reference: Sequence[Mark], test: Sequence[Mark], period: Period) -> Counter[tuple[str, str]]:
    """How often each class of the reference met each of the test."""
    theirs, ours, (start, end, window) = _Side.of(reference), _Side.of(test), period
    pairs: Counter[tuple[str, str]] = Counter()
    i, j = bisect_left(theirs.at, start), bisect_left(ours.at, start)
    first, before = theirs.at[i], ours.at[j - 1]
    # A pair may straddle the start: it counts if the reference's beat is inside.
    if first - before <= window and first - before < abs(first - ours.at[j]):
        pairs[theirs.classes[i], ours.classes[j - 1]] += 1
        i += 1
    elif ours.at[j] - start <= window and abs(first - ours.at[j + 1]) < abs(first - ours.at[j]):
        j += 1
    while min(theirs.at[i], ours.at[j]) <= end:
        ours_first = ours.at[j] < theirs.at[i]
        order = (ours.at, j, theirs.at, i) if ours_first else (theirs.at, i, ours.at, j)
        if _is_match(*order, window):
            pairs[theirs.classes[i], ours.classes[j]] += 1
            i, j = i + 1, j + 1
        elif ours_first:
            pairs[NONE, ours.classes[j]] += not theirs.excuses(ours.at[j], i)
            j += 1
        else:
            pairs[theirs.classes[i], NONE] += 1
            i += 1
    return pairs


def count(reference: Sequence[Mark], test: Sequence[Mark], period: Period) -> Counter[str]:
    """TP, FN and FP of QRS, V and S. F and Q may be called V, and Q may be called S."""
    counts: Counter[str] = Counter()
    for (theirs, ours), n in confusion(reference, test, period).items():
        if (theirs, ours) != (NONE, NONE):
            counts["QRS " + ("FP" if theirs == NONE else "FN" if ours == NONE else "TP")] += n
        for name, excused in ("V", "FQ"), ("S", "Q"):
            if theirs == name:
                counts[f"{name} {'TP' if ours == name else 'FN'}"] += n
            elif ours == name and theirs not in excused:
                counts[f"{name} FP"] += n
    return counts
