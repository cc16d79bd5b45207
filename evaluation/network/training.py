"""Fitting the networks.

The arrest network sees only the trace, and is fitted apart, so that a change to it leaves the others as they are.
What those are shown depends on their earlier decisions. So their fitting alternates with running the fixed model on
fresh episodes: first under the rules, then under the networks so far.
"""

import importlib.util
import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from ...common.errors import InputError
from ...common.parallel import spread
from ...golden.config import INPUT_HZ, Config
from ...golden.formats import Floats
from ...golden.model import Model
from ...golden.network.layout import ARREST, BEAT, SECOND
from ...golden.network.settings import Layer, Networks
from ...records.opening.reader import open_recording
from ..annotations import record_name
from ..rhythm.cases import database
from ..shock.cases import NOISE_STRESS
from . import arrest
from .episodes import Episode, Heart, read_source
from .examples import Examples, Observer
from .simulation import simulated
from .variation import compressed, disturbed, varied

log = logging.getLogger(__name__)

_SHARES = np.repeat([1, 1 / 2, 1 / 4, 1 / 8, 1 / 16], [6, 8, 6, 6, 6])
BEAT_LAYERS = (
    Layer(kind="convolution", outputs=12, kernel=12, stride=4),
    Layer(kind="convolution", outputs=16, kernel=4, stride=2),
    Layer(kind="dense", outputs=48, features=True),
    Layer(kind="dense", outputs=32),
    Layer(kind="dense", outputs=len(BEAT.outputs), relu=False),
)
SECOND_LAYERS = (
    Layer(kind="convolution", outputs=8, kernel=8, stride=3),
    Layer(kind="convolution", outputs=12, kernel=4, stride=3),
    Layer(kind="convolution", outputs=12, kernel=4, stride=3),
    Layer(kind="dense", outputs=48, features=True),
    Layer(kind="dense", outputs=len(_SHARES)),
    Layer(kind="average", outputs=len(_SHARES)).filled(_SHARES, 0 * _SHARES),
    Layer(kind="dense", outputs=24),
    Layer(kind="dense", outputs=len(SECOND.outputs), relu=False),
)
_ARREST_SHARES = np.repeat([1, 1 / 2, 1 / 4, 1 / 8], [8, 8, 5, 3])
ARREST_LAYERS = (
    Layer(kind="convolution", outputs=12, kernel=8, stride=4),
    Layer(kind="convolution", outputs=20, kernel=3, stride=2),
    Layer(kind="convolution", outputs=16, kernel=3, stride=2),
    Layer(kind="dense", outputs=44, features=True),
    Layer(kind="dense", outputs=len(_ARREST_SHARES)),
    Layer(kind="average", outputs=len(_ARREST_SHARES)).filled(_ARREST_SHARES, 0 * _ARREST_SHARES),
    Layer(kind="dense", outputs=20),
    Layer(kind="dense", outputs=len(ARREST.outputs), relu=False),
)
_ARREST_COSTS = ((1, 1), (1, 1))
#: Seconds of episodes for the arrest network, and its steps.
ARREST_ROUND = (1_000_000, 50_000)
#: The share of the others' episodes that get compressions, and of these the share in which they are known.
_COMPRESSED, _KNOWN = 0.05, 0.7
#: For each output: what a wrong yes costs, and a wrong no. The later outputs of a beat only inform the second's.
_BEAT_COSTS = ((2, 2), (1.5, 1.5), (1, 1), (0.5, 0.5), (0.2, 0.2), (0.15, 0.15), (0.4, 0.4), (0.1, 0.1))
_SECOND_COSTS = ((3.2, 4), (1.5, 1.5), (0.5, 0.5), (0.8, 0.8), (0.7, 0.7), (0.3, 0.3))
#: For each network: what is added at the end to the log odds of its first outputs, to set their operating points.
SHIFTS = {"beat": (0.25, 0.125, -0.75), "second": (0, 0.125, 0.75, -0.125, 1), "arrest": (0.25, -1.5)}
#: Few patients have VF, so on new ones the network is surer of shock advice than it should be.
_TRUST = 0.6

