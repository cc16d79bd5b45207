"""Models that bring out what the shipped ones hide. No two settings are equal, so none can stand in for another."""

from typing import NamedTuple

import numpy as np

from ....golden.config import Config
from ....golden.formats import Floats
from ....golden.model import Model
from ....golden.network.layout import ARREST, BEAT, SECOND
from ....golden.network.settings import Layer, Networks
from ....golden.notes import Kind
from ....golden.rhythm.alarms.settings import Alarm, AlarmSettings
from ....golden.vf.settings import Codeword, Gates, VfSettings


class Variant(NamedTuple):
    model: Model
    config: Config
    #: How far the fixed score may be from float's, in nine seconds of ten.
    tolerance: float


def _dense(weights: Floats, biases: Floats, features: bool = False) -> Layer:
    return Layer(kind="dense", outputs=len(weights), relu=False, features=features).filled(weights, biases)


def _probes() -> Networks:
    """Linear networks that decide nothing, and whose correction to the score is a random sum of all their inputs.

    The score so shows whatever the core measures of each beat, long before a decision would turn.
    """
    rng = np.random.default_rng(0)

    def signs(*shape: int) -> Floats:
        return rng.choice([-1.0, 1.0], shape)

    # Each output that only informs the second's network takes a share of the inputs, to stay within its range.
    decided = {"beat": 0.75, "ventricular": 0.5, "supraventricular": -1.0}
    informing = np.flatnonzero([name not in decided for name in BEAT.outputs])
    shares = np.zeros((len(BEAT.outputs), 2 + BEAT.feature_count))
    columns = np.arange(shares.shape[1])
    shares[np.resize(informing, len(columns)), columns] = signs(len(columns)) / 4
    beat = (
        _dense(signs(2, BEAT.samples * BEAT.channels) / 8, np.zeros(2)),
        _dense(shares, np.array([decided.get(name, 0) for name in BEAT.outputs]), features=True),
    )

    sizes = np.full(SECOND.feature_count, 1 / 4)
    sizes[SECOND.place("poles")] = 1 / 32  # the tracker is less exact than the rest
    sizes[SECOND.place("beat outputs")][informing] = 3 / 2
    total = np.r_[1, 1, sizes] * signs(2 + len(sizes))
    decided = {"af": -0.5, "noise": -1.0, "sinus": 1.0, "onset": -1.0}
    second = (
        _dense(signs(2, SECOND.samples) / 64, np.zeros(2)),
        _dense(np.array([total, total]), np.full(2, -7.0), features=True),
        _dense(
            np.array([[name == "shock"] * 2 for name in SECOND.outputs], float),
            np.array([decided.get(name, 0) for name in SECOND.outputs]),
        ),
    )
    return Networks(beat=beat, second=second)


def _arrest_probe() -> tuple[Layer, ...]:
    """Compressions are what is large and repeats. A shock is for what the comb leaves, beside a random sum."""
    rng, count = np.random.default_rng(2), ARREST.feature_count
    compressions, shock = np.zeros(2 + count), rng.choice([-1.0, 1.0], 2 + count) / 8
    sizes = 2 + np.arange(count)[ARREST.place("sizes")]
    compressions[sizes], shock[sizes] = (1.5, 0, -1), (-0.25, 1.75, 0.25)
    return (
        _dense(rng.choice([-1.0, 1.0], (2, ARREST.samples * ARREST.channels)) / 16, np.zeros(2)),
        _dense(np.array([compressions, shock]), np.array([-3.0, -2.0]), features=True),
        Layer(kind="average", outputs=2, relu=False).filled([[1.0], [0.75]], np.zeros(2)),
        _dense(np.eye(2), np.zeros(2)),
    )


def _alarms(off: Kind | None, holds: range, releases: range) -> AlarmSettings:
    """Short times, so that events come and go within a scene."""
    priorities = "medium", "low", "high", "low", "medium"
    kinds = {
        kind.name.lower(): Alarm(
            hold_off_s=holds[kind % len(holds)],
            release_s=releases[kind % len(releases)],
            priority="off" if kind == off else priorities[kind % len(priorities)],
        )
        for kind in Kind
    }
    return AlarmSettings().replace(**kinds)


def _constant(settings: VfSettings, score: float) -> VfSettings:
    """A codebook that gives this score whatever it is shown."""
    same = (Codeword(centre=(0.0,) * len(settings.features)),)
    return settings.replace(vf=same, other=same, threshold=-score, hysteresis=0.0)


