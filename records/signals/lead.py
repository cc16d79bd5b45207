"""One ECG lead in millivolts, at its own rate or any other."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...common.errors import InputError
from .. import limits
from .channel import Blocks
from .resample import resample, resampled_length


@dataclass(frozen=True, eq=False)
class Lead:
    """`length` samples at `fs` Hz, which stay on disk until they are asked for."""

    name: str
    fs: float
    length: int
    scale: str  # how the file's values became mV, in words: "uV", "150 counts per mV"
    _blocks: Blocks = field(repr=False)

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    def chunks(self, rate: float | None = None) -> Iterator[np.ndarray]:
        """The lead as float64 mV, NaN where invalid or missing, in pieces of bounded size.

        With `rate`, floor(duration_s * rate) samples, of which sample n stands at n / rate seconds.
        """
        if rate is not None and not 1 <= rate <= limits.MAX_FS:
            raise InputError(f"cannot resample to {rate:g} Hz; choose 1 to {limits.MAX_FS:g} Hz")
        pending, size = [], 0
        for block in resample(self._blocks(), self.length, self.fs, rate or self.fs):
            pending.append(block)
            size += len(block)
            if size >= limits.BLOCK // 4:
                yield np.concatenate(pending)
                pending, size = [], 0
        if size:
            yield np.concatenate(pending)

    def read(self, rate: float | None = None) -> np.ndarray:
        """All of `chunks` in one array."""
        chunks = self.chunks(rate)
        first = next(chunks, np.empty(0))
        signal, done = np.empty(resampled_length(self.length, self.fs, rate or self.fs)), len(first)
        signal[:done] = first
        for chunk in chunks:
            signal[done : done + len(chunk)] = chunk
            done += len(chunk)
        return signal