#: Each database's share of the seconds, how long its episodes are, and how many of them get noise.
_MIX = {
    "mitdb": (13, 60, 0.3),
    "svdb": (19, 60, 0.25),
    "qtdb": (3, 45, 0.5),
    "nsrdb": (1.5, 45, 0.5),
    "cpsc2021": (1.5, 60, 0.2),
    "cudb": (6, 45, 0.15),
    "vfdb": (6, 45, 0.15),
    "challenge2015": (3, 30, 0.05),
    "challenge2017": (20, 60, 0.05),
    "benini": (2.5, 10, 0.1),
    "aftdb": (1.5, 60, 0.2),
    "chapman": (8, 10, 0.25),
    "ptbxl": (7, 10, 0.25),
    "mimic_perform_af": (2.5, 60, 0.2),
}
_OTHER, _SIMULATED = (10, 60, 0.3), 22
#: Recordings of these are rare, and are drawn this many times as often.
_RARE = {Heart.af: 2.5, Heart.flutter: 3, Heart.noisy: 1.5}
#: Each round's seconds of episodes, and then its steps for the beat network and for the second's.
ROUNDS = ((200_000, 2_000, 0), (500_000, 8_000, 1_500), (700_000, 30_000, 0), (900_000, 0, 22_000))
#: No second of the records is drawn more often than this in a round, so few records train quickly.
_MOST_USES = 4
#: The second's network learns from this many successive seconds at a time.
_STRETCH_S = 40


@dataclass(frozen=True)
class Material:
    #: The sources of each database.
    sources: dict[str, list[Episode]]
    #: Recorded noise of about unit size.
    noises: list[Floats]

    def episodes(self, seconds: float, rng: Generator) -> Iterator[Episode]:
        mix = {name: _MIX.get(name, _OTHER) for name in self.sources}
        per_share = seconds / (_SIMULATED + sum(share for share, _, _ in mix.values()))
        for name, (share, longest_s, noise) in mix.items():
            sources, left = self.sources[name], share * per_share * INPUT_HZ
            chances = np.array([_RARE.get(each.heart[0], 1) if len(sources) > 100 else 1 for each in sources])
            for n in rng.choice(len(sources), int(left / INPUT_HZ) + 1, p=chances / chances.sum()):
                yield (episode := disturbed(varied(sources[n], longest_s, rng), self.noises, rng, noise))
                if (left := left - len(episode.heart)) <= 0:
                    break
        left = _SIMULATED * per_share * INPUT_HZ
        while left > 0:
            yield (episode := disturbed(simulated(rng), self.noises, rng, 0.12))
            left -= len(episode.heart)


def read_noise(record: Path) -> Floats:
    """The last channel, so that the first stays unheard for tests."""
    noise = np.nan_to_num(open_recording(record).leads[-1].read(INPUT_HZ))
    slow = np.convolve(noise, np.ones(INPUT_HZ) / INPUT_HZ, "same")
    return (noise - noise.mean()) / max(np.std(noise - slow), np.std(noise) / 4, 1e-9)


def observe(
    material: Material, seconds: float, model: Model, config: Config, rng: Generator
) -> list[Examples]:
    observer = Observer(model, config)
    pairs = [
        observer(
            compressed(episode, rng) if rng.random() < _COMPRESSED else episode,
            flush=rng.random() < 0.3,
            tell=rng.random() < _KNOWN,
        )
        for episode in material.episodes(seconds, rng)
        if len(episode.heart) >= 2 * INPUT_HZ
    ]
    return [Examples.join(each) for each in zip(*pairs, strict=True)]


def _fit_arrest(material: Material, config: Config, effort: float, rng: Generator) -> tuple[Layer, ...]:
    from .fitting import Fitter, Plan

    seconds, steps = ARREST_ROUND
    log.info("networks: compressions")
    examples = arrest.observe(
        arrest.episodes(material.sources, material.noises, seconds * effort, rng), config
    )
    fitter = Fitter(Plan(ARREST, ARREST_LAYERS, _ARREST_COSTS, 28, 12), examples, rng)
    fitter.fit(examples, np.where(examples.first, 6.0, 1.0), round(steps * effort))
    return fitter.layers()


