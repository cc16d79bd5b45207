"""Finding the sampling period and the gaps in a column of times or sample numbers.

Real stamps are rounded, jitter, repeat for a whole packet or stand only on some rows. So samples are taken
to be evenly spaced, and only a step that is longer than the column's own jitter can explain is a gap.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..signals.channel import Blocks
from ..signals.gaps import Gaps

Unwrap = Callable[[np.ndarray, np.ndarray], np.ndarray]  # (steps, stamps before them) -> steps
WINDOW = 64  # stamps over which a first period is measured
MAX_BACKSTEP = 12  # periods that jitter may set a stamp back
MAX_DRIFT = 50  # periods by which stamps may stray from the even clock, beside 100 ppm for crystals


class ClockError(ValueError):
    """The column is no clock. The message continues a sentence that names the column."""


@dataclass(frozen=True)
class Clock:
    period: float  # in the column's unit
    precision: float  # relative
    gaps: Gaps
    steady: bool  # no stamp is off by more than a period, as with a device's own clock

    def rate(self, seconds_per_unit: float) -> float:
        """The roundest rate in Hz that the stamps allow."""
        fs = 1 / (self.period * seconds_per_unit)
        return next((round(fs, n) for n in range(7) if abs(round(fs, n) - fs) <= fs * self.precision), fs)


def unwrap_time_of_day(steps: np.ndarray, stamps: np.ndarray) -> np.ndarray:
    """Midnight, one o'clock on a 12-hour clock, and the full hour of mm:ss."""
    one_o_clock = (np.abs(stamps - 46_800) < 60) & (np.abs(steps + 43_200) < 60)
    return steps + np.select(
        [one_o_clock, (steps < -43_200) & (stamps < 86_400), (steps < -3540) & (stamps < 3600)],
        [43_200, 86_400, 3600],
    )


def unwrap_counter(steps: np.ndarray, stamps: np.ndarray) -> np.ndarray:
    """Counters that overflow and start again."""
    if not (steps < 0).any():
        return steps
    modulus = stamps.max() - (stamps + steps).min() + 1
    return np.where(steps < 0, steps + modulus, steps)


def fit(column: Blocks, unwrap: Unwrap | None = None) -> Clock:
    """Reads the column three times, in bounded memory."""
    period, jitter = _first_estimate(column, unwrap)
    early = 0.0
    for row, rows, steps in _ticks(column, unwrap):
        if (back := steps < -MAX_BACKSTEP * period).any():
            raise ClockError(f"runs backwards at data row {row[back][0] + 1}")
        early = max(early, float(np.max(rows * period - steps)))
    jitter = max(jitter, early)
    tolerance = max(period / 2, 1.5 * jitter)

    found, covered, elapsed, marks = [], 0, 0.0, []
    for row, rows, steps in _ticks(column, unwrap):
        gap = steps - rows * period > tolerance
        jitter = float(np.max(steps - rows * period, where=~gap, initial=jitter))
        found.append(np.stack([row[gap], rows[gap], steps[gap]]))
        counted, timed = covered + np.cumsum(rows * ~gap), elapsed + np.cumsum(steps * ~gap)
        covered, elapsed = int(counted[-1]), float(timed[-1])
        marks.append(np.stack([counted, timed])[:, :: len(row) // 64 + 1].copy())
    if not covered or elapsed <= 0:
        raise ClockError("does not advance evenly")
    period = elapsed / covered
    counted, timed = np.concatenate(marks, axis=1)
    if np.abs(timed - counted * period).max() > max(MAX_DRIFT * period, 3 * tolerance) + 1e-4 * elapsed:
        raise ClockError("shows a rate that changes")
    row, rows, steps = np.concatenate(found, axis=1)
    missing = np.rint(steps / period - rows)
    if missing.sum() > 2**53:
        raise ClockError(f"leaps ahead at data row {int(row[missing.argmax()]) + 1}")
    precision = 3 * jitter * np.sqrt(len(row) + 1) / elapsed + 1e-9
    gaps = Gaps(row.astype(np.int64), missing.astype(np.int64))
    return Clock(period, min(float(precision), 0.01), gaps, jitter <= period)


@dataclass(frozen=True)
class Bursts:
    """Stamps that crowd together and then leap: the arrival times of a radio's packets, or many short gaps."""

    period: float  # per row, leaps included
    inner: float  # per row, between the leaps
    even: bool  # whether the steps between the leaps are those of a clock

    def ends(self, column: Blocks) -> Iterator[np.ndarray]:
        """The column with only each burst's last stamp, which is the closest to its sample's time."""
        for block in column():
            yield np.where(np.abs(np.diff(block, append=np.nan)) > 1.5 * self.period, block, np.nan)


def find_bursts(column: Blocks) -> Bursts | None:
    """Looks at the column's start."""
    steps = np.empty(0)
    for block in column():
        steps = np.concatenate([steps, np.diff(block)])[: 300 * WINDOW]
        if len(steps) == 300 * WINDOW:
            break
    steps = steps[np.isfinite(steps)]
    if len(steps) < WINDOW or np.mean(steps < 0) > 0.05:
        return None
    period = float(np.median([part.mean() for part in np.array_split(steps, max(len(steps) // 1024, 3))]))
    inner = steps[np.abs(steps) <= 1.5 * period]
    if not len(inner) or len(steps) - len(inner) < 3 or not 0 < inner.mean() < period / 2:
        return None
    return Bursts(period, float(inner.mean()), bool(inner.std() < 0.3 * inner.mean()))


def _first_estimate(column: Blocks, unwrap: Unwrap | None) -> tuple[float, float]:
    """The period and the usual lateness of a stamp, from the column's start."""
    parts = []
    for _, rows, steps in _ticks(column, unwrap):
        parts.append(np.stack([rows, steps]))
        if sum(part.shape[1] for part in parts) > 100 * WINDOW:
            break
    if not parts:
        raise ClockError("does not advance")
    rows, steps = np.concatenate(parts, axis=1)
    window = np.ones(max(min(WINDOW, len(rows) // 8), 1))
    period = float(np.median(np.convolve(steps, window, "valid") / np.convolve(rows, window, "valid")))
    if not period > 0:
        raise ClockError("runs backwards")
    jitter = 0.0
    for _ in range(2):
        late = steps - rows * period
        jitter = max(float(np.quantile(late, 0.85)), 0.0)
        even = np.abs(late) <= max(period / 2, 1.5 * jitter, -1.5 * late.min())
        if steps[even].sum() > 0:
            period = float(steps[even].sum() / rows[even].sum())
    return period, jitter


def _ticks(column: Blocks, unwrap: Unwrap | None) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each row with a new stamp: its number, and the rows and the time since the last such row."""
    start, row, stamp = 0, np.empty(0, np.int64), np.empty(0)
    opening = True
    for block in column():
        stamped = np.flatnonzero(np.isfinite(block))
        row, stamp = np.concatenate([row[-1:], start + stamped]), np.concatenate([stamp[-1:], block[stamped]])
        start += len(block)
        new = np.diff(stamp, prepend=np.nan) != 0
        row, stamp = row[new], stamp[new]
        if opening and len(row) > 2 and row[1] - row[0] > 1:
            row, stamp = row[1:], stamp[1:]  # a coarse clock's first second began before the recording
        opening = False
        if len(row) > 1:
            steps = np.diff(stamp)
            yield row[1:], np.diff(row), unwrap(steps, stamp[:-1]) if unwrap else steps
