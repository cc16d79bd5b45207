"""Runs the fixed model over an episode, and pairs what each network is shown with what it should answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...golden.config import ANALYSIS_HZ, INPUT_HZ, Config
from ...golden.designs import DESIGNS
from ...golden.formats import INVALID, SCORE, Integers, encode_samples
from ...golden.kernel import entry
from ...golden.model import Model
from ...golden.network.layout import BEAT, SECOND
from ...golden.network.unit import IN_USE, NetworkUnit, switch
from ...golden.rhythm import core
from ...golden.rhythm.arrest import watch
from ...golden.rhythm.beats import qrs
from ...golden.rhythm.lead import beats, samples
from ...golden.rhythm.lead import seconds as ends
from ...golden.rhythm.lead.state import Lead
from ...golden.vf.burg import BurgUnit
from ..rhythm.cases import match
from .episodes import Beat, Codes, Episode, Heart

#: An answer that is not known.
OPEN = -1
_ = OPEN
#: For each `Heart`: shock, AF, noise, sinus, onset, flutter.
_OF_HEART = {
    Heart.unknown: (_, _, _, _, _, _),
    Heart.unshockable: (0, _, _, _, 0, _),
    Heart.not_af: (0, 0, 0, _, 0, _),
    Heart.sinus: (0, 0, 0, 1, 0, 0),
    Heart.not_sinus: (0, 0, 0, 0, 0, 0),
    Heart.af: (0, 1, 0, 0, 0, 0),
    Heart.flutter: (0, _, 0, 0, 0, 1),
    Heart.paced: (0, 0, 0, 0, 0, 0),
    Heart.slow_vt: (0, 0, 0, 0, 0, 0),
    Heart.rapid_vt: (1, 0, 0, 0, _, 0),
    Heart.vf: (1, 0, 0, 0, 1, 0),
    Heart.asystole: (0, 0, 0, 0, 0, 0),
    Heart.noisy: (0, 0, 1, 0, 0, _),
}
#: For each `Beat`: ventricular, supraventricular, paced.
_OF_BEAT = {
    Beat.unknown: (_, _, _),
    Beat.normal: (0, 0, 0),
    Beat.supraventricular: (0, 1, 0),
    Beat.ventricular: (1, 0, 0),
    Beat.paced: (0, 0, 1),
    Beat.not_ventricular: (0, _, _),
    Beat.not_supraventricular: (_, 0, _),
}
_HEARTS, _BEATS = (
    np.array([row for _, row in sorted(each.items())], np.int8) for each in (_OF_HEART, _OF_BEAT)
)
_SHOCK, _AF, _NOISE, _SINUS, _ONSET, _FLUTTER = range(len(SECOND.outputs))
#: For each of these: how many seconds a yes, and a no, must have lasted before it is asked for.
_SETTLED_S = {_SHOCK: (2, 4), _AF: (6, 6), _SINUS: (3.5, 2.5), _ONSET: (0.7, 1.5), _FLUTTER: (4, 4)}
#: No AF can be told in the first seconds.
_BLIND_S = 3
#: Added noise makes a second unreadable if this share of the beats went wrong in the seconds before.
_LOST, _LOST_S = 0.3, 4
#: Marks made by the model leave out beats this near either end.
_EDGE = 30
#: The arrest network finds few compressions that are smaller than this, beside the heart's own signal.
_FOUND = 1

_BEAT_WORDS, _BEAT_FEATURES = BEAT.samples * BEAT.channels, BEAT.feature_count
_SECOND_WORDS, _SECOND_FEATURES = SECOND.samples, SECOND.feature_count


@dataclass(frozen=True)
class Examples:
    """A row for each run of a network."""

    #: The wave and then the features, in `ACTIVATION` format.
    inputs: NDArray[np.int16]
    #: For each output 1, 0 or `OPEN`.
    answers: Codes
    #: What is added to the first output: for a second, the codebook's margin less its threshold.
    offsets: NDArray[np.float32]
    #: Whether the row is the first after a reset.
    first: NDArray[np.bool_]

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


@entry
def _follow(
    s: Any,
    c: Any,
    t: Any,
    burg: Any,
    unit: Any,
    codes: Any,
    told: Any,
    shown: Any,
    notes: Any,
    seconds: Any,
    facts: Any,
) -> int:
    """`core.step` for each second, keeping the networks' inputs. Gives the number of candidates."""
    count = 0
    for second in range(len(seconds)):
        for n in range(ANALYSIS_HZ):
            at = second * INPUT_HZ + 2 * n
            samples.take_first(s, c, codes[at])
            samples.take_second(s, c, t, n, codes[at + 1])
            if beats.finds_candidate(s, c, t):
                learned = beats.ask_beat_network(s, t, unit)
                shown[count, :_BEAT_WORDS] = s.workspace.beat_wave[:_BEAT_WORDS]
                shown[count, _BEAT_WORDS:] = s.workspace.features[:_BEAT_FEATURES]
                notes[count, 0] = at + 1 - qrs.LATENCY + s.outline.peak_offset
                notes[count, 1] = beats.settle(s, c, t, unit, learned)
                count += 1
        facts[second, 2] = not s.workspace.averages.any()
        t.compressions = watch.SOME if told[second] else watch.UNKNOWN
        held = t.hysteresis * (s.vf.score > 0)
        allowed, valid = ends.finish_segment(s, c, t, burg)
        facts[second, 0], facts[second, 1] = s.vf.score - held, allowed
        ends.conclude(s, c, t, unit, allowed, valid)
        seconds[second, :_SECOND_WORDS] = s.workspace.second_wave[:_SECOND_WORDS]
        seconds[second, _SECOND_WORDS:] = s.workspace.features[:_SECOND_FEATURES]
    return count


