"""The scenes. Each takes one kind of wave across the limits that the manual gives for it, from both sides."""

from collections.abc import Callable

import numpy as np

from ....golden.rhythm.arrest.watch import NONE, SOME
from .sketch import BLOCKED, NORMAL, WIDE, Form, Scene, Sketch

SCENES: list[Scene] = []
#: The names of the variants that play each scene.
CASTS: dict[Scene, tuple[str, ...]] = {}


def scene(*cast: str) -> Callable[[Scene], Scene]:
    """`retuned` plays every scene, and these variants too."""

    def enter(function: Scene) -> Scene:
        SCENES.append(function)
        CASTS[function] = "retuned", *cast
        return function

    return enter


def _any_form(lead: Sketch) -> Form:
    size = lead.between(0.5, 2.5) * lead.rng.choice([-1, 1])
    return Form(size, -size * lead.between(0.05, 1.2), lead.between(0.009, 0.04), p=0, t=-0.25 * size)


@scene("probing", "ungated -2", "default")
def rates(lead: Sketch) -> None:
    """From 15 to over 300 bpm."""
    for bpm in np.r_[np.linspace(44, 175, 190), np.linspace(175, 330, 70), np.geomspace(60, 14, 14)]:
        lead.beat(60 / bpm)


@scene("probing", "ungated -2", "default")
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


@scene("probing", "default")
def ectopy(lead: Sketch) -> None:
    """Early and late beats of more forms than the Hamming network holds, bigeminy, and a change of the normal form."""
    forms = [WIDE, NORMAL._replace(p=-0.1), *(_any_form(lead) for _ in range(8))]
    for normal in NORMAL, Form(-0.8, 0.4, 0.014), NORMAL._replace(width=0.022):
        for _ in range(18):
            lead.beats(int(lead.rng.integers(1, 5)), 0.75, normal)
            lead.beat(early := lead.between(0.3, 0.9), forms[int(lead.between(1, len(forms) + 1)) - 1])
            lead.rest(max(0.75 - early, 0) * lead.chance(0.7))


@scene("probing", "ungated -2", "eager")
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


@scene("probing", "default")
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


@scene("probing", "default")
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


@scene("probing", "eager")
def block(lead: Sketch) -> None:
    """P waves from the start, then 2:1 block and standstill behind complexes of falling size."""
    for size in 0, 1.5, 0.6, 0.35, 0.25, 0.2, 0.3, 3, 0.5:
        p_wave = BLOCKED._replace(p=lead.between(0.12, 0.3), p_width=lead.between(0.012, 0.02))
        for _ in range(5):
            lead.beat(0.7, NORMAL.times(size)._replace(p=p_wave.p, p_width=p_wave.p_width))
            lead.beat(0.7, p_wave)
        lead.beats(8, 0.7, p_wave)


@scene("probing")
def t_waves(lead: Sketch) -> None:
    """Tall, steep and late ones, up to those that pass for a beat or fire the R pulse."""
    for _ in range(45):
        form = NORMAL._replace(
            t=lead.between(0.4, 2), t_width=lead.between(0.016, 0.07), t_delay=lead.between(0.19, 0.48)
        )
        lead.beats(2, 0.9, form)
        lead.beats(1, 0.9)


@scene("probing", "eager")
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


@scene("probing", "ungated +2", "eager", "default")
def fibrillation(lead: Sketch) -> None:
    """VF from fine to coarse, slow to fast and orderly to wild, between other rhythms."""
    for n, mv in enumerate(lead.rng.permutation(np.geomspace(0.05, 2, 14))):
        lead.beats(5 * (n % 4 != 3), lead.between(0.45, 1))
        lead.fibrillate(lead.between(4, 11), mv, lead.between(2.5, 9), lead.between(0.2, 1.5))
        lead.rest(5 * (n % 5 == 2))


@scene("probing", "ungated +2", "eager")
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


@scene("probing", "eager", "default")
def interference(lead: Sketch) -> None:
    """Hum, muscle noise and motion of each size, on beats and in place of them."""
    for n in range(24):
        if n % 3 == 0:
            lead.tone(4, lead.between(0.1, 3), lead.between(8, 60))
        else:
            lead.hiss(4, lead.between(0.04, 0.8), round(lead.between(1, 25)))
        lead.beats(5, 0.8, BLOCKED if n % 4 == 3 else NORMAL)
        lead.beats(2)


@scene("probing", "ungated +2", "ungated -2", "eager")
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


