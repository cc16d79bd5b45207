"""Several leads as one. Where only one is there, that is exactly what it would give alone."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ....config import INPUT_HZ, Config
from ....formats import Floats
from ....model import Model
from ..alarms import RateMeter
from ..beats.prompt import REFRACTORY_S
from ..beats.trace import LAST_SECOND
from ..channel import Channel, Second
from ..lead import Beat
from ..signals import TICKS, samples
from .merger import Merger
from .verdict import Verdict, Witness

#: A lead is gone after so many ends of a second without a valid sample. The last to fall silent stay.
PATIENCE_S = 3


class Leads:
    """Like a `Channel`, for blocks with a column for each lead."""

    def __init__(self, config: Config, model: Model) -> None:
        self._channels = [Channel(config, model) for _ in range(config.leads)]
        self._merger, self._verdict, self._meter = Merger(), Verdict(config.leads), RateMeter(model.rhythm)
        self._patience_s = np.zeros(config.leads, int)
        self._compressed, self._last_pulse = False, -samples(1)
        self.pulses = np.zeros(0, np.int64)

    def __call__(self, millivolts: Floats, told: int) -> list[Second]:
        valid = ~np.isnan(millivolts)
        each = [channel(lead, told) for channel, lead in zip(self._channels, millivolts.T, strict=True)]
        self.pulses = np.fromiter(self._pulses(valid, each[0][0].now + 1 - INPUT_HZ), np.int64)
        by_second = valid[TICKS].reshape(len(each[0]), -1, len(each))
        return [self._join(seconds, seen) for *seconds, seen in zip(*each, by_second, strict=True)]

    def _pulses(self, valid: NDArray[np.bool_], first: int) -> Iterator[int]:
        """Those of the best lead that is valid, or of a better one."""
        fired = [set(channel.pulses.tolist()) for channel in self._channels]
        for now in sorted(set[int]().union(*fired)):
            quality = np.array([channel.credibility.at(now - 1).quality for channel in self._channels])
            best = quality[valid[now - first]].max(initial=0)
            firing = quality[[now in own for own in fired]].max()
            if firing >= best and now - self._last_pulse >= samples(REFRACTORY_S):
                self._last_pulse = now
                yield now

    def _join(self, seconds: Sequence[Second], valid: NDArray[np.bool_]) -> Second:
        """`valid` is by tick and lead."""
        now, present = seconds[0].now, (self._patience_s > 0) | np.logical_or.accumulate(valid)
        counts = present.sum(1).tolist()
        beats = list(self._beats(seconds, counts))

        witnesses = []
        for number, (channel, second) in enumerate(zip(self._channels, seconds, strict=True)):
            if present[-1, number] or not counts[-1]:
                quality, late = channel.credibility.at(now + 1)
                signal = second.silence_s, second.flat, second.faint
                witnesses.append(Witness(number, second.findings, quality, now < late, *signal))
        findings = self._verdict(now, witnesses, self._meter)
        best = max(witnesses, key=lambda lead: (lead.quality, seconds[lead.number].bend_mv))
        if counts[-1] < 2:
            findings = best.found
        self._compressed = findings.compressions

        self._patience_s[valid.any(0)] = PATIENCE_S
        if self._patience_s.max() > 1:
            self._patience_s = np.maximum(self._patience_s - 1, 0)
        return seconds[best.number]._replace(beats=beats, findings=findings)

    def _beats(self, seconds: Sequence[Second], counts: Sequence[int]) -> Iterator[Beat]:
        """`counts` has the leads that are there at each tick."""
        shown = [{beat.known: beat for beat in second.beats} for second in seconds]
        for now, count in zip((seconds[0].now + LAST_SECOND).tolist(), counts, strict=True):
            for channel, own in zip(self._channels, shown, strict=True):
                if now in own:
                    self._merger.take(own[now], channel.credibility.at(now).quality, alone=count < 2)
            if not self._merger.is_due(now, count):
                continue
            leads = (channel.credibility.at(now) for channel in self._channels)
            best = max((lead.quality for lead in leads if now < lead.late and count > 1), default=0.0)
            if (beat := self._merger.decide(now, best)) and not (self._compressed and count > 1):
                self._meter.take(beat.centre, beat.label == "V")
                yield beat
