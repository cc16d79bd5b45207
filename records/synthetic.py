"""Synthetic twelve-lead ECG from a script of rhythms, for tests and the demo.

The heart is one dipole (x to the left, y to the feet, z to the back). Every wave is a Gaussian in time with
a direction, and every lead is a projection of the dipole, so the limb leads obey Einthoven's law.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from .compressions import artefact
from .wander import wander

DEFAULT_BPM = {"sinus": 72, "pvc": 72, "bigeminy": 72, "af": 100, "vt": 180, "vf": 300, "asystole": 0}
Step = tuple[str, float] | tuple[str, float, float]

_I, _II = np.array([1.0, 0.0, 0.0]), np.array([0.5, 0.866, 0.0])
LEAD_VECTORS = {
    "I": _I,
    "II": _II,
    "III": _II - _I,
    "aVR": -(_I + _II) / 2,
    "aVL": _I - _II / 2,
    "aVF": _II - _I / 2,
    "V1": np.array([-0.52, 0.10, -0.92]),
    "V2": np.array([0.04, 0.12, -1.39]),
    "V3": np.array([0.70, 0.10, -1.20]),
    "V4": np.array([1.15, 0.13, -0.60]),
    "V5": np.array([1.13, 0.13, -0.09]),
    "V6": np.array([0.85, 0.08, 0.23]),
}

# Centre after the R peak (s), standard deviation (s), dipole (mV).
Wave = tuple[float, float, tuple[float, float, float]]
_P: list[Wave] = [(-0.160, 0.018, (0.04, 0.09, -0.04)), (-0.130, 0.018, (0.06, 0.05, 0.03))]
_QRS: list[Wave] = [
    (-0.026, 0.008, (-0.10, -0.07, -0.20)),
    (0.0, 0.011, (0.90, 0.95, 0.25)),
    (0.025, 0.010, (-0.22, -0.25, 0.65)),
]
_T: list[Wave] = [(0.215, 0.055, (0.10, 0.09, -0.10)), (0.270, 0.034, (0.17, 0.15, -0.14))]  # at 60 bpm
_WIDE_QRS: list[Wave] = [(0.0, 0.027, (-0.50, -1.50, 0.90)), (0.045, 0.026, (-0.20, -0.45, 0.50))]
_WIDE_T: list[Wave] = [(0.290, 0.070, (0.20, 0.55, -0.40))]
#: The direction of the artefact of chest compressions.
_PRESSED = (0.45, 0.9, 0.7)


class Beats(NamedTuple):
    times: np.ndarray  # R peaks in seconds
    labels: np.ndarray  # "N" or "V"


class Compressions(NamedTuple):
    start: float
    end: float
    per_minute: float = 110
    #: The artefact's RMS in lead II.
    millivolts: float = 0.5


class Span(NamedTuple):
    rhythm: str
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Synthetic:
    """Twelve leads in mV, with the truth that they were made from."""

    fs: float
    leads: dict[str, np.ndarray]
    beats: Beats
    spans: list[Span]

    @property
    def signal(self) -> np.ndarray:
        """Lead II."""
        return self.leads["II"]

    @property
    def duration_s(self) -> float:
        return len(self.signal) / self.fs


def synthesize(
    script: Sequence[Step], *, fs: float = 250, seed: int = 0, compressions: Sequence[tuple[float, ...]] = ()
) -> Synthetic:
    """Plays `script`, a list of (rhythm, seconds) or (rhythm, seconds, bpm).

    The rhythms are the keys of `DEFAULT_BPM`; "pvc" is sinus rhythm with ventricular ectopics. For "vf", bpm
    is 60 times the mean frequency. A seed gives the same heart at every `fs`.
    Each of `compressions` has the fields of `Compressions`.
    """
    steps = [_checked(step) for step in script]
    if not steps or not fs > 0:
        raise InputError("synthetic ECG needs at least one rhythm and a rate above 0")
    rng, noise, hands = np.random.default_rng(seed).spawn(3)
    ends = np.cumsum([seconds for _, seconds, _ in steps])
    t = np.arange(round(ends[-1] * fs)) / fs
    dipole = np.zeros((3, len(t)))
    spans, times, labels = [], [], []
    for (rhythm, seconds, bpm), end in zip(steps, ends.tolist(), strict=True):
        span = Span(rhythm, spans[-1].end if spans else 0.0, end)
        spans.append(span)
        inside = slice(round(span.start * fs), round(end * fs))
        local = t[inside] - span.start
        fade = np.clip(np.minimum(local, seconds - local) / 0.15, 0, 1)
        if rhythm == "vf":
            dipole[:, inside] += fade * _fibrillation(local, seconds, bpm / 60, rng)
        elif rhythm == "af":
            dipole[:, inside] += fade * 0.05 * _fibrillation(local, seconds, 6.5, rng)
        if rhythm not in ("vf", "asystole"):
            for time, label, period in _beats(span, 60 / bpm, times[-1] if times else None, rng):
                _draw_beat(dipole, fs, time, label, period, rhythm, rng)
                times.append(time)
                labels.append(label)
    for start, end, per_minute, millivolts in (Compressions(*each) for each in compressions):
        inside = (t >= start) & (t < end)
        fade = np.clip(np.minimum(t[inside] - start, end - t[inside]) / 0.3, 0, 1)
        dipole[:, inside] += np.outer(
            _PRESSED, millivolts * fade * artefact(t[inside] - start, per_minute, hands)
        )
    for axis in dipole:
        axis += 0.03 * wander(t, ends[-1], 0.5, rng) + 0.005 * noise.standard_normal(len(t))
    leads = {name: vector @ dipole for name, vector in LEAD_VECTORS.items()}
    return Synthetic(fs, leads, Beats(np.array(times), np.array(labels, dtype="U1")), spans)


def demo_ecg(fs: float = 250, resuscitated: bool = False) -> Synthetic:
    """20 s of sinus rhythm, then 20 s of VF. If `resuscitated`, that goes on through compressions and a pause."""
    if resuscitated:
        return synthesize([("sinus", 20), ("vf", 50)], fs=fs, seed=1, compressions=[(40, 62)])
    return synthesize([("sinus", 20), ("vf", 20)], fs=fs)


def _checked(step: Step) -> tuple[str, float, float]:
    rhythm, seconds, *given = step
    if rhythm not in DEFAULT_BPM:
        raise InputError(f"no rhythm {rhythm!r}; choose from {', '.join(DEFAULT_BPM)}")
    bpm = given[0] if given else DEFAULT_BPM[rhythm]
    if not 0 < seconds < np.inf or not (rhythm == "asystole" or 10 <= bpm <= 600):
        raise InputError(f"{step}: give a time above 0 s and 10 to 600 bpm")
    return rhythm, float(seconds), float(bpm)


def _beats(
    span: Span, period: float, last: float | None, rng: np.random.Generator
) -> list[tuple[float, str, float]]:
    """Time, label, and the interval that sets the beat's QT."""
    time = span.start + min(0.4, period / 2)
    if last is not None:
        time = max(last + period, span.start + 0.05)
    beats = []
    until_ectopic = {"pvc": int(rng.integers(3, 7)), "bigeminy": 1}.get(span.rhythm, -1)
    while time < span.end - 0.1:
        beats.append((time, "V" if span.rhythm == "vt" else "N", period))
        until_ectopic -= 1
        if span.rhythm == "af":
            # The AV node is refractory for a while, then conducts at random.
            time += period * (0.55 + rng.gamma(3.5, 0.45 / 3.5))
        elif span.rhythm == "vt":
            time += period * (1 + 0.008 * rng.standard_normal())
        elif until_ectopic == 0:
            if (early := time + period * rng.uniform(0.58, 0.63)) < span.end - 0.1:
                beats.append((early, "V", period))
            time += 2 * period  # the compensatory pause
            until_ectopic = 1 if span.rhythm == "bigeminy" else int(rng.integers(5, 11))
        else:
            breathing, mayer = np.sin(2 * np.pi * 0.25 * time), np.sin(2 * np.pi * 0.1 * time)
            time += period * (1 + min(period, 1) * (0.022 * breathing + 0.015 * mayer + 0.006 * rng.normal()))
    return beats


