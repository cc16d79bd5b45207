"""The heart rate, the rate and pause alarms, and runs of VT."""

import math
from collections import deque
from typing import NamedTuple

from ...config import INPUT_HZ
from ..settings import RhythmSettings
from .beats.qrs import LATENCY_S
from .signals import samples, seconds

#: The rate is the mean over this many intervals, or over as few as fill this time.
RATE_INTERVALS, RATE_SPAN_S = 8, 5.0
#: After this long without a beat there is no rate, and no interval. The silence counts up to the second time.
SILENT_S, LONGEST_SILENCE_S = 6.0, 32.0
#: VT is a run of this many fast ventricular beats. A run counts up to `LONG_RUN`, and any other beat costs three.
VT_BEATS, LONG_RUN = 3, 6


class Alarms(NamedTuple):
    #: Zero where there is none.
    rate_bpm: int
    bradycardia: bool
    tachycardia: bool
    pause: bool
    vt: bool


class RateMeter:
    """Follows the beats on the lead's own clock. Its limits are rounded to whole samples."""

    def __init__(self, settings: RhythmSettings) -> None:
        self._settings = settings
        #: In samples, the newest first; zero where one is unknown.
        self._intervals = deque([0] * RATE_INTERVALS, RATE_INTERVALS)
        #: The last beat, or the instant at which the beats were lost; and which of the two.
        self.last, self.beating = -1, False
        self.run = self._longest_run = 0
        self._paused = False

    @property
    def intervals_s(self) -> list[float]:
        return [seconds(each) for each in self._intervals]

    def silence_s(self, now: int) -> float:
        """The time since the last beat, of which `LATENCY_S` are yet to be judged."""
        return min(seconds(now - self.last), LONGEST_SILENCE_S)

    def take(self, instant: int, ventricular: bool) -> float:
        """Gives the interval that this beat ends, or zero if that is unknown."""
        interval = instant - self.last
        self._paused |= interval >= samples(self._settings.pause_s)
        if not (self.beating and 0 < interval <= samples(SILENT_S)):
            interval = 0
        self._intervals.appendleft(interval)
        self.last, self.beating = instant, True
        if ventricular and 0 < interval < round(60 * INPUT_HZ / self._settings.vt_bpm):
            self.run = min(self.run + 1, LONG_RUN)
        else:
            self.run = max(self.run - VT_BEATS, 1 if ventricular else 0)
        self._longest_run = max(self._longest_run, self.run)
        return seconds(interval)

    def lose_track(self, now: int) -> None:
        self.last, self.beating, self._intervals[0], self.run, self._paused = now, False, 0, 0, False

    def keep_silent(self, now: int, silence_s: float) -> None:
        """Takes the word of others that no beat has come for so long."""
        self.last = min(self.last, now - samples(silence_s))

    def complete_run(self) -> None:
        """Takes the word of a lead for VT, if this second has had a run that is one beat short of it."""
        self._longest_run += self._longest_run == VT_BEATS - 1

    def _rate_bpm(self) -> int:
        count = span = 0
        for interval in self._intervals:
            if not interval or span >= samples(RATE_SPAN_S):
                break
            count, span = count + 1, span + interval
        return math.floor(60 * INPUT_HZ * count / span + 0.5) if count else 0

    def close_second(self, now: int) -> Alarms:
        waited = now - self.last - samples(LATENCY_S)
        rate = self._rate_bpm() if waited <= samples(SILENT_S) else 0
        pause = self._paused or waited >= samples(self._settings.pause_s)
        if pause:
            self.run = 0
        vt = max(self._longest_run, self.run) >= VT_BEATS
        self._paused, self._longest_run = False, 0
        return Alarms(
            rate, 0 < rate < self._settings.bradycardia_bpm, rate > self._settings.tachycardia_bpm, pause, vt
        )