class Observer:
    """Where `model` has no networks yet, its rules make the decisions that later inputs depend on."""

    def __init__(self, model: Model, config: Config) -> None:
        design, unit = DESIGNS["rhythm"], NetworkUnit.holding(model.networks, fitted=True)
        table = core.RhythmTable.filled(
            model.core_values(config) | {"use_networks": switch(model.networks) or IN_USE}
        )
        self._fixed = design.constants.of(config), table, BurgUnit.filled({}), unit

    def __call__(
        self, episode: Episode, flush: bool = False, tell: bool = False
    ) -> tuple[Examples, Examples]:
        """For the beat network and for the second's. With `flush`, the last beats come out too.

        With `tell`, the core is told of large compressions, in place of an arrest network that would find them.
        """
        count = len(episode.heart) // INPUT_HZ
        codes = encode_samples(episode.millivolts[: count * INPUT_HZ].astype(float))[0]
        codes = np.r_[codes, np.full(2 * INPUT_HZ * flush, INVALID)]
        room, total = len(codes) // (2 * qrs.ISOLATION) + 1, len(codes) // INPUT_HZ
        shown, notes = np.zeros((room, _BEAT_WORDS + _BEAT_FEATURES), np.int16), np.zeros((room, 2), np.int64)
        seconds, facts = (
            np.zeros((total, _SECOND_WORDS + _SECOND_FEATURES), np.int16),
            np.zeros((total, 3), int),
        )
        told = np.zeros(total, bool)
        if tell and episode.pressed is not None:
            told[:count] = episode.pressed[::INPUT_HZ][:count] >= _FOUND
        found = _follow(Lead.new(), *self._fixed, codes, told, shown, notes, seconds, facts)
        inside = np.flatnonzero((notes[:found, 0] >= _EDGE) & (notes[:found, 0] < count * INPUT_HZ))
        places, taken = notes[inside, 0], notes[inside, 1] != 0

        answers = _second_answers(episode, count, places[taken])
        answers[facts[:count, 1] == 0, _SHOCK] = OPEN
        answers[told[:count]] = OPEN
        offsets, nothing = SCORE.real(facts[:count, 0]).astype(np.float32), np.zeros(len(places), np.float32)
        of_beats = Examples(
            shown[inside], _beat_answers(episode, places, taken, answers), nothing, nothing != 0
        )
        # A complex that the end cuts short is still a beat.
        known = (places < count * INPUT_HZ - _EDGE) | (of_beats.answers[:, 0] == 1)
        return of_beats[known], Examples(seconds[:count], answers, offsets, facts[:count, 2] != 0)


