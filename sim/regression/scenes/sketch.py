"""Drawing a lead from left to right, with waves of any size and timing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....golden.config import INPUT_HZ
from ....golden.formats import Floats, Integers
from ....golden.rhythm.arrest.watch import UNKNOWN
from ....records.compressions import artefact

_LONGEST_S = 400


class Form(NamedTuple):
    """A beat of Gaussian waves. Sizes are in mV, and widths are standard deviations in seconds."""

    r: float = 1.0
    s: float = -0.25
    width: float = 0.011
    p: float = 0.12
    p_width: float = 0.022
    t: float = 0.25
    t_width: float = 0.045
    #: From the R peak to that of the T wave.
    t_delay: float = 0.26

    def times(self, gain: float) -> "Form":
        return self._replace(r=gain * self.r, s=gain * self.s, p=gain * self.p, t=gain * self.t)


NORMAL = Form()
WIDE = Form(r=-1.5, s=0.3, width=0.032, p=0, t=0.45, t_width=0.06)
BLOCKED = Form(r=0, s=0, t=0)


class Drawing(NamedTuple):
    #: With several leads, a column for each.
    millivolts: Floats
    #: The table's word `compressions` in each second.
    told: Integers

    @property
    def leads(self) -> int:
        return self.millivolts[0].size


class Sketch:
    """Whatever is drawn starts at `now`. Only beats, `rest`, `fibrillate` and `hold` move that on."""

    def __init__(self, seed: str) -> None:
        self.rng, self.now = np.random.default_rng(list(seed.encode())), 0.5
        self._t = np.arange(_LONGEST_S * INPUT_HZ) / INPUT_HZ
        self._x = 0.003 * self.rng.standard_normal(len(self._t)) + 0.03 * np.sin(1.3 * self._t)
        self._held: list[tuple[slice, bool]] = []
        self._told, self._others = np.full(_LONGEST_S, UNKNOWN), list[Sketch]()

    def beside(self) -> "Sketch":
        """A further lead, with a `now` of its own."""
        self._others.append(Sketch(str(self.rng.random())))
        return self._others[-1]

    def between(self, low: float, high: float) -> float:
        """A random value, even on a logarithmic scale."""
        return low * (high / low) ** self.rng.random()

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def _span(self, start: float, seconds: float) -> slice:
        return slice(max(round(start * INPUT_HZ), 0), round((start + seconds) * INPUT_HZ))

    def wave(self, delay: float, mv: float, width: float) -> None:
        span = self._span(self.now + delay - 5 * width, 10 * width + 2 / INPUT_HZ)
        self._x[span] += mv * np.exp(-0.5 * ((self._t[span] - self.now - delay) / width) ** 2)

    def beat(self, interval: float, form: Form = NORMAL) -> None:
        """The next beat, `interval` seconds after the last."""
        self.now += interval
        form, squeeze = form.times(self.between(0.95, 1.05)), min(interval / 0.7, 1) ** 0.5
        self.wave(-0.16 * squeeze, form.p, form.p_width)
        self.wave(0, form.r, form.width)
        self.wave(2.2 * form.width, form.s, form.width)
        self.wave(form.t_delay * squeeze, form.t, form.t_width * squeeze)

    def beats(self, count: int, interval: float = 0.8, form: Form = NORMAL, scatter: float = 0.02) -> None:
        for _ in range(count):
            self.beat(interval * self.between(1 - scatter, 1 + scatter), form)

    def rest(self, seconds: float) -> None:
        self.now += seconds

    def tone(self, seconds: float, mv: float, hz: float) -> None:
        span = self._span(self.now, seconds)
        self._x[span] += mv * np.sin(2 * np.pi * hz * (self._t[span] - self.now))

    def hiss(self, seconds: float, mv: float, smoothed: int = 1) -> None:
        """`mv` is the RMS, after a mean over `smoothed` samples."""
        x = self._x[self._span(self.now, seconds)]
        x += mv * np.convolve(self.rng.standard_normal(len(x)), np.ones(smoothed), "same") / smoothed**0.5

    def fibrillate(self, seconds: float, mv: float, hz: float, disorder: float = 1.0) -> None:
        x = self._x[self._span(self.now, seconds)]
        knots = self.rng.standard_normal((2, int(4 * seconds) + 2))
        speed, size = (np.interp(np.arange(len(x)) * 4 / INPUT_HZ, np.arange(len(k)), k) for k in knots)
        phase = 2 * np.pi * np.cumsum(hz * (1 + 0.15 * disorder * speed)) / INPUT_HZ
        x += mv * np.exp(0.3 * disorder * size) * (np.sin(phase) + 0.15 * disorder * np.sin(2 * phase + 1))
        self.now += seconds

    def compress(self, seconds: float, mv: float, per_minute: float) -> None:
        """`mv` is the RMS of their artefact."""
        x = self._x[self._span(self.now, seconds)]
        x += mv * artefact(np.arange(len(x)) / INPUT_HZ, per_minute, self.rng)

    def tell(self, seconds: float, compressions: int) -> None:
        self._told[round(self.now) : round(self.now + seconds)] = compressions

    def step(self, mv: float) -> None:
        self._x[round(self.now * INPUT_HZ) :] += mv

    def settle(self, mv: float, time_constant: float) -> None:
        """A step that fades, as from an amplifier that recovers."""
        span = self._span(self.now, 12 * time_constant)
        self._x[span] += mv * np.exp(-(self._t[span] - self.now) / time_constant)

    def hold(self, seconds: float, valid: bool = True) -> None:
        """The lead stays at one value, or is invalid."""
        self._held.append((self._span(self.now, seconds), valid))
        self.now += seconds

    def _lead(self, seconds: int) -> Floats:
        x = self._x[: seconds * INPUT_HZ].copy()
        for span, valid in self._held:
            x[span] = x[span.start] if valid else np.nan
        return x

    def finished(self) -> Drawing:
        """It goes on until the last beat has been reported."""
        seconds = int(self.now) + 3
        leads = [each._lead(seconds) for each in (self, *self._others)]
        return Drawing(np.column_stack(leads) if self._others else leads[0], self._told[:seconds])


#: Draws on a sketch. Its name seeds the sketch, so no scene changes when another does.
Scene = Callable[[Sketch], None]


def draw(scene: Scene) -> Drawing:
    scene(lead := Sketch(scene.__name__))
    return lead.finished()
