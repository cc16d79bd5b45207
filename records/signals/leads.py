"""Leads of one patient, side by side."""

from collections.abc import Iterator

import numpy as np

from .lead import Lead


class Leads(tuple[Lead, ...]):
    """One or more leads that start together. They may differ in rate and length."""

    @property
    def names(self) -> list[str]:
        return [lead.name for lead in self]

    @property
    def duration_s(self) -> float:
        return max(lead.duration_s for lead in self)

    def chunks(self, rate: float) -> Iterator[np.ndarray]:
        """As `Lead.chunks`, with a column for each lead where there are several. One that has ended is NaN."""
        if len(self) == 1:
            yield from self[0].chunks(rate)
            return
        sources, held = [lead.chunks(rate) for lead in self], [np.empty(0)] * len(self)
        while True:
            held = [part if len(part) else next(more, part) for part, more in zip(held, sources, strict=True)]
            if not (size := min((len(part) for part in held if len(part)), default=0)):
                return
            yield np.column_stack([part[:size] if len(part) else np.full(size, np.nan) for part in held])
            held = [part[size:] for part in held]

    def read(self, rate: float) -> np.ndarray:
        """All of `chunks` in one array."""
        if len(self) == 1:
            return self[0].read(rate)
        return np.concatenate([np.empty((0, len(self))), *self.chunks(rate)])