def _matches(episode: Episode, places: Integers) -> Integers:
    order = np.argsort(places, kind="stable")
    return match(places[order] / INPUT_HZ, episode.beats / INPUT_HZ)[np.argsort(order)]


def _beat_answers(episode: Episode, places: Integers, taken: Any, of_seconds: Codes) -> Codes:
    heart, matches = episode.heart[places], _matches(episode, places)
    beat = (matches >= 0).astype(np.int8) if episode.marked else np.full(len(places), OPEN, np.int8)
    kinds = np.r_[episode.kinds, episode.otherwise][matches]
    in_vt = np.isin(heart, (Heart.slow_vt, Heart.rapid_vt))
    kinds[in_vt & taken & (not episode.marked)] = Beat.ventricular
    beat[(heart == Heart.unknown) & (beat == 0)] = OPEN
    # Wide complexes in a hurry look much like VF, and must stay beats. So few waves of VF are taught as none.
    beat[heart == Heart.vf] = np.where(places % 12 == 0, 0, OPEN)[heart == Heart.vf]
    classes = _BEATS[kinds]
    classes[beat == 0] = OPEN
    classes[(beat == 0) & taken, 0] = 0  # a false beat is bad enough without being ventricular
    rhythm = _HEARTS[heart]
    rhythm[~taken, _AF] = rhythm[~taken, _SINUS] = OPEN
    noisy = of_seconds[np.minimum(places // INPUT_HZ + 3, len(of_seconds) - 1), _NOISE]
    return np.column_stack(
        [beat, classes[:, :2], rhythm[:, [_AF, _SHOCK]], noisy, rhythm[:, _SINUS], classes[:, 2]]
    )


def truths(episode: Episode) -> Codes:
    """What the second's network should say of each tenth of a second, if it knew at once."""
    return _HEARTS[episode.heart[INPUT_HZ // 10 - 1 :: INPUT_HZ // 10]]


def settled(truth: Any, count: int, yes_s: float, no_s: float) -> Codes:
    """From a `truth` for each tenth, that of `count` whole seconds; but `OPEN` until a yes or a no has lasted."""
    now, changes = np.arange(1, count + 1) * 10 - 1, np.flatnonzero(np.diff(truth, prepend=0))
    since = np.r_[-1000, changes][np.searchsorted(changes, now, "right")]
    return np.where(now - since < 10 * np.where(truth[now] == 1, yes_s, no_s), OPEN, truth[now]).astype(
        np.int8
    )


def _second_answers(episode: Episode, count: int, found: Integers) -> Codes:
    answers = np.column_stack(
        [settled(truth, count, *_SETTLED_S.get(n, (0, 0))) for n, truth in enumerate(truths(episode).T)]
    )
    answers[:_BLIND_S, _AF] = 0

    if episode.disturbed:
        answers[(answers[:, _NOISE] == 0) & (answers[:, _SHOCK] != 1), _NOISE] = OPEN
    if episode.disturbed and episode.marked:
        matches = _matches(episode, found)
        wrong = np.sort(np.r_[found[matches < 0], np.delete(episode.beats, matches[matches >= 0])])
        nows = np.arange(1, count + 1) * INPUT_HZ - qrs.LATENCY
        errors, true = (
            np.searchsorted(each, nows) - np.searchsorted(each, nows - _LOST_S * INPUT_HZ)
            for each in (wrong, episode.beats)
        )
        calm = answers[:, _SHOCK] == 0
        answers[calm & (errors == 0), _NOISE] = 0
        answers[calm & (errors >= np.maximum(2, _LOST * true)), _NOISE] = 1
    return answers
