"""The Hamming network, which learns the patient's shapes; and which of them is the normal one."""

from dataclasses import dataclass

import numpy as np

from ....config import Config
from ....formats import Floats
from ...settings import RhythmSettings
from ..fuzzy import Likeness, Standing, Timing
from ..signals import History, against, samples

#: A shape spans about this long, and starts this long before the centre; that of the P wave `P_LEAD_S` earlier.
SPAN_S, LEAD_IN_S, P_LEAD_S = 0.180, 0.080, 0.168
#: Each of its samples loses half of the trace this long before.
EMPHASIS_S = 0.020
#: A model's shapes reach this far to either side of the centre.
LOADED_REACH_S = 0.100
#: A stretch with less in it has no shape.
FLAT_MV = 1e-5

KINDS = 6
#: A beat with a lower cosine to every kind starts a new one.
KINSHIP = 0.93
#: Rates for each beat: of shapes and sizes, of the kinds' shares, of the scatter, and of the normal interval.
LEARNING, COUNTING, SCATTERING, TIMING = 1 / 8, 1 / 64, 1 / 16, 1 / 4
#: A kind with a smaller share cannot be normal. A larger share than the second, or a later phase, is little merit.
RARE, COMMON, ON_TIME = 1 / 64, 1 / 4, 9 / 16
#: A beat this soon, of a kind that is this much wider than the normal one, might be VT.
FAST_S, WIDER = 0.6, 1.2
#: Noise alone puts a beat this far from its kind.
LEAST_DISTANCE = 0.02
LONGEST_INTERVAL_S = 2.0


def _unit(x: Floats) -> Floats:
    x = x - x.sum() / len(x)
    length = (x @ x) ** 0.5
    return x / length if length > FLAT_MV else np.zeros_like(x)


@dataclass
class Kind:
    """The beats that matched one reference: their mean shape, width and phase, and their share of recent beats."""

    shape: Floats
    width: float = 0.0
    phase: float = 0.0
    share: float = 0.0


@dataclass(frozen=True)
class Match:
    #: The complex and the stretch before it, each of unit length.
    shape: Floats
    before: Floats
    nearest: Kind
    #: With each kind.
    cosines: Floats
    likeness: Likeness


class Shapes:
    def __init__(self, settings: RhythmSettings, config: Config) -> None:
        count = config.shape_samples
        self._places = np.arange(count) * round(samples(SPAN_S) / (count - 1)) - samples(LEAD_IN_S)
        self._supraventricular = self._loaded(settings.supraventricular_shape)
        self._ventricular = self._loaded(settings.ventricular_shape)
        self._p_wave = np.zeros(count)
        self._kinds, self._normal = [Kind(np.zeros(count)) for _ in range(KINDS)], 0
        #: Of normal beats; zero until there is one.
        self.normal_size_mv = self.normal_interval_s = 0.0
        self.last_beat, self.after_normal = Standing(), False

    @property
    def normal(self) -> Kind:
        return self._kinds[self._normal]

    def forget(self) -> None:
        """The kinds' widths and phases stay until others take their place, and so does the P wave."""
        for kind in self._kinds:
            kind.shape, kind.share = np.zeros_like(kind.shape), 0.0
        self.normal_size_mv, self.normal_interval_s, self.after_normal = 0.0, 0.0, False

    def _loaded(self, shape: tuple[float, ...]) -> Floats:
        given = np.linspace(-1, 1, len(shape)) * samples(LOADED_REACH_S)
        x, earlier = (np.interp(self._places - lag, given, shape) for lag in (0, samples(EMPHASIS_S)))
        return _unit((x - earlier / 2) / np.ptp(shape))

    def _cut(self, wave: History, centre: int) -> Floats:
        return _unit(wave[centre + self._places] - wave[centre - samples(EMPHASIS_S) + self._places] / 2)

    def match(self, wave: History, centre: int) -> Match:
        shape, before = self._cut(wave, centre), self._cut(wave, centre - samples(P_LEAD_S))
        cosines = np.array([kind.shape for kind in self._kinds]) @ shape
        likeness = Likeness(
            familiar=float(cosines.max()),
            normal=float(cosines[self._normal]),
            p_wave=float(1 + self._p_wave @ before),
            wide_shape=float(1 + abs(self._ventricular @ shape) - abs(self._supraventricular @ shape)),
        )
        return Match(shape, before, self._kinds[cosines.argmax()], cosines, likeness)

    def learn(self, match: Match, timing: Timing, size_mv: float, atrial: float, disturbed: bool) -> Kind:
        """Files a beat whose label is still open, and sets `last_beat`. `atrial` is the usual `Likeness.p_wave`."""
        number, cosines, rate = int(match.cosines.argmax()), match.cosines.copy(), LEARNING
        if match.likeness.familiar < KINSHIP:
            number = min((n for n in range(KINDS) if n != self._normal), key=lambda n: self._kinds[n].share)
            self._kinds[number].share, cosines[number], rate = 0.0, 1.0, 1.0
        kind = self._kinds[number]
        kind.shape = kind.shape + rate * (match.shape - kind.shape)
        kind.width += rate * (timing.width - kind.width)
        kind.phase += rate * (min(timing.phase, ON_TIME) - kind.phase)
        if not self.normal_size_mv:
            self.normal_size_mv, self._normal = size_mv, number

        wider = against(kind.width, self.normal.width)
        # However long VT, VF or noise lasts, it must not become the normal shape.
        if not disturbed and not (timing.interval <= FAST_S and kind.width > WIDER * self.normal.width):
            self._count(kind)
        distance, scatter = max(1 - float(cosines[self._normal]), 0.0), self.last_beat.scatter
        self.last_beat = Standing(
            timing=against(timing.interval, self.normal_interval_s or timing.interval),
            swing=against(size_mv, self.normal_size_mv),
            distance=distance,
            scatter=scatter,
            unusual=against(distance, scatter + LEAST_DISTANCE),
            p_against_usual=against(match.likeness.p_wave, atrial),
            kin_phase=kind.phase,
            kin_width=kind.width,
            wider=wider,
            kin_share=kind.share,
        )
        return kind

    def _count(self, counted: Kind) -> None:
        """Counts a beat for its kind. The normal kind is then the one that is common, on time and narrow."""
        counted.share += COUNTING
        for kind in self._kinds:
            kind.share *= 1 - COUNTING
        total = sum(kind.share for kind in self._kinds)
        merits = {
            n: min(portion, COMMON) + portion / 16 + kind.phase - kind.width
            for n, kind in enumerate(self._kinds)
            if (portion := kind.share / total) > RARE
        }
        self._normal = max(merits, key=merits.__getitem__)

    def label(self, normal: bool, kind: Kind, match: Match, interval_s: float, size_mv: float) -> None:
        """Takes the label of the beat that was last learned."""
        after_normal, self.after_normal = self.after_normal, normal
        if not normal:
            return
        self._p_wave += LEARNING * (match.before - self._p_wave)
        if kind is not self.normal:
            return
        self.normal_size_mv = min(
            self.normal_size_mv + LEARNING * (size_mv - self.normal_size_mv), 2 * size_mv
        )
        scatter = self.last_beat.scatter
        distance = min(self.last_beat.distance, 2 * scatter + LEAST_DISTANCE)
        self.last_beat = self.last_beat._replace(scatter=scatter + SCATTERING * (distance - scatter))
        if after_normal:
            rate = TIMING if self.normal_interval_s else 1.0
            self.normal_interval_s += rate * (min(interval_s, LONGEST_INTERVAL_S) - self.normal_interval_s)
