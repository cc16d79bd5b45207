"""Radius and frequency of the poles, and the two of largest radius. A conjugate pair counts once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..config import ANALYSIS_HZ, Config
from ..formats import COEFFICIENT, HZ, RADIUS, Floats
from ..kernel import ONE, divide, kernel, mul, unrolled
from ..storage import Constants, State, array

NYQUIST_HZ = ANALYSIS_HZ / 2
#: In `HZ` format.
NYQUIST = HZ.code(NYQUIST_HZ)
_TO_RADIUS = ONE // (ONE // RADIUS.one)
_TERMS = 5
#: The square root stops after this many steps, or at a smaller one than this.
HERON_STEPS, SMALL_STEP = 6, ONE >> 11


@dataclass(frozen=True)
class Poles:
    """One row per segment; `hz` and `radius` have two columns, the dominant pole first."""

    hz: Floats
    radius: Floats
    #: The lowest frequency among the conjugate pairs; the Nyquist frequency if all roots are real.
    lowest_hz: Floats


def dominant(roots: np.ndarray[Any, np.dtype[np.complex128]]) -> Poles:
    """The float model."""
    hz = np.abs(np.angle(roots)) / np.pi * NYQUIST_HZ
    radius = np.where(roots.imag < 0, -1, np.abs(roots))
    first_two = np.argsort(-radius, -1, kind="stable")[..., :2]
    return Poles(
        np.take_along_axis(hz, first_two, -1),
        np.take_along_axis(radius, first_two, -1),
        np.where(roots.imag > 0, hz, NYQUIST_HZ).min(-1),
    )


class PoleConstants(Constants):
    #: Polynomials in t**2, for 0 <= t <= 1: atan(t) / t in `HZ` units, and sqrt(1 + t**2).
    arctangent: list[int] = array(_TERMS)
    secant: list[int] = array(_TERMS)

    @staticmethod
    def derive(config: Config) -> dict[str, Any]:
        def series(function: Any) -> Any:
            return Chebyshev.interpolate(function, _TERMS - 1, [0, 1]).convert(kind=Polynomial).coef

        return {
            "arctangent": HZ.quantise(series(lambda u: np.arctan(u**0.5) / u**0.5 / np.pi * NYQUIST_HZ)),
            "secant": COEFFICIENT.quantise(series(lambda u: (1 + u) ** 0.5)),
        }


class PoleState(State, folder=True):
    #: In `HZ` format.
    pole_hz: list[int] = array(2)
    lowest_hz: int
    #: In `COEFFICIENT` format.
    pole_radius: list[int] = array(2)


@kernel
def square_root(x: int) -> int:
    """Heron's method for 0 <= x <= ONE. It falls towards the root, and stops once a step is small."""
    root = min(ONE + x >> 1, (ONE >> 5) + 8 * x)  # the tangents at 1 and at 1 / 256
    for _ in range(HERON_STEPS):
        step = root - divide(x, root) >> 1
        root -= step
        if step < SMALL_STEP:
            break
    return root


@kernel
def polar(c: PoleConstants, real: int, imaginary: int) -> tuple[int, int]:
    """Frequency and radius of a point in the upper half plane, from its slope within one octant."""
    across = abs(real)
    steep = imaginary > across
    longer = imaginary if steep else across
    slope = divide(across + imaginary - longer, longer)
    square = mul(slope, slope)
    arctangent, secant = c.arctangent[_TERMS - 1], c.secant[_TERMS - 1]
    for n in unrolled(1, _TERMS):
        arctangent = c.arctangent[_TERMS - 1 - n] + mul(arctangent, square)
        secant = c.secant[_TERMS - 1 - n] + mul(secant, square)
    hz = mul(arctangent, slope)
    hz = (NYQUIST >> 1) - hz if steep else hz
    return NYQUIST - hz if real < 0 else hz, mul(secant, longer)


@kernel
def forget_poles(s: PoleState) -> None:
    s.pole_hz[0] = s.pole_hz[1] = s.pole_radius[0] = s.pole_radius[1] = 0
    s.lowest_hz = NYQUIST


@kernel
def _rank(s: PoleState, hz: int, radius: int) -> None:
    if radius > s.pole_radius[0]:
        s.pole_hz[1], s.pole_radius[1] = s.pole_hz[0], s.pole_radius[0]
        s.pole_hz[0], s.pole_radius[0] = hz, radius
    elif radius > s.pole_radius[1]:
        s.pole_hz[1], s.pole_radius[1] = hz, radius


@kernel
def add_factor(s: PoleState, c: PoleConstants, r: int, q: int) -> None:
    """Ranks the roots of z**2 - r*z - q among the poles so far."""
    centre = r >> 1
    discriminant = q + mul(centre, centre)
    offset = square_root(min(abs(discriminant), ONE))
    if discriminant < 0:
        hz, radius = polar(c, centre, offset)
        s.lowest_hz = min(s.lowest_hz, hz)
    else:
        _rank(s, 0 if centre + offset >= 0 else NYQUIST, abs(centre + offset))
        hz, radius = 0 if centre >= offset else NYQUIST, abs(centre - offset)
    _rank(s, hz, radius)


@kernel
def radius_field(radius: int) -> int:
    """A radius in `RADIUS` format."""
    return mul(min(radius, ONE), _TO_RADIUS)
