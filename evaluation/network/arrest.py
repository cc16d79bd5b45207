"""What the arrest network learns from: hearts in and out of arrest, about half of them under made-up compressions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import signal

from ...golden.config import ANALYSIS_HZ, INPUT_HZ, Config
from ...golden.formats import Floats
from ...golden.kernel import entry, words
from ...golden.network import arrest
from ...golden.network.layout import ARREST
from ...golden.network.unit import NetworkUnit
from ...golden.rhythm import core
from ...golden.rhythm.arrest import comb, watch
from ...golden.rhythm.lead import samples
from ...golden.rhythm.lead.state import Lead
from ...golden.rhythm.signal import levels
from ..rhythm.probe import steps_of
from .episodes import Episode, Heart
from .examples import OPEN, Examples, settled, truths
from .simulation import regular_vf, simulated, spread
from .variation import compressed, disturbed, varied

#: Each kind's share of the episodes, and how many of them get compressions.
_KINDS = {
    "vf": (20, 0.6),
    "strip": (12, 0.6),
    "vt": (7, 0.2),
    "regular": (10, 0.3),
    "asystole": (13, 0.9),
    "sick": (16, 0.65),
    "agonal": (11, 0.65),
    "any": (24, 0.45),
    "noisy": (5, 0),
    "short": (8, 0.3),
    "made up": (11, 0.45),
}
_GRAVE = (Heart.vf, Heart.rapid_vt, Heart.slow_vt)
_ORGANISED = (Heart.unshockable, Heart.not_af, Heart.not_sinus, Heart.af, Heart.flutter, Heart.paced)
_SECONDS = 20
#: An artefact of this share of the heart's own RMS must be known. A fainter one is taught neither way.
_PLAIN = 0.45
#: How many seconds a yes, and a no, must have lasted before it is asked for.
_COMPRESSIONS_S, _SHOCK_S = (2.2, 1.2), (2, 2)
_WAVE, _FEATURES = ARREST.samples * ARREST.channels, ARREST.feature_count


def _holding(sources: Sequence[Episode], *hearts: Heart) -> list[Episode]:
    """Each run of these `hearts` that is long enough, with a little before it."""
    parts = []
    for source in sources:
        edges = np.flatnonzero(np.diff(np.isin(source.heart, hearts), prepend=False, append=False)).reshape(
            -1, 2
        )
        runs = [(max(start - 2 * INPUT_HZ, 0), stop) for start, stop in edges if stop - start >= 8 * INPUT_HZ]
        parts += [source.part(start, stop - start) for start, stop in runs[:4]]
    return parts


def _looped(strip: Episode) -> Episode:
    """A strip of VF played forwards, backwards and forwards again."""
    millivolts = np.concatenate([strip.millivolts, strip.millivolts[..., ::-1], strip.millivolts], -1)
    return replace(strip, millivolts=millivolts, heart=np.tile(strip.heart, 3))


def _through_pads(episode: Episode, rng: Generator) -> Episode:
    """Defibrillators pass a narrow band."""
    band = signal.butter(2, (spread(rng, 0.3, 2), rng.uniform(18, 35)), "bandpass", fs=INPUT_HZ, output="sos")
    levelled = np.cumsum(np.nan_to_num(np.diff(episode.millivolts, prepend=np.nan)))
    return replace(episode, millivolts=signal.sosfilt(band, levelled))


def episodes(
    sources: Mapping[str, Sequence[Episode]], noises: Sequence[Floats], seconds: float, rng: Generator
) -> Iterator[Episode]:
    every = [each for own in sources.values() for each in own]
    long = [each for each in every if len(each.heart) > 60 * INPUT_HZ]
    pools = {
        "vf": _holding(long, Heart.vf),
        "strip": [
            _looped(each)
            for each in every
            if len(each.heart) < 20 * INPUT_HZ and np.all(each.heart == Heart.vf)
        ],
        "vt": _holding(long, Heart.rapid_vt, Heart.slow_vt),
        "noisy": [each for each in every if each.heart[0] == Heart.noisy],
        # Most patients are in short recordings, many of them held in shaking hands.
        "short": [each for each in every if not each.marked and each.heart[0] != Heart.vf],
        # The other rhythms of patients who have VF or VT are the widest and fastest.
        "sick": _holding(
            [each for each in long if np.isin(each.heart[::INPUT_HZ], _GRAVE).any()], *_ORGANISED
        ),
    }
    databases, shares = list(sources.values()), np.array([share for share, _ in _KINDS.values()])
    while seconds > 0:
        kind = str(rng.choice(list(_KINDS), p=shares / shares.sum()))
        pool = pools[kind] if kind in pools else databases[int(rng.integers(len(databases)))]
        if kind == "regular":
            episode = regular_vf(rng, _SECONDS * INPUT_HZ)
        elif kind == "asystole":
            episode = simulated(rng, str(rng.choice(["flat", "flat", "standstill"])))
        elif kind == "made up" or not pool:
            episode = simulated(
                rng, str(rng.choice(["vf", "vf", "vt", "vt", "slow", "third degree", "fast", "paced"]))
            )
        else:
            source = pool[int(rng.integers(len(pool)))]
            episode = varied(source, _SECONDS, rng)
            if kind in ("vf", "strip") and rng.random() < 0.25:
                episode = episode.part(0, _SECONDS * INPUT_HZ, spread(rng, 1.1, 1.6))
            if (
                kind == "agonal"
                and not np.isin(episode.heart, (Heart.vf, Heart.rapid_vt, Heart.unknown)).any()
            ):
                # A dying heart's complexes are slow and wide.
                episode = episode.part(0, _SECONDS * INPUT_HZ, spread(rng, 0.35, 0.9))
        if len(episode.heart) < 4 * INPUT_HZ:
            continue
        episode = disturbed(episode, noises, rng, 0.25 if kind == "any" else 0.06)
        if rng.random() < _KINDS[kind][1]:
            episode = compressed(episode, rng)
        seconds -= len(episode.heart) / INPUT_HZ
        yield _through_pads(episode, rng) if rng.random() < 0.4 else episode


@entry
def _follow(s: Any, c: Any, t: Any, unit: Any, steps: Any, shown: Any, awake: Any) -> None:
    """The part of the core that the arrest network's inputs depend on."""
    for second in range(len(awake)):
        for n in range(second * ANALYSIS_HZ, (second + 1) * ANALYSIS_HZ):
            samples.follow_step(s, c, steps[2 * n])
            samples.follow_step(s, c, steps[2 * n + 1])
            levels.tick(s.levels, s.trace.newest)
        levels.close_second(s.levels)
        awake[second] = watch.wakes(s.watch, t, s.levels)
        if awake[second]:
            comb.cancel(s.comb, s.trace, 0)
            arrest.ask(s.arrest_network, s.arrest_workspace, unit, s.comb)
            for k in range(_WAVE):
                shown[second, k] = words(s.arrest_workspace)[k]
            for k in range(_FEATURES):
                shown[second, _WAVE + k] = s.arrest_workspace.features[k]
        levels.start_second(s.levels)


def observe(material: Iterator[Episode], config: Config) -> Examples:
    """A row for each second in which the network would be awake."""
    fixed, parts = (
        (core.RhythmConstants.of(config), core.RhythmTable.filled({}), NetworkUnit.holding(None)),
        [],
    )
    for episode in material:
        count = len(episode.heart) // INPUT_HZ
        shown, awake = np.zeros((count, ARREST.words), np.int16), np.zeros(count, bool)
        _follow(Lead.new(), *fixed, steps_of(episode.millivolts), shown, awake)
        pressed = np.zeros(len(episode.heart)) if episode.pressed is None else episode.pressed
        on = np.select([pressed >= _PLAIN, pressed > 0], [1, OPEN], 0)
        shock = truths(episode)[:, 0]
        answers = np.column_stack(
            [
                settled(on[INPUT_HZ // 10 - 1 :: INPUT_HZ // 10], count, *_COMPRESSIONS_S),
                settled(shock, count, *_SHOCK_S),
            ]
        ).astype(np.int8)
        first = awake & ~np.r_[False, awake[:-1]]
        parts.append(Examples(shown, answers, np.zeros(count, np.float32), first)[awake])
    return Examples.join(parts)
