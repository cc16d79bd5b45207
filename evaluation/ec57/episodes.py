"""The episode-by-episode comparison, with the counts of `epicmp`."""

from collections import Counter
from collections.abc import Iterator, Sequence

from .marks import Mark, Period

KINDS = ("AF", "VF")


def _episodes(marks: Sequence[Mark], kind: str, end: int) -> Iterator[tuple[int, int]]:
    """VF is known only by its brackets, and AF from `(AFIB` to any other rhythm."""
    onset = None
    for sample, symbol, note, _ in marks:
        if symbol in (("[", "]") if kind == "VF" else ("+",)):
            begins = symbol == "[" or (symbol == "+" and note.startswith("(AFIB"))
            if begins and onset is None:
                onset = sample
            elif not begins and onset is not None:
                yield onset, sample
                onset = None
    if onset is not None:
        yield onset, max(end, marks[-1].sample)


def count(reference: Sequence[Mark], test: Sequence[Mark], period: Period) -> Counter[str]:
    """TPs, FN, TPp and FP, where any overlap is a match; and the samples of either side, and of both."""
    counts: Counter[str] = Counter()
    for kind in KINDS:
        theirs, ours = (list(_episodes(marks, kind, period.end)) for marks in (reference, test))
        for side, own, other, outcomes in (
            ("reference", theirs, ours, ("FN", "TPs")),
            ("test", ours, theirs, ("FP", "TPp")),
        ):
            for start, end in own:
                if end >= period.start and start < period.end:
                    start, end = max(start, period.start), min(end, period.end)
                    overlap = sum(max(min(end, b) - max(start, a), 0) for a, b in other)
                    counts[f"{kind} {outcomes[overlap > 0]}"] += 1
                    counts[f"{kind} {side}"] += end - start
                    counts[f"{kind} overlap"] += overlap * (side == "test")
    return counts
