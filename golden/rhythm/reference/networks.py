"""What the networks are shown, and what they remember. docs/networks.md lists their inputs."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...formats import Floats
from ...network.layout import ARREST, BEAT, SECOND, Interface
from ...network.reference import FloatNetwork
from ...network.settings import Layer
from ...vf.settings import FEATURES
from .arrest.comb import LAGS, Combed
from .beats.qrs import LATENCY_S, Complex
from .beats.shapes import Kind
from .beats.trace import LAST_SECOND, Trace
from .fuzzy import AfMeans, Likeness, Standing, Timing
from .signals import TICK_S, History, against, seconds, window

#: Waves reach this, and so do the features between 0 and 1, and the log odds that are summed over a second.
FULL_SCALE = 4.0
#: Values saturate here in every layer.
LIMIT = 32.0
#: Sizes are shown against this.
USUAL_MV = 0.5
#: A wave below this is shown as none.
LEAST_KNEE_MV = 3e-6
#: The mean of normal beats follows about this many.
TEMPLATE_BEATS = 8
#: The arrest network's waves are halfway to full scale at so many times their mean magnitude, or at the least knee.
ARREST_KNEE, LEAST_ARREST_KNEE_MV = 1.5, 0.015
#: Their mean magnitudes are shown against this.
USUAL_MEAN_MV = 0.1

_WAVE = window(-0.360, 0.304, TICK_S)
_CENTRE = int(np.abs(_WAVE).argmin())
_ENVELOPE = window(-0.616, 1.120, 0.056)

#: By the name of each output.
LogOdds = dict[str, float]


def _companded(x: Floats, knee_mv: float) -> Floats:
    return FULL_SCALE * x / (np.abs(x) + knee_mv + LEAST_KNEE_MV)


def _ask(
    network: FloatNetwork, interface: Interface, wave: Floats, groups: Mapping[str, Sequence[float]]
) -> LogOdds:
    values = np.array([value for name in interface.features for value in groups[name]])
    features = FULL_SCALE * (2 * np.minimum(values, 2) - 1)
    return dict(zip(interface.outputs, network(wave[None], features[None])[0].tolist(), strict=True))


class _Network:
    def __init__(self, layers: Sequence[Layer]) -> None:
        self._network = FloatNetwork(layers, LIMIT)

    def forget(self) -> None:
        """Its running means."""
        self._network.forget()


class BeatNetwork(_Network):
    """Asked about each candidate, and then told what became of it."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        super().__init__(layers)
        #: Turns the trace so that normal beats point up.
        self.polarity = 1
        self._wave, self._template, self._template_beats = np.zeros(len(_WAVE)), np.zeros(len(_WAVE)), 0
        self._accepted: list[list[float]] = []
        self._rejected = 0

    def __call__(
        self,
        trace: Trace,
        candidate: Complex,
        timing: Timing,
        likeness: Likeness,
        *,
        kind: Kind,
        normal: Kind,
        normal_size_mv: float,
        normal_interval_s: float,
        last_beat: Standing,
        after_normal: bool,
        af_means: AfMeans,
        intervals_s: Sequence[float],
        pulses: float,
    ) -> LogOdds:
        size, since = candidate.size_mv, timing.interval
        usual = normal_size_mv or size
        if not self._template_beats:
            self.polarity = -1 if trace.wave.at(candidate.centre) < 0 else 1
        self._wave = _companded(self.polarity * trace.wave[candidate.centre + _WAVE], usual / 4)
        sizes = against(size, USUAL_MV), against(size, usual), against(2 * candidate.height_mv, size)
        kin = kind.share, kind.width, kind.phase, normal.width
        envelope = trace.envelope[candidate.crest + _ENVELOPE]
        groups = {
            "detector": timing,
            "shapes": likeness,
            "last beat": last_beat,
            "af means": af_means,
            "kin": [*sizes, against(since, normal_interval_s), *kin, after_normal / 2, pulses / 4],
            "intervals": [against(since, each or since) for each in intervals_s],
            "envelope": (envelope / (envelope + candidate.height_mv)).tolist(),
        }
        return _ask(self._network, BEAT, np.column_stack([self._wave, self._template]), groups)

    def forget_template(self) -> None:
        self._template_beats = 0

    def reject(self) -> None:
        self._rejected += 1

    def accept(self, answer: LogOdds, of_normal_kind: bool) -> None:
        self._accepted.append([max(-FULL_SCALE, min(each, FULL_SCALE)) for each in answer.values()])
        if of_normal_kind:
            self._template_beats = min(self._template_beats + 1, TEMPLATE_BEATS)
            self._template += (self._wave - self._template) / self._template_beats
            if self._template[_CENTRE] < -1:  # normal beats have turned over
                self._template_beats = 0

    def tally(self) -> Floats:
        """Since the last call: the beats' sum of each output, then the beats and the other candidates."""
        sums = np.reshape(self._accepted, (-1, len(BEAT.outputs))).sum(0) / FULL_SCALE
        tally = np.array([*sums, len(self._accepted), self._rejected])
        self._accepted, self._rejected = [], 0
        return tally


class SecondNetwork(_Network):
    """Asked at the end of each second."""

    def __call__(
        self,
        wave: History,
        now: int,
        *,
        polarity: int,
        excursion_mv: float,
        normal_size_mv: float,
        silence_s: float,
        pulses: float,
        af_means: AfMeans,
        pole_radii: Sequence[float],
        vf_features: Mapping[str, float],
        tally: Floats,
    ) -> LogOdds:
        share = {name: value / FEATURES[name] for name, value in vf_features.items()}
        frequencies = (share[f"{rank}_pole_hz"] for rank in ("first", "second", "lowest"))
        sizes = against(excursion_mv, USUAL_MV), against(excursion_mv, normal_size_mv)
        groups = {
            "af means": af_means,
            "poles": [*pole_radii, *frequencies, 1 + share["second_reflection"]],
            "vf features": [
                share[name] for name in ("envelope_floor", "steadiness", "floor_to_slope", "slope_level")
            ],
            "levels": [*sizes, against(silence_s, 2 * LATENCY_S), pulses / 4],
            "beat outputs": (1 / 2 + tally / 8).tolist(),
        }
        shown = _companded(polarity * wave[now + LAST_SECOND], excursion_mv / 2)
        return _ask(self._network, SECOND, shown[:, None], groups)


class ArrestNetwork(_Network):
    """Asked at the end of each second that may hold compressions."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        super().__init__(layers)
        self._last_period_s = 0.0

    def __call__(self, combed: Combed) -> LogOdds:
        waves, period_s = (combed.wave, combed.residue), combed.period_s
        size, residue = means = [float(np.abs(wave).mean()) for wave in waves]
        groups = {
            "sizes": [against(size, USUAL_MEAN_MV), against(residue, USUAL_MEAN_MV), against(residue, size)],
            "period": [against(period_s, seconds(int(LAGS[-1]))), against(period_s, self._last_period_s)],
            "mismatch": [against(each, size) for each in combed.mismatch_mv.tolist()],
        }
        self._last_period_s = period_s
        knees = (max(ARREST_KNEE * mean, LEAST_ARREST_KNEE_MV) for mean in means)
        return _ask(self._network, ARREST, np.column_stack(list(map(_companded, waves, knees))), groups)
