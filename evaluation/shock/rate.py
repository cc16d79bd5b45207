"""The rate of ventricular tachycardia, for records that mark rhythms but not beats."""

import numpy as np
from scipy import signal

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats

_BAND = signal.butter(2, (1, 20), "bandpass", fs=INPUT_HZ, output="sos")
_SHORTEST, _LONGEST = round(0.17 * INPUT_HZ), round(1.0 * INPUT_HZ)  # 350 to 60 bpm


def rate_bpm(millivolts: Floats) -> float:
    """From the first peak of the autocorrelation that comes near the highest; later ones are multiples."""
    x = signal.sosfiltfilt(_BAND, millivolts)
    correlation = signal.correlate(x, x, method="fft")[len(x) - 1 :][_SHORTEST:_LONGEST]
    peaks = signal.find_peaks(correlation, height=0)[0]
    if not len(peaks):
        return 0.0
    heights = correlation[peaks]
    return 60 * INPUT_HZ / float(_SHORTEST + peaks[np.argmax(heights >= 0.6 * heights.max())])
