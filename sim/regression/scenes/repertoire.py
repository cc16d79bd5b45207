"""The scenes. Each takes one kind of wave across the limits that the manual gives for it, from both sides."""

import numpy as np

from .sketch import BLOCKED, NORMAL, WIDE, Form, Scene, Sketch

SCENES: list[Scene] = []


def scene(function: Scene) -> Scene:
    SCENES.append(function)
    return function


def _any_form(lead: Sketch) -> Form:
    size = lead.between(0.5, 2.5) * lead.rng.choice([-1, 1])
    return Form(size, -size * lead.between(0.05, 1.2), lead.between(0.009, 0.04), p=0, t=-0.25 * size)


@scene
def rates(lead: Sketch) -> None:
    """From 15 to over 300 bpm."""
    for bpm in np.r_[np.linspace(44, 175, 190), np.linspace(175, 330, 70), np.geomspace(60, 14, 14)]:
        lead.beat(60 / bpm)


@scene
def pauses(lead: Sketch) -> None:
    """Empty, with P waves, and with hiss; ended by a single beat or by a rhythm."""
    for n, seconds in enumerate([*np.linspace(1.7, 6.6, 15), 7.5, 8.5, 10, 35]):
        lead.beats(1 if n % 4 == 3 else 4, lead.between(0.6, 1.4))
        if n % 3 == 1:
            lead.beats(int(seconds / 0.8) - 1, 0.8, BLOCKED._replace(p=lead.between(0.12, 0.3)))
            seconds = seconds % 0.8 + 0.8
        elif n % 3 == 2:
            lead.hiss(seconds, lead.between(0.02, 0.25))
        lead.beat(seconds)


@scene
def ectopy(lead: Sketch) -> None:
    """Early and late beats of more forms than the Hamming network holds, bigeminy, and a change of the normal form."""
    forms = [WIDE, NORMAL._replace(p=-0.1), *(_any_form(lead) for _ in range(8))]
    for normal in NORMAL, Form(-0.8, 0.4, 0.014), NORMAL._replace(width=0.022):
        for _ in range(18):
            lead.beats(int(lead.rng.integers(1, 5)), 0.75, normal)
            lead.beat(early := lead.between(0.3, 0.9), forms[int(lead.between(1, len(forms) + 1)) - 1])
            lead.rest(max(0.75 - early, 0) * lead.chance(0.7))


@scene
def runs(lead: Sketch) -> None:
    """Ventricular runs of each length and rate, some with a capture beat, some ending in a pause."""
    lead.beats(12)
    for n, bpm in enumerate(lead.rng.permutation(np.linspace(85, 210, 22))):
        form = WIDE._replace(width=lead.between(0.02, 0.04))
        lead.beats(2 + n % 7, 60 / bpm, form, 0.06)
        if n % 2:
            lead.beat(0.5)
            lead.beats(n % 5, 60 / bpm, form)
        lead.rest(3.5 * (n % 6 == 5))
        lead.beats(4)


@scene
def irregularity(lead: Sketch) -> None:
    """AF that comes and goes, fast and slow, and is cut short by all that makes the core forget it."""
    for n in range(8):
        interval, form = lead.between(0.45, 1.2), NORMAL._replace(p=0.1 * (n % 3 == 2))
        lead.beats(22, interval, form, lead.between(0.08, 0.45))
        match n % 4:
            case 0:
                lead.beats(14, interval)
            case 1:
                lead.beats(8, 0.33, WIDE)
            case 2:
                lead.hold(2, valid=False)
            case _:
                lead.rest(6)


@scene
def small_waves(lead: Sketch) -> None:
    """Complexes that shrink to nothing, sharp and blunt, among P waves of their size."""
    for n in range(14):
        form = NORMAL._replace(width=lead.between(0.008, 0.022)).times(lead.between(0.07, 0.45))
        lead.beats(3 * (n % 3 == 0))
        lead.hiss(10, lead.between(0.002, 0.015))
        for _ in range(12):
            p_wave = BLOCKED._replace(p=lead.between(0.08, 0.4), p_width=lead.between(0.011, 0.03))
            other = p_wave if n % 2 else _any_form(lead).times(0.17)
            lead.beat(0.8, other if lead.chance(0.35) else form)