@scene("probing", "ungated -2", "eager")
def slow_waves(lead: Sketch) -> None:
    """Slow waves around the threshold of the `band` method, and faint ones around that of asystole."""
    for _ in range(30):
        lead.hiss(seconds := lead.between(1.5, 4), 0.02)
        lead.fibrillate(seconds, lead.between(0.4, 1.6), lead.between(0.7, 6), 0.5)
    for _ in range(14):
        lead.wave(2.5, lead.between(0.01, 0.1), 0.01)
        lead.fibrillate(5, lead.between(0.04, 0.3), lead.between(0.7, 5), 0.5)


@scene("pressed", "ungated -2")
def losses(lead: Sketch) -> None:
    """Dropouts up to a flat line, far apart and in a row; clipping at each distance; an amplifier that settles."""
    for seconds in 0.5, 0.58, 0.63, 1.5, 4.6, 4.9, 8:
        lead.beats(7)
        lead.hold(seconds)
    for count in 8, 1, 1, 1, 1, 3:
        lead.beats(count)
        lead.hold(0.8)
    for seconds in 0.1, 0.16:  # only the second passes for a generator's
        lead.beats(6)
        lead.hold(seconds)
        lead.beats(1)
        lead.hold(1)
    for mv, seconds in (1.1, 0.4), (-1.6, 0.18), (1.7, 0.24), (-3, 2), (2.5, 6):
        lead.beats(5, 0.7)
        lead.rest(0.45)
        lead.step(mv)
        lead.rest(0.02)
        lead.hold(seconds)
        lead.step(-mv)
    for mv, time_constant in (5, 0.4), (9, 0.5), (14, 0.3), (40, 1), (300, 1):
        lead.beats(6, 0.7, NORMAL._replace(width=lead.between(0.009, 0.02)))
        lead.settle(mv, time_constant)
        lead.beats(4)


