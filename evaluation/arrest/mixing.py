"""Adding the artefact of compressions to a rhythm."""

import numpy as np
from scipy import signal

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats

_BAND = signal.butter(2, (1, 30), "bandpass", fs=INPUT_HZ, output="sos")


def rms_mv(millivolts: Floats) -> float:
    """Between 1 and 30 Hz."""
    levelled = np.cumsum(np.nan_to_num(np.diff(millivolts, prepend=np.nan)))
    return float(np.sqrt(np.mean(np.square(signal.sosfilt(_BAND, levelled)))))


def mixed(rhythm: Floats, artefact: Floats, snr_db: float) -> Floats:
    """`snr_db` is the rhythm's power over the artefact's."""
    return rhythm + artefact * rms_mv(rhythm) / rms_mv(artefact) * 10 ** (-snr_db / 20)
