"""Putting back the time that a file leaves out."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .. import limits
from .channel import Blocks


@dataclass(frozen=True, eq=False)
class Gaps:
    """`missing[i]` samples belong before the stored sample `before[i]`."""

    before: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    missing: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def total(self) -> int:
        return int(self.missing.sum())

    def notes(self, fs: float | None) -> tuple[str, ...]:
        if not self.total:
            return ()
        amount = f"{self.total / fs:.3f} s" if fs else f"{self.total} samples"
        count = int(np.count_nonzero(self.missing))
        return (f"{count} gap{'s' * (count > 1)} of {amount} in all, kept in place as unreadable",)


def with_gaps(blocks: Blocks, gaps: Gaps) -> Iterator[np.ndarray]:
    start = 0
    for block in blocks():
        first, last = np.searchsorted(gaps.before, [start, start + len(block)])
        done = 0
        for before, missing in zip(gaps.before[first:last] - start, gaps.missing[first:last], strict=True):
            yield block[done:before]
            done = before
            for filled in range(0, missing, limits.BLOCK):
                yield np.full(min(limits.BLOCK, missing - filled), np.nan)
        yield block[done:]
        start += len(block)