@scene("probing", "eager")
def racing(lead: Sketch) -> None:
    """An infant's complexes, from tiny to plain and from 120 to 420 bpm, steady and not."""
    for n, bpm in enumerate([120, 150, 220, 270, 295, 315, 360, 420, 310, 200, 145, 128, 240, 330]):
        form = Form(width=0.005, p=0.05, t=0.1).times((1, 0.04, 0.3, 0.12, 0.07)[n % 5])
        lead.beats(bpm // 10, 60 / bpm, form, 0.15 if n % 4 == 2 else 0.01)
        lead.rest(1.2 * (n % 3 == 0))


@scene("ungated -2", "default")
def patterns(lead: Sketch) -> None:
    """Bigeminy and trigeminy, short and long, that start, stumble and end; and a run of over a hundred beats."""
    lead.beats(10, 0.7)
    for normal, rounds in (1, 2), (1, 4), (2, 3), (1, 12), (2, 10), (3, 3), (1, 5), (2, 5):
        for _ in range(rounds):
            lead.beats(normal, 0.7)
            lead.beat(0.45, WIDE)
            lead.rest(0.2)
        lead.beats(int(lead.rng.integers(2, 7)), 0.7)
    for interval in np.linspace(0.4, 0.33, 104):
        lead.beat(interval, WIDE._replace(width=0.024))
    lead.beats(6)


@scene("pressed", "default")
def compressions(lead: Sketch) -> None:
    """Faint to strong and slow to fast, on VF, beats and asystole, with pauses and shocks. Nothing is told."""
    for n, per_minute in enumerate(lead.rng.permutation(np.linspace(75, 145, 12))):
        lead.compress(seconds := 2 + 7 * (n % 5 != 1), lead.between(0.15, 2), per_minute)
        if n % 3 == 0:
            lead.fibrillate(seconds + 4, lead.between(0.15, 0.8), 5)
            lead.settle(40 * (n % 2), 0.3)
        elif n % 3 == 1:
            lead.beats(round((seconds + 6) / 0.8))
        else:
            lead.rest(seconds + 2 + n % 7)
    lead.beats(30)
    lead.compress(8, 1, 110)
    lead.beats(12)


@scene("pressed", "default")
def told_compressions(lead: Sketch) -> None:
    """A design tells of them: rightly, at a wrong or an impossible rate, without one, and not at all."""
    for n, word in enumerate([110, 70, SOME, 160, NONE, 69, 95, 161, 128, NONE]):
        lead.tell(7, word)
        lead.compress(7 * (n != 6), lead.between(0.3, 1.5), lead.between(90, 125))
        if n % 2:
            lead.beats(5)
            lead.hold(0.8 * (n % 4 == 1), valid=False)
            lead.beats(8)
        else:
            lead.fibrillate(11, lead.between(0.2, 0.8) * (n != 6), 5)


def _together(leads: list[Sketch], count: int, interval: float, *forms: Form, scatter: float = 0.02) -> None:
    for _ in range(count):
        drawn = interval * leads[0].between(1 - scatter, 1 + scatter)
        for lead, form in zip(leads, forms, strict=True):
            lead.beat(drawn, form)


def _align(leads: list[Sketch]) -> None:
    for lead in leads:
        lead.now = max(each.now for each in leads)


_SILENT, _SIDEWAYS = BLOCKED._replace(p=0), Form(-0.8, 0.4, 0.014)


@scene("pressed")
def spoilt_leads(lead: Sketch) -> None:
    """Two leads, of which each in turn is noisy, silent, flat, off, fibrillating or compressed; and then both."""
    leads = [lead, lead.beside()]
    for n in range(12):
        _together(leads, 7, 0.7, NORMAL, _SIDEWAYS.times(0.2 if n in (9, 10) else 1))
        spoilt, other = leads[n % 2], leads[1 - n % 2]
        match n:
            case 0 | 1:
                spoilt.hiss(5, 0.2 + 0.2 * n, 8)
            case 2:
                spoilt.rest(7)
            case 3 | 10:
                spoilt.hold(9)
            case 4:
                spoilt.hold(6, valid=False)
            case 5:
                spoilt.fibrillate(7, 0.8, 5)
            case 6:  # the first lead is still on probation
                other.rest(6)
            case 7:
                for each in leads:
                    each.fibrillate(7, 0.7, 5)
            case 8:
                for each in leads:
                    each.compress(9, 1, 110)
                    each.hiss(11, 0.004)  # a wholly flat second has poles of rounding noise
                    each.rest(11)
            case 9:
                for each in leads:
                    each.hold(4.5, valid=False)
            case _:
                other.hiss(8, 0.5)
                spoilt.hiss(8, 0.004)
                for each in leads:
                    each.rest(8)
        other.beats(int(max(spoilt.now - other.now, 0) / 0.7) * (n != 10), 0.7)
        _align(leads)


@scene()
def returning_leads(lead: Sketch) -> None:
    """A lead that was given up comes back at any time in a second, beside VF, silence or a fast heart."""
    leads = [lead, lead.beside()]
    for each in leads:
        each.hiss(150, 0.004)
    for n in range(9):
        _together(leads, 6, 0.7, NORMAL, _SIDEWAYS)
        gone, other = leads[n % 2], leads[1 - n % 2]
        gone.hold(lead.between(6, 7), valid=False)
        gone.beats(4, 0.7)
        match n % 3:
            case 0:
                other.fibrillate(9, 0.8, 5)
            case 1:
                other.rest(9)
            case _:
                other.beats(25, 0.36)
        _align(leads)


@scene("probing")
def differing_leads(lead: Sketch) -> None:
    """Three leads of unlike clarity, whose complexes come apart, are missing, or disagree on ectopy, VT and AF."""
    leads = [lead, lead.beside(), lead.beside()]
    usual = NORMAL, _SIDEWAYS, NORMAL.times(0.6)
    for each, mv in zip(leads, (0.02, 0.035, 0.05), strict=True):
        each.hiss(120, mv, 3)
    _together(leads, 8, 0.7, *usual)
    for n, delay in enumerate(np.linspace(0.05, 0.26, 12)):
        leads[n % 3].rest(delay)
        _together(leads, 1, 0.7, *(_SILENT if m == (n + 1) % 3 and n % 2 else usual[m] for m in range(3)))
        _align(leads)
        _together(leads, 1, 0.7, *(WIDE if n + 1 >> m & 1 else usual[m] for m in range(3)))
        _together(leads, 1, 0.7, *(usual[m] if m == n % 3 else _SILENT for m in range(3)))
    for n in range(3):
        _together(leads, 4, 0.7, *usual)
        _together(leads, 2, 0.33, WIDE, WIDE, WIDE)
        _together(leads, 1, 0.33, *(WIDE if m == n else usual[m] for m in range(3)))
    _together(leads, 36, 0.6, *(form._replace(p=0) for form in usual), scatter=0.35)
    _together(leads, 16, 0.18, *(Form(width=0.005, p=0),) * 3, scatter=0.01)
