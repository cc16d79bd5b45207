"""Other QRS detectors, run with their defaults on the same signal."""

import importlib
import importlib.util
import warnings
from typing import Any

import numpy as np

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats


def _sleepecg(module: Any, millivolts: Floats) -> Any:
    return module.detect_heartbeats(millivolts, INPUT_HZ)


def _neurokit(module: Any, millivolts: Floats) -> Any:
    clean = module.ecg_clean(millivolts, sampling_rate=INPUT_HZ)
    return module.ecg_findpeaks(clean, sampling_rate=INPUT_HZ)["ECG_R_Peaks"]


PEERS = {"sleepecg": ("sleepecg", _sleepecg), "NeuroKit2": ("neurokit2", _neurokit)}


def installed() -> list[str]:
    return [name for name, (package, _) in PEERS.items() if importlib.util.find_spec(package)]


def detect(name: str, millivolts: Floats) -> Floats:
    """Beat times in seconds. Neither detector takes NaN, so invalid samples are bridged by a line."""
    valid = np.flatnonzero(~np.isnan(millivolts))
    package, detector = PEERS[name]
    try:
        bridged = np.interp(np.arange(len(millivolts)), valid, millivolts[valid])
        with warnings.catch_warnings(action="ignore"):
            return np.sort(detector(importlib.import_module(package), bridged)) / INPUT_HZ
    except (IndexError, TypeError, ValueError):  # how they refuse a flat or a very short signal
        return np.zeros(0)