@scene
def block(lead: Sketch) -> None:
    """P waves from the start, then 2:1 block and standstill behind complexes of falling size."""
    for size in 0, 1.5, 0.6, 0.35, 0.25, 0.2, 0.3, 3, 0.5:
        p_wave = BLOCKED._replace(p=lead.between(0.12, 0.3), p_width=lead.between(0.012, 0.02))
        for _ in range(5):
            lead.beat(0.7, NORMAL.times(size)._replace(p=p_wave.p, p_width=p_wave.p_width))
            lead.beat(0.7, p_wave)
        lead.beats(8, 0.7, p_wave)


@scene
def t_waves(lead: Sketch) -> None:
    """Tall, steep and late ones, up to those that pass for a beat or fire the R pulse."""
    for _ in range(45):
        form = NORMAL._replace(
            t=lead.between(0.4, 2), t_width=lead.between(0.016, 0.07), t_delay=lead.between(0.19, 0.48)
        )
        lead.beats(2, 0.9, form)
        lead.beats(1, 0.9)


@scene
def pacing(lead: Sketch) -> None:
    """Pulses of each size and width, in one chamber or two, with and without capture."""
    for n in range(24):
        size, width = lead.between(0.08, 12), lead.between(0.0015, 0.0055)
        lead.hiss(5, lead.between(0.002, 0.03))
        form = (BLOCKED._replace(p=0), WIDE.times(lead.between(0.1, 1)), NORMAL)[n % 3]
        for _ in range(6):
            lead.beat(lead.between(0.8, 0.9), form)
            lead.wave(-0.05, size, width)
            if n % 4 == 0:
                lead.wave(-0.05 - lead.between(0.01, 0.2), size * lead.between(0.3, 1), width)
        lead.beats(3 * (n % 5 == 4))


@scene
def fibrillation(lead: Sketch) -> None:
    """VF from fine to coarse, slow to fast and orderly to wild, between other rhythms."""
    for n, mv in enumerate(lead.rng.permutation(np.geomspace(0.05, 2, 14))):
        lead.beats(5 * (n % 4 != 3), lead.between(0.45, 1))
        lead.fibrillate(lead.between(4, 11), mv, lead.between(2.5, 9), lead.between(0.2, 1.5))
        lead.rest(5 * (n % 5 == 2))


@scene
def trains(lead: Sketch) -> None:
    """Fast complexes from narrow to wide, with and without a flat line between them, and broken by odd ones."""
    for width in lead.rng.permutation(np.linspace(0.012, 0.036, 20)):
        form = Form(lead.between(1, 4), lead.between(0.01, 0.4), width, p=0, t=lead.between(0.01, 0.6))
        interval = lead.between(0.25, 0.8)
        for _ in range(int(5 / interval)):
            lead.beat(
                interval, form._replace(s=-form.r * lead.between(0.1, 1)) if lead.chance(0.15) else form
            )
        lead.fibrillate(lead.between(0.1, 2), 0.3, 4)


@scene
def interference(lead: Sketch) -> None:
    """Hum, muscle noise and motion of each size, on beats and in place of them."""
    for n in range(24):
        if n % 3 == 0:
            lead.tone(4, lead.between(0.1, 3), lead.between(8, 60))
        else:
            lead.hiss(4, lead.between(0.04, 0.8), round(lead.between(1, 25)))
        lead.beats(5, 0.8, BLOCKED if n % 4 == 3 else NORMAL)
        lead.beats(2)


@scene
def overloads(lead: Sketch) -> None:
    """Steps up to the rails, a lead that sticks, and gaps, some of which begin inside a ventricular beat."""
    for n, mv in enumerate(np.geomspace(3, 400, 10)):
        lead.beats(5)
        lead.rest(0.3)
        lead.step(mv)
        lead.rest(0.02)
        lead.hold(lead.between(0.1, 0.9))
        lead.step(-mv)
        lead.beats(7)
        lead.beat(0.5, WIDE)
        lead.rest(0.02 * n)
        lead.hold(lead.between(0.3, 0.9) if n % 2 else lead.between(1, 2.5), valid=n % 2 == 1)


@scene
def slow_waves(lead: Sketch) -> None:
    """Slow waves around the threshold of the `band` method, and faint ones around that of asystole."""
    for _ in range(30):
        lead.hiss(seconds := lead.between(1.5, 4), 0.02)
        lead.fibrillate(seconds, lead.between(0.4, 1.6), lead.between(0.7, 6), 0.5)
    for _ in range(14):
        lead.wave(2.5, lead.between(0.01, 0.1), 0.01)
        lead.fibrillate(5, lead.between(0.04, 0.3), lead.between(0.7, 5), 0.5)
