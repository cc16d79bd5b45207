"""Steep deflections that come regularly. They show a beating heart where it is too fast or too small for the trace."""

from ...formats import SAMPLE
from ...kernel import kernel
from ...storage import State

#: A spike is a step of at least this, of half the last ones, and of two and a half times the mean step.
LEAST_STEP = SAMPLE.one * 3 // 100
#: The mean step and the size of spikes follow 2**6 ticks.
SHIFT = 6
# Times in ticks of 8 ms.
#: Spikes lie at least this far apart, 1,250 a minute.
REFRACTORY = 6
#: Faster than a pacemaker, 136 a minute.
RACING = 55
#: The mean interval has this many fraction bits. Below `TOO_FAST`, 305 a minute, the QRS detector skips beats.
FINE = 3
TOO_FAST = 197
#: A train is so many like intervals. It gains credit up to `LONG_TRAIN`, and an unlike one costs `UNLIKE`.
TRAIN, LONG_TRAIN, UNLIKE = 5, 12, 3
#: After reset, hum makes a train until the mean step has caught up. Too fast takes a longer one.
SURE_TRAIN = 9


class Spikes(State):
    mean: int
    height: int
    since: int
    last_interval: int
    mean_interval: int
    train: int


@kernel
def tick(s: Spikes, first: int, second: int) -> None:
    """Takes the input's two steps."""
    step = max(abs(first), abs(second))
    s.mean += step - s.mean >> SHIFT
    s.height = max(s.height - (s.height >> SHIFT), step)
    s.since = min(s.since + 1, 2 * RACING)
    if step > LEAST_STEP and 2 * step > max(s.height, 5 * s.mean) and s.since >= REFRACTORY:
        if s.since < RACING and abs(s.since - s.last_interval) <= 1 + (s.since >> 3):
            s.mean_interval += (
                (s.since << FINE) - s.mean_interval >> 2 if s.train else (s.since << FINE) - s.mean_interval
            )
            s.train = min(s.train + 1, LONG_TRAIN)
        else:
            s.train = max(s.train - UNLIKE, 0)
        s.last_interval, s.since = s.since, 0
    if s.since == 2 * RACING:
        s.train = 0


@kernel
def is_racing(s: Spikes) -> bool:
    return s.train >= TRAIN


@kernel
def is_too_fast(s: Spikes) -> bool:
    return s.train >= SURE_TRAIN and s.mean_interval < TOO_FAST
