"""From a channel's own values to a lead in mV."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ..signals.channel import MILLIVOLTS, Blocks, Channel, is_counts, voltage
from ..signals.lead import Lead

# Peak to peak within 2 s. Real leads lie within about 0.1 to 10 mV, and a wrong unit is off by 1000.
PLAUSIBLE_MV = (0.02, 30.0)
MAX_OFFSET_MV = 256.0  # half of the core's range
SCALE_FLAGS = "--units (V, mV, uV) or --gain (ADC counts per mV)"


@dataclass(frozen=True)
class Scaling:
    """`units` and `gain` are the user's, and override the file's."""

    path: Path
    units: str | None
    gain: float | None
    warn: Callable[[str], None]

    def lead(self, channel: Channel, fs: float) -> Lead:
        for note in channel.notes:
            if not (self.gain and "--gain" in note):
                self.warn(note)
        blocks, per_mv, scale = self._scale(channel)
        first = opening(blocks, round(60 * fs)) / per_mv
        if not channel.off:
            self._check_amplitude(channel.name, first, fs)
        offset = float(np.median(first)) if self.gain and len(first) else 0.0
        if abs(offset) > MAX_OFFSET_MV:
            scale += f", less an offset of {offset:.0f} mV"
        else:
            offset = 0.0
        return Lead(
            channel.name, float(fs), channel.length, scale, partial(_millivolts, blocks, per_mv, offset)
        )

    def _scale(self, channel: Channel) -> tuple[Blocks, float, str]:
        """Where the values come from, how many of them make 1 mV, and that in words."""
        stated = voltage(channel.unit)
        if self.gain:
            if stated and not channel.counts:
                self.warn(f"the file says {stated}; took its values as counts because of --gain")
            return channel.counts or channel.values, self.gain, f"{self.gain:g} counts per mV"
        unit = self.units or stated
        if not unit:
            cause = "holds bare counts" if is_counts(channel.unit) else f"is in {channel.unit!r}"
            cause = cause if channel.unit else "has no unit"
            raise InputError(f"{self.path}: {channel.name} {cause}; give {SCALE_FLAGS}")
        if stated and stated != unit:
            self.warn(f"the file says {stated}; took {unit} from --units")
        return channel.values, 1 / MILLIVOLTS[unit], unit

    def _check_amplitude(self, name: str, first: np.ndarray, fs: float) -> None:
        if not len(first):
            self.warn(f"lead {name} has no valid sample")
            return
        spans = np.array(
            [np.ptp(part) for part in np.array_split(first, max(len(first) // round(2 * fs), 1))]
        )
        typical, largest = float(np.median(spans)), float(spans.max())
        if typical > PLAUSIBLE_MV[1] or 0 < largest < PLAUSIBLE_MV[0]:
            self.warn(
                f"lead {name} spans {typical:.3g} mV, an amplitude that no ECG has; check --units or --gain"
            )


def _millivolts(blocks: Blocks, per_mv: float, offset: float) -> Iterator[np.ndarray]:
    for block in blocks():
        with np.errstate(over="ignore"):
            block = block / per_mv - offset
        block[np.isinf(block)] = np.nan
        yield block


def opening(blocks: Blocks, count: int) -> np.ndarray:
    """The first `count` valid samples."""
    parts = [np.empty(0)]
    for block in blocks():
        parts.append(block[np.isfinite(block)][:count])
        count -= len(parts[-1])
        if not count:
            break
    return np.concatenate(parts)
