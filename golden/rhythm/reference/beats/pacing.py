"""Finding pacing pulses in the raw lead."""

import numpy as np
from numpy.typing import NDArray

from ....formats import Floats
from ..signals import TICKS, History, samples, smoother

#: A pulse's tip, its second difference, exceeds this and four times the lead's jitter.
LEAST_TIP_MV = 1 / 11
#: The jitter is the mean second difference over about 64 ticks. No tip counts for more than twice the least.
JITTER_RATE = 1 / 64
#: So much of it does not count.
SLIGHT_MV = 0.002
#: Size and skirts together stay below this many tips; below the second number for the like of recent pulses.
SLENDER, SLENDER_AGAIN = 2.5, 3.75
#: A second pulse can follow after this long.
DEAD_S = 0.012
BLANKED_S = 0.056
#: Each pulse adds one to the count, up to two. This often a quarter goes, and the remembered tip halves.
FADING_S = 1.024


class Pacing:
    """Call it with the steps of consecutive blocks. It gives the samples to blank."""

    def __init__(self) -> None:
        #: At each instant: how many pulses have come lately, and their largest tip in mV.
        self.count, self.tip_mv = History(), History()
        self._steps, self._jitter, self._smooth = History(), History(), smoother(JITTER_RATE)
        self._last_pulse = -samples(BLANKED_S)

    def __call__(self, steps: Floats) -> NDArray[np.bool_]:
        now = self._steps.extend(steps)
        # The nine samples around a tip have eight steps between them, the oldest first.
        step = [self._steps[now - age] for age in range(7, -1, -1)]
        tip = np.abs(step[4] - step[3])
        before, up, down, after = (step[n] + step[n + 1] for n in range(0, 8, 2))
        size, skirts = np.abs(up - down), np.abs(before) + np.abs(after) + np.abs(up + down)
        bends = np.minimum(np.abs(step[2] - step[1]), 2 * LEAST_TIP_MV)
        self._jitter.extend(np.maximum(self._smooth(bends[TICKS]) - SLIGHT_MV, 0).repeat(2))
        suspect = (tip > LEAST_TIP_MV + 4 * self._jitter[now - 2]) & (skirts < size / 2)
        fading = (now + 1) % samples(FADING_S) == 0

        blanked = now < self._last_pulse + samples(BLANKED_S)
        count, last_tip = self.count.at(now[0] - 1), self.tip_mv.at(now[0] - 1)
        states = [(count, last_tip)]
        for n in np.flatnonzero(suspect | fading):
            slender = SLENDER_AGAIN if count > 1 and tip[n] > last_tip / 2 else SLENDER
            ready = now[n] - self._last_pulse >= samples(DEAD_S)
            if suspect[n] and ready and size[n] + skirts[n] < slender * tip[n]:
                count, last_tip, self._last_pulse = min(count + 1, 2), max(last_tip, tip[n]), now[n]
                blanked[n : n + samples(BLANKED_S)] = True
            if fading[n]:
                count, last_tip = max(count - 0.25, 0), last_tip / 2
            states.append((count, last_tip))
        counts, tips = np.array(states)[np.cumsum(suspect | fading)].T
        self.count.extend(counts)
        self.tip_mv.extend(tips)
        return blanked

    def active(self, now: int) -> bool:
        """Whether the heart is being paced, which takes two pulses."""
        return self.count.at(now) > 1
