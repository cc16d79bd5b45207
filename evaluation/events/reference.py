"""The episodes of each kind that a record's reference holds, from its rhythm labels and its beats."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...golden.config import INPUT_HZ
from ...golden.formats import Floats
from ...golden.notes import Event, Kind
from ...golden.rhythm.settings import RhythmSettings
from ..annotations import Flags, spans
from ..labels import AF, FLUTTER
from ..rhythm.cases import UNLABELLED, VENTRICULAR, VT, Case

CRITICAL = (Kind.VF, Kind.asystole, Kind.VT, Kind.pause)
RATE_ALARMS = (Kind.tachycardia, Kind.bradycardia)
#: The reference's rate is taken over the beats of this many seconds, and no beat for `ASYSTOLE_S` is asystole.
RATE_S, ASYSTOLE_S = 10, 4
#: Where these have no rhythm labels, there is no AF.
_KNOWN_FREE_OF_AF = ("nsrdb", "cpsc2021")
_PATTERNS = {Kind.bigeminy: ("(B", 2), Kind.trigeminy: ("(T", 3)}
_ROUNDS = 3
#: So many artefacts between two marked beats may hide others, as in nsrdb.
_MANY_ARTEFACTS = 2


@dataclass(frozen=True)
class Reference:
    #: Start and end in seconds, a row for each episode. A kind is missing where the reference cannot tell.
    episodes: dict[Kind, Floats]
    #: Further stretches in which an event is not false.
    excuses: dict[Kind, Floats]

    @classmethod
    def of(cls, case: Case, limits: RhythmSettings) -> Self:
        starts, names = case.rhythms.starts.clip(0), case.rhythms.names
        edges = np.c_[starts, np.r_[starts[1:], len(case.millivolts) / INPUT_HZ]]
        is_labelled, trusted = bool(any(names)), case.database not in UNLABELLED

        def labelled(name: str) -> Floats:
            return edges[names == name]

        found = {Kind.VF: [spans(case.vf) / INPUT_HZ], Kind.no_signal: [spans(case.unreadable) / INPUT_HZ]}
        found[Kind.compressions] = [np.zeros((0, 2))]
        if case.database != "cudb" and (len(case.beats) or len(names) > 1):  # which marks little but VF
            found |= {Kind.VT: [labelled(VT)], Kind.asystole: [labelled("(ASYS")]}
        if trusted and (is_labelled or case.database in _KNOWN_FREE_OF_AF):
            found[Kind.AF] = [labelled(AF)]
        if trusted and len(case.beats):
            for kind, own in _from_beats(case, limits).items():
                found.setdefault(kind, []).append(own)
            for kind, (name, _) in _PATTERNS.items():
                found[kind].append(labelled(name))
        return cls(
            {kind: _merged(np.concatenate(own)) for kind, own in found.items()}, {Kind.AF: labelled(FLUTTER)}
        )

    def is_false(self, event: Event, duration_s: float) -> bool:
        """Whether the reference can tell, and has nothing of the kind there."""
        known = (each[event.kind] for each in (self.episodes, self.excuses) if event.kind in each)
        return event.kind in self.episodes and not any(meets(own, event, duration_s).any() for own in known)


def meets(episodes: Floats, event: Event, duration_s: float) -> Flags:
    """Which of `episodes` the event overlaps."""
    return (episodes[:, 0] < (duration_s if event.end is None else event.end)) & (
        episodes[:, 1] > event.start
    )


def _from_beats(case: Case, limits: RhythmSettings) -> dict[Kind, Floats]:
    beats, ventricular = case.beats, np.isin(case.symbols, VENTRICULAR)
    pairs, intervals = np.c_[beats[:-1], beats[1:]], np.diff(beats)
    hidden = np.r_[0, np.cumsum(case.vf | case.unreadable)]
    seen = np.diff(hidden[(beats * INPUT_HZ).astype(int).clip(0, len(hidden) - 1)]) == 0
    seen &= np.diff(np.searchsorted(case.artefacts, beats)) < _MANY_ARTEFACTS
    runs = spans(ventricular[:-1] & ventricular[1:] & (intervals < 60 / limits.vt_bpm))
    found = {
        Kind.VT: beats[runs[runs[:, 1] - runs[:, 0] >= 2]],
        Kind.pause: pairs[seen & (intervals >= limits.pause_s)],
        Kind.asystole: pairs[seen & (intervals >= ASYSTOLE_S)],
    }
    # Beats counted up to each moment, with a share for the interval that is under way.
    t = np.arange(len(case.millivolts) // INPUT_HZ) + 0.5
    window = (t[:, None] + [-RATE_S / 2, RATE_S / 2]).clip(beats[0], beats[-1])
    count, unseen = (
        np.ptp(np.interp(window, beats, np.r_[0, np.cumsum(each)]), axis=1) for each in (intervals > 0, ~seen)
    )
    length = np.ptp(window, axis=1)
    bpm, known = 60 * count / np.maximum(length, 1e-9), (length >= RATE_S / 2) & (unseen == 0)
    found[Kind.tachycardia] = spans(known & (bpm > limits.tachycardia_bpm)).astype(float)
    found[Kind.bradycardia] = spans(known & (bpm < limits.bradycardia_bpm)).astype(float)
    ectopics = np.flatnonzero(ventricular)
    for kind, (_, period) in _PATTERNS.items():
        rounds = spans(np.diff(ectopics) == period)
        found[kind] = beats[ectopics[rounds[rounds[:, 1] - rounds[:, 0] >= _ROUNDS - 1]]]
    return found


def _merged(episodes: Floats) -> Floats:
    merged: list[list[float]] = []
    for start, end in sorted(episodes.tolist()):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        elif end > start:
            merged.append([start, end])
    return np.reshape(merged, (-1, 2))
