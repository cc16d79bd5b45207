"""The float model of the VF core."""

import numpy as np

from ..config import Config
from ..formats import Floats
from ..model import Model
from ..results import CONVERGED, Results
from . import codebook, decision
from .features import FloatFeatures


class FloatVf:
    """Feed it consecutive blocks of whole segments at 250 Hz, in mV, with NaN for invalid samples."""

    def __init__(self, config: Config, model: Model) -> None:
        self._settings, self._advising = model.vf, False
        self._measure, self._average = FloatFeatures(config), decision.FloatAverage(model.vf, config)

    def feed(self, millivolts: Floats) -> Results:
        if not len(millivolts):
            return Results.decode([])
        measures = self._measure(millivolts)
        averages, allowed, rhythm = self._average(measures)
        excess = codebook.margin(self._settings, averages) - self._settings.threshold
        score = decision.scores(excess, allowed, self._settings.hysteresis, self._advising)
        self._advising = bool(score[-1] > 0)
        return Results(
            status=np.where(score > 0, decision.ADVICE, rhythm) | CONVERGED,
            score=score,
            pole_hz=measures.poles.hz,
            pole_radius=measures.poles.radius,
            heart_rate=np.zeros_like(rhythm),
            beat_time=np.zeros(0),
            beat_ventricular=np.zeros(0, bool),
            beat_supraventricular=np.zeros(0, bool),
        )