def fit(material: Material, base: Model, config: Config, effort: float = 1) -> Networks:
    os.environ.setdefault("JAX_PLATFORMS", "cpu")  # seeded results hold for one kind of device
    from .fitting import Fitter, Plan

    recorded = sum(len(each.heart) for sources in material.sources.values() for each in sources) / INPUT_HZ
    effort = min(effort, max(_MOST_USES * recorded / ROUNDS[-1][0], 0.02))
    rng, model, seen = np.random.default_rng(0), base.replace(networks=None), []
    fitters: list[Fitter] = []
    for number, (seconds, beat_steps, second_steps) in enumerate(ROUNDS, 1):
        log.info(f"networks: round {number} of {len(ROUNDS)}")
        of_beats, of_seconds = observe(material, seconds * effort, model, config, rng)
        fitters = fitters or [
            Fitter(Plan(BEAT, BEAT_LAYERS, _BEAT_COSTS, 512), of_beats, rng),
            Fitter(Plan(SECOND, SECOND_LAYERS, _SECOND_COSTS, 14, _STRETCH_S), of_seconds, rng),
        ]
        if beat_steps:
            seen = [Examples.join([*seen, of_beats])]
            fitters[0].fit(seen[0], _beat_chances(seen[0]), round(beat_steps * effort))
        if second_steps:
            fitters[1].fit(of_seconds, _second_chances(of_seconds), round(second_steps * effort))
        model = model.replace(networks=Networks(beat=fitters[0].layers(), second=fitters[1].layers()))
    assert model.networks
    of_arrest = _fit_arrest(material, config, effort, np.random.default_rng(1))
    return _tempered(model.networks.replace(arrest=of_arrest))


def _tempered(networks: Networks) -> Networks:
    """With `_TRUST` times the correction to the codebook's score, and then the `SHIFTS`."""
    for name, shifts in SHIFTS.items():
        *hidden, last = getattr(networks, name)
        weights, biases = last.real
        if name == "second":
            weights[0], biases[0] = _TRUST * weights[0], _TRUST * biases[0]
        biases[: len(shifts)] += shifts
        networks = networks.replace(**{name: (*hidden, last.filled(weights, biases))})
    return networks


def _beat_chances(examples: Examples) -> Floats:
    """Most candidates are plain beats. Ectopic ones, and those with a known answer, teach more."""
    beat, ventricular, supraventricular = examples.answers[:, :3].T
    return 0.5 + 0.5 * (beat >= 0) + 0.7 * (ventricular == 1) + (supraventricular == 1)


def _second_chances(examples: Examples) -> Floats:
    """The codebook is seldom wrong, so the stretches in which it advises falsely teach more."""
    false = (examples.answers[:, 0] == 0) & (examples.offsets > -1)
    ahead = np.convolve(false, np.ones(_STRETCH_S - 5))[_STRETCH_S - 1 :]
    return np.where(np.pad(ahead, (0, 5)) > 0, 3.0, 1.0)


def require_jax() -> None:
    if not all(map(importlib.util.find_spec, ("jax", "optax"))):
        raise InputError("training networks needs JAX; install ecgate's extra for it: pip install '.[train]'")


def _readable(record: Path) -> Episode | None:
    """Databases of thousands of records hold a few damaged ones."""
    try:
        return read_source(record)
    except InputError as error:
        log.warning(f"warning: training goes on without {error}")
        return None


def read_material(
    records: Sequence[Path], noises: Sequence[Path], jobs: int = 1, scheduler: str | None = None
) -> tuple[Material, dict[str, list[str]]]:
    """And for each database the names of the records in it."""
    named = sorted((record_name(record), record) for record in records)
    named = [each for each in named if database(each[0]) != NOISE_STRESS]  # its patients are mitdb's
    log.info(f"networks: reading {len(named)} records")
    each_of = partial(spread, jobs=jobs, scheduler=scheduler)
    sources: dict[str, list[Episode]] = {}
    names: dict[str, list[str]] = {}
    for (name, _), source in zip(named, each_of(_readable, [record for _, record in named]), strict=True):
        if source and len(source.heart) >= 4 * INPUT_HZ:
            sources.setdefault(database(name), []).append(source)
            names.setdefault(database(name), []).append(name.partition("/")[2])
    if not sources:
        raise InputError("no record has 4 s that can be read; give longer ones")
    return Material(sources, list(map(read_noise, sorted(noises)))), names


def train(
    records: Sequence[Path],
    noises: Sequence[Path],
    base: Model,
    config: Config,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Networks:
    """Networks for `base`'s codebook. The order of `records` does not matter."""
    material, names = read_material(records, noises, jobs, scheduler)
    return fit(material, base, config).replace(trained_on={key: " ".join(own) for key, own in names.items()})
