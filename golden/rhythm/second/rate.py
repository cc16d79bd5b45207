"""What the times of beats say: the heart rate and its limits, pauses, and runs of VT."""

from ...config import INPUT_HZ
from ...kernel import divide, kernel, mul
from ...storage import State, Table, array
from ..beats.qrs import LATENCY

#: The rate is taken over this many intervals, or over as few as fill `RATE_SPAN` samples.
RATE_INTERVALS, RATE_SPAN = 8, 5 * INPUT_HZ
#: With no beat for this many samples the rate is unknown; it allows 10 bpm.
SILENT = 6 * INPUT_HZ
#: The count of samples without a beat stops here, above the longest pause limit.
LONGEST_SILENCE = 32 * INPUT_HZ
#: VT is this many fast ventricular beats in a row. A longer run gains credit up to `LONG_RUN`, and any other
#: beat costs `VT_BEATS`, so that one capture beat does not end it.
VT_BEATS, LONG_RUN = 3, 6
#: In samples: 2.5 s.
STEADY = 625

_MINUTE = 60 * INPUT_HZ


class Rate(State):
    #: The newest first; zero where there is none.
    intervals: list[int] = array(RATE_INTERVALS)
    #: Samples from the last beat to the newest input, or since the signal became readable.
    silence: int
    #: Whether `silence` started at a beat.
    beating: bool
    run: int
    #: What has happened in this second.
    paused: bool
    longest_run: int
    #: Of the last whole second. A heart rate of 0 is unknown.
    heart_rate: int
    bradycardia: bool
    tachycardia: bool
    pause: bool
    vt: bool


class RateTable(Table):
    bradycardia_bpm: int
    tachycardia_bpm: int
    #: Ventricular beats closer than this many samples are fast.
    vt_interval: int
    pause_samples: int


@kernel
def pass_time(s: Rate, samples: int) -> None:
    s.silence = min(s.silence + samples, LONGEST_SILENCE)


@kernel
def count_beat(s: Rate, t: RateTable, ventricular: bool, age: int) -> int:
    """Takes a beat of `age` samples ago. Gives the interval that it ends, or 0 if that is unknown."""
    interval = s.silence - age
    if interval >= t.pause_samples:
        s.paused = True
    if not s.beating or interval > SILENT:
        interval = 0
    s.silence, s.beating = age, True
    for n in range(RATE_INTERVALS - 1, 0, -1):
        s.intervals[n] = s.intervals[n - 1]
    s.intervals[0] = interval

    if not ventricular:
        s.run = max(s.run - VT_BEATS, 0)
    elif 0 < interval < t.vt_interval:
        s.run = min(s.run + 1, LONG_RUN)
    else:
        s.run = max(s.run - VT_BEATS, 1)
    s.longest_run = max(s.longest_run, s.run)
    return interval


@kernel
def lose_track(s: Rate) -> None:
    """Forgets the beats so far, because VF or an unreadable signal has made them meaningless."""
    s.beating = s.paused = False
    s.intervals[0] = s.silence = s.run = 0


@kernel
def keep_silent(s: Rate, samples: int) -> None:
    """Takes the word of others that no beat has come for so long."""
    s.silence = max(s.silence, samples)


@kernel
def complete_run(s: Rate) -> None:
    """Takes the word of a lead for VT, if this second has had a run that is just one beat short of it."""
    if s.longest_run == VT_BEATS - 1:
        s.longest_run = VT_BEATS


@kernel
def is_established(s: Rate) -> bool:
    """Whether three intervals in a row are known, and none is longer than `STEADY`."""
    first, second, third = s.intervals[0], s.intervals[1], s.intervals[2]
    return min(first, second, third) > 0 and max(first, second, third) <= STEADY


@kernel
def per_minute(intervals: int, span: int) -> int:
    """The rate of so many `intervals` in `span` samples. The quotient's range holds 2048 half beats a minute."""
    return mul(divide(intervals * _MINUTE, span << 10), 2048) + 1 >> 1


@kernel
def measure_rate(s: Rate) -> None:
    beats, span = 0, 0
    for age in range(RATE_INTERVALS):
        if s.intervals[age] <= 0 or span >= RATE_SPAN:
            break
        beats += 1
        span += s.intervals[age]
    s.heart_rate = 0
    if beats > 0 and s.silence <= SILENT + LATENCY:
        s.heart_rate = per_minute(beats, span)


@kernel
def close_second(s: Rate, t: RateTable) -> None:
    measure_rate(s)
    s.bradycardia = 0 < s.heart_rate < t.bradycardia_bpm
    s.tachycardia = s.heart_rate > max(t.tachycardia_bpm, 0)
    s.pause = s.paused or s.silence - LATENCY >= t.pause_samples
    if s.pause:
        s.run = 0
    s.vt = max(s.longest_run, s.run) >= VT_BEATS
    s.paused, s.longest_run = False, 0
