"""How the blocks join."""

import numpy as np

from ...config import INPUT_HZ, Config
from ...formats import Floats
from ...model import Model
from ...results import ALARM_SHIFT, CONVERGED, Results
from .channel import Channel
from .events.block import AlarmBlock
from .events.ectopy import Ectopy
from .fusion.leads import Leads


class FloatRhythm:
    """Feed it consecutive blocks of whole seconds at 250 Hz, in mV, with NaN for invalid samples.

    With several leads, a block has a column for each.
    """

    def __init__(self, config: Config, model: Model) -> None:
        self._leads = Leads(config, model) if config.leads > 1 else Channel(config, model)
        self._ectopy, self._alarms, self._sends_notes = Ectopy(), AlarmBlock(model), model.alarms.notes
        self._told = 0
        #: For each R pulse of the last block, the place in it of the last sample before the pulse.
        self.pulses = np.zeros(0, np.int64)

    def tell(self, compressions: int) -> None:
        """What the table's word of that name says from now on."""
        self._told = compressions

    def feed(self, millivolts: Floats) -> Results:
        if not len(millivolts):
            self.pulses = self.pulses[:0]
            return Results.decode([])
        seconds, status, notes = self._leads(millivolts, self._told), [], []
        self.pulses = self._leads.pulses - (seconds[0].now + 1 - INPUT_HZ)
        for second in seconds:
            for beat in second.beats:
                self._ectopy.take(beat.r_peak, beat.label == "V")
            notes += [(second.now // INPUT_HZ, *note) for note in self._alarms(second.findings, self._ectopy)]
            self._ectopy.start_second(second.now + 1, followed=not second.findings.overruling)
            status.append(second.findings.status | CONVERGED | self._alarms.priority << ALARM_SHIFT)
        beats = [beat for second in seconds for beat in second.beats]
        return Results(
            status=np.array(status),
            score=np.array([second.findings.score for second in seconds]),
            pole_hz=np.array([second.pole_hz for second in seconds]),
            pole_radius=np.array([second.pole_radius for second in seconds]),
            heart_rate=np.array([second.findings.rate_bpm for second in seconds]),
            beat_time=np.array([beat.r_peak for beat in beats]) / INPUT_HZ,
            beat_ventricular=np.array([beat.label == "V" for beat in beats], bool),
            beat_supraventricular=np.array([beat.label == "S" for beat in beats], bool),
            notes=np.array(notes if self._sends_notes else [], np.int64).reshape(-1, 3),
        )
