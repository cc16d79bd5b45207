"""Each test of the bench, as a sweep of signals with what must hold for them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...golden.formats import Floats
from ...golden.notes import Kind
from ...golden.results import AF, Results, Rhythm
from ...records.synthetic import synthesize
from ..rhythm.cases import match
from .signals import FILTERS, complexes, half_sines, pulses, sawtooth, train, triangles

#: A rate is right within this share, or 2 bpm.
RATE_TOLERANCE = 0.03
_ALARMS = (Rhythm.pause, Rhythm.asystole)
_PULSES = list(product((2, 10, 50, 200), (0.5, 2), FILTERS))


@dataclass(frozen=True)
class Trial:
    name: str
    millivolts: Floats
    passes: Callable[[Results], object]


def _rate_is(bpm: float, results: Results, tolerance: float = RATE_TOLERANCE, last_s: int = 4) -> bool:
    return bool(np.all(np.abs(results.heart_rate[-last_s:] - bpm) <= max(2, tolerance * bpm)))


def _beats_are(times: Floats, results: Results) -> bool:
    return len(results.beat_time) == len(times) and bool(np.all(match(results.beat_time, times) >= 0))


def _counted(
    name: str, millivolts: Floats, times: Floats, sinus: bool = True, tolerance: float = RATE_TOLERANCE
) -> Trial:
    """Exactly these beats and their rate, without AF or a shock; and never `sinus` in the end, unless allowed."""
    bpm = 60 / np.diff(times).mean()

    def passes(results: Results) -> bool:
        calm = not (results.shock.any() or results.flag(AF).any()) and (
            sinus or Rhythm.sinus not in results.rhythm[-4:]
        )
        return calm and _beats_are(times, results) and _rate_is(bpm, results, tolerance)

    return Trial(name, millivolts, passes)


def _arrested(name: str, millivolts: Floats, times: Floats) -> Trial:
    """No beat after `times`, and an alarm from 6 s after the last of them to the end."""
    due = int(times.max(initial=0)) + 6
    return Trial(
        name, millivolts, lambda r: _beats_are(times, r) and np.isin(r.rhythm[due - 1 :], _ALARMS).all()
    )


def heart_rate() -> Iterator[Trial]:
    for bpm, mv, ms in product((15, 20, 30, 45, 60, 80, 120, 160, 200, 250), (0.5, 1.5, 5), (40, 80, 120)):
        seconds = max(14, 8 + 240 / bpm)

        def passes(results: Results, bpm: int = bpm) -> bool:
            return _rate_is(bpm, results) and Rhythm.asystole not in results.rhythm

        yield Trial(f"{bpm} bpm, {mv} mV, {ms} ms", triangles(train(bpm, seconds), seconds, mv, ms), passes)


def narrow_trains() -> Iterator[Trial]:
    for bpm, mv, ms in product((150, 170, 190, 205, 220), (0.5, 1.5, 5), (40, 60, 80, 100)):
        yield Trial(
            f"{bpm} bpm, {mv} mV, {ms} ms", triangles(train(bpm, 20), 20, mv, ms), lambda r: not r.shock.any()
        )


def small_complexes() -> Iterator[Trial]:
    for mv, ms, bpm, start in product((0.15, 0.2, 0.3), (40, 60, 80), (30, 60, 120), (0, 8)):
        times = train(bpm, 24)
        signal = complexes(times[times < start], 24, 1, ms) + complexes(times[times >= start], 24, mv, ms)

        def passes(results: Results, bpm: int = bpm) -> bool:
            return _rate_is(bpm, results) and Rhythm.asystole not in results.rhythm[-12:]

        yield Trial(f"{mv} mV from {start} s, {ms} ms, {bpm} bpm", signal, passes)


def tall_t_waves() -> Iterator[Trial]:
    for share, (bpm, ms), mv in product(
        (0.4, 0.8, 1.2, 1.5, 1.8), ((60, 60), (80, 100), (120, 80)), (0.5, 1)
    ):
        times = train(bpm, 15.7)
        yield _counted(
            f"T {share} of {mv} mV, {ms} ms, {bpm} bpm", complexes(times, 16, mv, ms, share), times
        )


def standstill() -> Iterator[Trial]:
    for p_mv, p_ms, mv in product((0.1, 0.18, 0.25), (80, 100, 120), (0, 0.6, 1.5)):
        atrial = train(75, 24, 0.34)
        times = atrial[: 12 * (mv > 0)] + 0.16
        signal = half_sines(atrial, 24, p_mv, p_ms) + complexes(times, 24, mv, 80)
        yield _arrested(
            f"P {p_mv} mV, {p_ms} ms, " + (f"after QRS of {mv} mV" if mv else "alone"), signal, times
        )


def heart_block() -> Iterator[Trial]:
    atrial = train(84, 29.8, 0.34)
    conducted = {
        "2:1": atrial[::2] + 0.16,
        "3:1": atrial[::3] + 0.16,
        "4:3": (atrial + 0.14 + np.resize([0, 0.08, 0.12, 0], len(atrial)))[np.arange(len(atrial)) % 4 < 3],
        "complete": train(34, 30),
    }
    for (kind, times), p_mv, p_ms, (mv, ms) in product(
        conducted.items(), (0.12, 0.25), (80, 110), ((0.6, 70), (1.2, 120))
    ):
        signal = half_sines(atrial, 30, p_mv, p_ms) + complexes(times, 30, mv, ms)
        name = f"{kind}, P {p_mv} mV, {p_ms} ms, QRS {mv} mV"
        yield _counted(name, signal, times, tolerance=0.15 if kind == "4:3" else RATE_TOLERANCE)


def pulses_alone() -> Iterator[Trial]:
    for pulse in _PULSES:
        yield _arrested("{} mV, {} ms, {}".format(*pulse), pulses(train(61, 14), 14, *pulse), np.zeros(0))


def paced_hearts() -> Iterator[Trial]:
    paced, slow = train(71, 20), train(31, 20, 0.9)
    hearts = {
        "capture": (paced - 0.09, paced, complexes(paced, 20, -1.2, 140, -0.3)),
        "atrial": (paced - 0.2, paced, complexes(paced, 20, 1, 80) + half_sines(paced - 0.14, 20, 0.15, 90)),
        "ineffective": (train(83, 20), slow, complexes(slow, 20, 1, 100)),
    }
    for (kind, (fired, times, heart)), pulse in product(hearts.items(), _PULSES):
        name = "{}, {} mV, {} ms, {}".format(kind, *pulse)
        yield _counted(name, heart + pulses(fired, 20, *pulse), times, sinus=False)


def overloading_pulses() -> Iterator[Trial]:
    for pulse in product((400, 700), (0.25, 2), FILTERS):
        signal, allowed = pulses(train(61, 14), 14, *pulse), (*_ALARMS, Rhythm.unreadable)
        yield Trial(
            "{} mV, {} ms, {}".format(*pulse), signal, lambda r, own=allowed: np.isin(r.rhythm[5:], own).all()
        )


def rate_steps() -> Iterator[Trial]:
    for bpm, mv, ms in product((120, 40), (0.5, 2), (60, 100)):
        times = np.r_[train(80, 12.4), train(bpm, 26, 11.75 + 60 / bpm)]
        yield Trial(
            f"80 to {bpm} bpm, {mv} mV, {ms} ms",
            complexes(times, 26, mv, ms),
            lambda r, to=bpm: _rate_is(to, r, last_s=5),
        )


def rate_alarms() -> Iterator[Trial]:
    step_s, allowed_s = 30, 20
    for (before, bpm), (mv, ms) in product(
        ((80, 120), (80, 40), (90, 106), (60, 46), (80, 180), (70, 25)), ((0.5, 60), (2, 100))
    ):
        steady = train(before, step_s + 0.3)
        times = np.r_[steady, train(bpm, 60, steady[-1] + 60 / bpm)]

        def passes(
            results: Results,
            kind: Kind = Kind.tachycardia if bpm > before else Kind.bradycardia,
            at: float = steady[-1],
        ) -> bool:
            events = [(each.kind, at < each.raised <= at + allowed_s, each.end) for each in results.events]
            return events == [(kind, True, None)]

        yield Trial(f"{before} to {bpm} bpm, {mv} mV, {ms} ms", complexes(times, 60, mv, ms), passes)


def flutter() -> Iterator[Trial]:
    for bpm, ratio, f_mv in product((260, 300), (3, 4), (0.15, 0.3)):
        times = train(bpm / ratio, 16)
        signal = complexes(times, 16, 1.2, 80, 0.15) + sawtooth(16, f_mv, bpm)
        yield Trial(f"{bpm} bpm at {ratio}:1, {f_mv} mV", signal, lambda r: Rhythm.sinus not in r.rhythm[6:])


def onset_of_vf() -> Iterator[Trial]:
    def passes(results: Results) -> bool:
        waiting = slice(11, int(results.shock.argmax()))
        claims = np.isin(results.rhythm[waiting], (Rhythm.sinus, Rhythm.pause)) | (
            abs(results.heart_rate[waiting] - 72) < 8
        )
        return bool(results.shock[17:].all()) and not claims.any()

    for seed, hz, start in product(range(100, 103), (4, 6), (10, 10.5)):
        signal = synthesize([("sinus", start), ("vf", 21 - start, 60 * hz)], seed=seed).signal
        yield Trial(f"{hz} Hz from {start} s, heart {seed}", signal, passes)


#: Each test: its trials, what it asks, and what the manuals of bedside monitors declare under IEC 60601-2-27.
TESTS = {
    "heart rate": (
        heart_rate,
        "15 to 250 bpm, 0.5 to 5 mV, 40 to 120 ms: right, and no asystole",
        "15 to 300 bpm, same QRS",
    ),
    "narrow trains": (narrow_trains, "150 to 220 bpm, 40 to 100 ms: no shock", None),
    "small complexes": (small_complexes, "0.15 to 0.3 mV: rate right, and no asystole", "from 0.5 mV"),
    "tall T waves": (tall_t_waves, "up to 1.8 times the R wave: not counted", "up to 1.2 mV beside 1 mV"),
    "standstill": (standstill, "P waves up to 0.25 mV: no beat, and an alarm within 6 s", None),
    "heart block": (heart_block, "second and third degree: the ventricular rate, and no AF", None),
    "pulses alone": (
        pulses_alone,
        "2 to 200 mV, 0.5 to 2 ms: no beat, and an alarm",
        "2 to 700 mV, 0.1 to 2 ms",
    ),
    "paced hearts": (paced_hearts, "the same pulses: only beats counted, and not sinus", "the same"),
    "larger pulses": (overloading_pulses, "400 and 700 mV: an alarm, or unreadable", "not counted"),
    "rate steps": (rate_steps, "80 to 120 or 40 bpm: shown within 11 s", "within 11 s"),
    "rate alarms": (rate_alarms, "a lasting step beyond a limit: one event, raised within 20 s", None),
    "flutter": (flutter, "3:1 and 4:1: not sinus", None),
    "onset of VF": (onset_of_vf, "from 2 s on, until the advice: no sinus, pause or old rate", None),
}
