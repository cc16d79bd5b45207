"""Heart block made from sinus rhythm: a patient's own P waves and noise, without the complexes that followed."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import interpolate

from ...golden.formats import Floats, Integers
from ..annotations import Flags

#: In samples at 250 Hz: a P wave lies in the 208 ms before its complex starts, 32 to 120 ms before the R peak.
_P_SPAN, _EARLIEST, _LATEST = 52, 30, 8
#: Beats must be this far apart, 100 bpm, for the T wave to have ended by then.
LEAST_INTERVAL = 150


@dataclass(frozen=True)
class Atria:
    """One lead of sinus rhythm, taken apart. Beats too near either end are left whole."""

    millivolts: Floats
    #: The sample of each R peak, and that at which its complex starts.
    beats: Integers
    onsets: Integers
    baseline: Floats

    @classmethod
    def of(cls, millivolts: Floats, beats: Integers) -> Self:
        """Needs four beats."""
        beats = beats[(beats >= _P_SPAN + _EARLIEST) & (beats < len(millivolts) - _EARLIEST)]
        usual = np.median(millivolts[beats[:, None] + np.arange(-_EARLIEST - 2, 3 - _LATEST)], axis=0)
        slopes = np.convolve(np.abs(usual[2:] - usual[:-2]), np.ones(3), "valid")
        # The PR segment is the flattest place. Of two such the later is the better, but not the tip of a Q wave.
        onsets = beats - _EARLIEST + np.argmin(slopes - 0.003 * slopes.max() * np.arange(len(slopes)))
        levels = millivolts[onsets[:, None] + np.arange(-2, 2)].mean(1)
        places = np.clip(np.arange(len(millivolts)), onsets[0], onsets[-1])
        return cls(millivolts, beats, onsets, interpolate.PchipInterpolator(onsets, levels)(places))

    @property
    def p_waves(self) -> Floats:
        """A row for each beat."""
        return (self.millivolts - self.baseline)[self.onsets[:, None] + np.arange(-_P_SPAN, 0)]

    @property
    def p_mv(self) -> float:
        """A usual P wave from peak to peak, with its noise."""
        return float(np.median(np.ptp(self.p_waves, axis=1)))

    @property
    def qrs_mv(self) -> float:
        """A usual complex from peak to peak."""
        return float(np.median(np.ptp(self.millivolts[self.beats[:, None] + np.arange(-20, 20)], axis=1)))

    def without(self, lost: Flags) -> Floats:
        """With the noise that lay on the P waves in place of the `lost` beats' complexes and T waves."""
        places, kept = np.arange(len(self.millivolts)), np.ones(len(self.millivolts))
        resumes = np.r_[self.onsets[1:] - _P_SPAN, 2 * len(places)]
        for start, stop in zip(self.onsets[lost], resumes[lost], strict=True):
            kept = np.minimum(kept, np.maximum((start - places) / 4, (places - stop + 6) / 12).clip(0, 1))
        noise = self.p_waves - np.median(self.p_waves, axis=0)
        noise -= np.linspace(noise[:, 0], noise[:, -1], _P_SPAN, axis=1)
        kept = np.sin(np.pi / 2 * kept) ** 2
        waves = kept * (self.millivolts - self.baseline) + (1 - kept) * np.resize(noise, len(places))
        return self.baseline + waves
