"""The trace: the lead without baseline, hum and pacing pulses. And the envelope of its QRS band."""

import numpy as np
from numpy.typing import NDArray

from ....config import INPUT_HZ
from ....formats import Floats, Integers
from ..signals import TICK_S, TICKS, Filter, HighPass, History, samples, smoother, window

HIGHPASS_HZ, LIMIT_MV = 1.0, 16.0
#: Means over these times have their nulls at 50 and 62.5 Hz.
HUM_S = 0.020, 0.016
#: The trace waits until a pacing pulse is known. With the means, it lags the lead by `LAG_S`.
WAIT_S, LAG_S = 0.024, 0.040
#: The first samples may be the end of a pulse, so the trace ignores them.
ASLEEP_S = 0.064
#: The QRS band is the second difference over this time. Its magnitude is smoothed twice, at this rate a tick.
CURVE_S, ENVELOPE_RATE = 0.020, 1 / 4
#: The ticks of the second that ends at an instant.
LAST_SECOND = window(TICK_S - 1, 0, TICK_S)


class Trace:
    """Call it with the steps of consecutive blocks, and the samples to blank. It gives their instants."""

    def __init__(self) -> None:
        #: All in mV. The movement is the size of the smoothed lead's step from where the trace stands.
        self.wave, self.envelope, self.movement = History(), History(), History()
        taps = np.convolve(np.ones(samples(HUM_S[0])), np.ones(samples(HUM_S[1])))
        self._sum, self._taps = Filter(np.r_[np.zeros(samples(WAIT_S)), taps]), taps.sum()
        self._highpass = HighPass(HIGHPASS_HZ, INPUT_HZ, LIMIT_MV)
        self._smoothers = smoother(ENVELOPE_RATE), smoother(ENVELOPE_RATE)
        self._asleep, self._withheld = samples(ASLEEP_S), 0.0

    def __call__(self, steps: Floats, blanked: NDArray[np.bool_]) -> Integers:
        smoothed = self._sum(steps) / self._taps
        smoothed[: self._asleep], self._asleep = 0, 0
        # While it is blanked, the level is held. It starts from zero in each block.
        level = np.r_[0, self._withheld + np.cumsum(smoothed)]
        held = level[np.maximum.accumulate(np.arange(len(level)) * np.r_[True, ~blanked])]
        self._withheld = level[-1] - held[-1]
        self.movement.extend(np.abs(level[1:] - held[:-1]))
        instants = self.wave.extend(self._highpass(np.diff(held)))

        newest, middle, oldest = (self.wave[instants[TICKS] - n * samples(CURVE_S)] for n in range(3))
        envelope = np.abs(2 * middle - newest - oldest)
        for smooth in self._smoothers:
            envelope = smooth(envelope)
        self.envelope.extend(envelope.repeat(2))
        return instants