def _draw_beat(
    dipole: np.ndarray,
    fs: float,
    time: float,
    label: str,
    period: float,
    rhythm: str,
    rng: np.random.Generator,
) -> None:
    qt_scale = min(period, 1.4) ** 0.5  # Bazett
    waves = list(_QRS if label == "N" else _WIDE_QRS)
    waves += [
        (at * qt_scale, width * qt_scale**0.5, size) for at, width, size in (_T if label == "N" else _WIDE_T)
    ]
    if label == "N" and rhythm != "af":
        waves += [(at * min(period / 0.7, 1) ** 0.4, width, size) for at, width, size in _P]
    gain = 1 + 0.04 * np.sin(2 * np.pi * 0.25 * time) + 0.01 * rng.standard_normal()
    first, stop = max(round((time - 0.3) * fs), 0), min(round((time + 0.7) * fs), dipole.shape[1])
    local = np.arange(first, stop) / fs - time
    for at, width, size in waves:
        dipole[:, first:stop] += gain * np.outer(size, np.exp(-0.5 * ((local - at) / width) ** 2))


def _fibrillation(t: np.ndarray, seconds: float, hz: float, rng: np.random.Generator) -> np.ndarray:
    """A dipole that turns at about `hz`, wandering in speed and size, with weaker wavelets beside it."""
    dipole = np.zeros((3, len(t)))
    for size, speed in [(0.60, 1.0), (0.13, 1.25), (0.10, 0.75)]:
        turns = hz * speed * t + 0.45 * wander(t, seconds, 0.4, rng) + 0.07 * wander(t, seconds, 3, rng)
        phase = 2 * np.pi * (turns + rng.random())
        envelope = size * np.exp(
            0.3 * np.tanh(wander(t, seconds, 0.8, rng)) + 0.08 * wander(t, seconds, 4, rng)
        )
        for axis, (weight, lag) in enumerate([(0.7, 0.7), (1.0, 0.0), (0.8, 1.9)]):
            dipole[axis] += weight * envelope * (np.sin(phase - lag) + 0.16 * np.sin(2 * (phase - lag) + 0.8))
    return dipole