def probing() -> Model:
    """The codebook's margin is constant, so the score is the probes' alone."""
    rules = Model.load("rules")
    return rules.replace(
        name="probing",
        vf=_constant(rules.vf, -3.0),
        rhythm=rules.rhythm.replace(bradycardia_bpm=72, tachycardia_bpm=88, vt_bpm=121, pause_s=4.6),
        networks=_probes(),
    )


def pressed() -> Model:
    """With an arrest network that needs no training. The other two are the probes, so the codebook can advise."""
    rules, networks = Model.load("rules"), _probes()
    *layers, last = networks.second
    weights, biases = last.real
    return rules.replace(
        name="pressed",
        alarms=_alarms(Kind.VT, range(3, -1, -1), range(1, 4)),
        networks=networks.replace(
            second=(*layers, last.filled(weights / 16, biases)), arrest=_arrest_probe()
        ),
    )


def retuned() -> Model:
    """Every setting differs from the shipped one, every rule has a weight, and the rules are often in doubt."""
    rules, rng = Model.load("rules"), np.random.default_rng(1)

    def shaken(weights: tuple[float, ...], always: float) -> tuple[float, ...]:
        return always, *(
            np.array(weights[1:]) + rng.choice([-0.75, -0.5, 0.5, 0.75], len(weights) - 1)
        ).tolist()

    gates = Gates(
        least_peak_mv=0.11,
        least_slope_mv_s=1.3,
        least_bend_mv=0.02,
        asystole_s=2.0,
        most_peak_mv=7.0,
        most_stuck=0.16,
        noise_floor=0.33,
        noise_reflection=-0.7,
        noise_hz=17.0,
    )
    rhythm = rules.rhythm.replace(
        bradycardia_bpm=57,
        tachycardia_bpm=131,
        vt_bpm=163,
        pause_s=2.2,
        supraventricular_shape=(0.0, 0.1, -0.2, 1.0, -0.5, 0.0, 0.1),
        ventricular_shape=(0.0, 2.0, 5.0, 3.0, -2.0),
        qrs_weights=shaken(rules.rhythm.qrs_weights, 7.5),
        beat_weights=shaken(rules.rhythm.beat_weights, -10.0),
        af_weights=shaken(rules.rhythm.af_weights, -7.0),
    )
    vf = rules.vf.replace(threshold=0.5, hysteresis=2.5, memory_s=6.0, evidence_s=4.0, gates=gates)
    alarms = _alarms(None, range(1, 6), range(6, -1, -1)).replace(
        hysteresis_bpm=9, extreme_bradycardia_bpm=47, extreme_tachycardia_bpm=139, af_margin=2.75
    )
    return rules.replace(name="retuned", vf=vf, rhythm=rhythm, alarms=alarms)


def eager() -> Model:
    """The codebook always advises and the network pushes as hard as it can, so only the gates hold them back."""
    model = Model.load("default")
    assert model.networks
    *layers, last = model.networks.second
    weights, biases = last.real
    biases[SECOND.outputs.index("shock")] = 7.5
    return model.replace(
        name="eager",
        vf=model.vf.replace(threshold=-70.0, evidence_s=1.0),
        networks=model.networks.replace(second=(*layers, last.filled(weights, biases))),
    )


def ungated(score: float) -> Model:
    """Without gates a flat line reaches the codebook, and its features are rounding noise. So the score is set."""
    rules = Model.load("rules")
    rhythm = rules.rhythm.replace(af_method="band", band_threshold_mv=0.3, vt_bpm=140, pause_s=30.0)
    vf, alarms = _constant(rules.vf, score).replace(gates=None), _alarms(Kind.VF, range(2), range(3))
    return rules.replace(name=f"ungated {score:+g}", vf=vf, rhythm=rhythm, alarms=alarms)


def variants(has_beats: bool) -> list[Variant]:
    """A core without beats has no networks, but can have segments of another length."""
    usual, other = Config(), Config(order=7, shape_samples=14, segment=125 if has_beats else 100)
    listed = [Variant(retuned().fitted_to(other), other, 0.05), Variant(ungated(2.0), usual, 0.05)]
    if has_beats:
        listed += [
            Variant(ungated(-2.0), usual, 0.05),
            Variant(probing(), usual, 0.03),
            Variant(pressed(), usual, 0.05),
            Variant(eager(), usual, 0.3),
        ]
    return [*listed, Variant(Model.load("default"), usual, 0.3 if has_beats else 0.05)]
