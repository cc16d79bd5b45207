"""How close the fixed-point model comes to the float model, and how close it must.

The RTL of a kernel is made from the fixed model, so a mistake there is in both. Only float shows it.
"""

from dataclasses import astuple, dataclass

import numpy as np

from ...golden.blocks import BLOCKS
from ...golden.config import Config
from ...golden.designs import DESIGNS, Design
from ...golden.engines import fixed_engine, float_engine
from ...golden.formats import COEFFICIENT, HZ, RADIUS, SCORE, Integers, decode_samples
from ...golden.model import Model
from ...golden.results import AF, CONVERGED, SHOCK, Results
from ...golden.vf import codebook, poles
from ...golden.vf.settings import FEATURES

POLE_TOLERANCE_HZ = 0.1
#: Segments that may differ beyond any bound, so that a few near a threshold cannot fail a short excerpt.
SLACK = 3
#: A segment that spans less has poles of rounding noise.
_FLAT_MV = 0.05
#: The most that the blocks may err: frequency, radius, and the margin, whose planes are rounded to 8 bits.
_BLOCK_HZ, _BLOCK_RADIUS, _BLOCK_MARGIN = 0.02, 0.001, 0.1


@dataclass(frozen=True)
class Agreement:
    """Counts of segments."""

    segments: int = 0
    decisions: int = 0
    poles: int = 0
    converged: int = 0

    def __add__(self, other: "Agreement") -> "Agreement":
        return Agreement(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    def percent(self) -> dict[str, float]:
        return {
            name: 100 * count / max(self.segments, 1)
            for name, count in vars(self).items()
            if name != "segments"
        }


def agreement(reference: Results, fixed: Results, counted: Integers | slice = np.s_[:]) -> Agreement:
    close = np.abs(reference.pole_hz - fixed.pole_hz).max(1) <= POLE_TOLERANCE_HZ
    counts = ((reference.status ^ fixed.status) & (SHOCK | AF) == 0, close, fixed.flag(CONVERGED))
    return Agreement(close[counted].size, *(int(each[counted].sum()) for each in counts))


@dataclass(frozen=True)
class Bounds:
    """The least share of segments, in percent, on which fixed must agree with float."""

    decisions: float
    classic: float
    poles: float

    @classmethod
    def of(cls, config: Config, decisions: float | None = None, poles: float | None = None) -> "Bounds":
        """Whoever narrows the words or the tracker's budget has traded agreement away, so less is asked."""
        full = min(config.error_bits, config.reflection_bits) >= 16 and config.iterations >= 8
        usual = cls(98, 90, 90) if full else cls(95, 85, 50)
        return cls(
            usual.decisions if decisions is None else decisions,
            usual.classic if decisions is None else decisions,
            usual.poles if poles is None else poles,
        )


class Comparison:
    """Runs float and fixed side by side. Call it with the sample codes of consecutive whole segments.

    The `classic` model runs too, on the first lead: its decisions rest on the poles, and those of `default` hardly do.
    """

    def __init__(self, design: Design, config: Config, model: Model) -> None:
        self._size, self._own, self._classic = 2 * config.segment, Agreement(), Agreement()
        self._leads, engines = config.leads, (float_engine, fixed_engine)
        self._engines = [engine(design, config, model) for engine in engines]
        self._classics = [
            engine(DESIGNS["vf"], config.replace(leads=1), Model.load("classic")) for engine in engines
        ]

    def __call__(self, codes: Integers) -> None:
        reference, fixed = (engine(codes) for engine in self._engines)
        codes = codes[:: self._leads]
        classic_reference, classic = (engine(codes) for engine in self._classics)
        with_signal = np.ptp(decode_samples(codes).reshape(-1, self._size), axis=1) > _FLAT_MV
        self._own += agreement(reference, fixed)
        self._classic += agreement(classic_reference, classic, np.flatnonzero(with_signal))

    def judge(self, bounds: Bounds) -> tuple[str, bool]:
        """The agreement in words, and whether it is within `bounds`."""
        own, classic, parts, within = self._own, self._classic, [], True
        for name, agreed, segments, bound in (
            ("decisions", own.decisions, own.segments, bounds.decisions),
            ("classic's", classic.decisions, classic.segments, bounds.classic),
            (f"poles within {POLE_TOLERANCE_HZ} Hz", classic.poles, classic.segments, bounds.poles),
        ):
            holds = agreed + SLACK >= segments * bound / 100
            parts.append(f"{name} {agreed} of {segments} ({'bound' if holds else 'BELOW'} {bound:g} %)")
            within &= holds
        return ", ".join(parts), within


def judge_blocks(config: Config, model: Model) -> tuple[str, bool]:
    """Likewise for the poles at every angle and the codebook all over its space, which no one recording visits."""
    rng, count = np.random.default_rng(0), 200
    # One pole sweeps the half circle, a smaller one sweeps back, and the other roots are zero.
    angles = np.linspace(0.02, 0.98, count) * np.pi
    upper = (np.exp(1j * np.column_stack([angles, angles[::-1]])) * [0.95, 0.6]).astype(complex)
    factors = np.zeros((count, config.factors, 2))
    factors[:, :2] = np.stack([2 * np.real(upper), -(np.abs(upper) ** 2)], -1)
    found = np.array(BLOCKS["poles"].model(COEFFICIENT.quantise(factors).ravel(), config, model))
    wanted = poles.dominant(upper)
    hz = HZ.real(found[:, [0, 2, 4]]) - np.column_stack([wanted.hz, wanted.lowest_hz])
    radius = RADIUS.real(found[:, [1, 3]]) - wanted.radius

    shares = rng.random((count, len(FEATURES)))
    margins = SCORE.real(BLOCKS["codebook"].model(COEFFICIENT.quantise(shares).ravel(), config, model))
    margin = margins[:, 0] - codebook.margin(model.vf, shares * list(FEATURES.values()))

    errors = [
        (name, np.abs(error).max(), bound)
        for name, error, bound in (
            ("pole frequency", hz, _BLOCK_HZ),
            ("radius", radius, _BLOCK_RADIUS),
            ("codebook margin", margin, _BLOCK_MARGIN),
        )
    ]
    parts = (
        f"{name} within {error:.2g} ({'bound' if error <= bound else 'ABOVE'} {bound:g})"
        for name, error, bound in errors
    )
    return ", ".join(parts), all(error <= bound for _, error, bound in errors)
