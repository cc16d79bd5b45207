"""The gates: P and T waves are no beats, and organised beats draw no shock."""

import numpy as np

from ..fuzzy import Likeness, Timing
from ..signals import History, samples
from .qrs import LATENCY_S, Complex

#: Nothing below the first size is a beat, and a wave below the second must have the merit.
LEAST_QRS_MV, LARGEST_P_MV = 0.08, 0.34
#: Normal beats dwarf a wave below this share of their size, or below this `Timing.height`.
DWARFED, LOW = 5 / 8, 0.36
#: What is left of a pacing pulse stays below this share of its tip.
REMAINS = 0.4
#: The most trust; what one clear complex earns; and the most that a dwarfed wave gets.
MOST_TRUST, SOME_TRUST, DOUBT = 0.36, 0.08, -0.03
#: A T wave comes this soon, is this blunt, this much wider than normal beats, and without a rival.
LATEST_T_S, BLUNT_T, WIDER_T, UNRIVALLED = 0.4, 0.2, 0.1, 0.8

#: A train's beats are this familiar, and the last of them this recent. A narrow one has less than this width.
ALIKE, LATELY_S, NARROW = 0.9, 0.5, 0.36
#: So many narrow beats withhold advice; and so many of any width, if the lead is flat for `FLAT_S` of the second.
NARROW_BEATS, ALIKE_BEATS, FLAT_S = 3, 2, 0.25
#: The lead is flat where it would take this long to climb the size of the last candidate.
CLIMB_S = 1.024


def _merit(wave: Complex, normal_cosine: float, votes: float, network_odds: float | None) -> float:
    merit = min(wave.height_mv / wave.size_mv, 0.5) - wave.width - 0.24
    merit += 0.49 * min(wave.size_mv, 0.2) + min(votes, 7) / 32
    if normal_cosine > 0.993:
        merit += 0.1
    if network_odds is not None:
        merit += (min(network_odds, 7) - 2) / 32
    return merit


class WaveGate:
    """Judges the candidates that have the votes to be a beat."""

    def __init__(self) -> None:
        #: Twice the mean merit of the last few small waves.
        self._trust = 0.0

    def passes(
        self,
        wave: Complex,
        timing: Timing,
        likeness: Likeness,
        *,
        votes: float,
        network_odds: float | None,
        normal_size_mv: float,
        normal_width: float,
        after_normal: bool,
        pulse_tip_mv: float,
    ) -> bool:
        if wave.size_mv < LEAST_QRS_MV:
            return False
        if wave.size_mv >= LARGEST_P_MV:
            early = after_normal and timing.interval <= LATEST_T_S
            blunt = wave.height_mv < BLUNT_T * wave.size_mv and wave.width > normal_width + WIDER_T
            if network_odds is None and early and blunt and timing.rival > UNRIVALLED:
                return False
            self._trust = MOST_TRUST
            return True

        merit, trust = _merit(wave, likeness.normal, votes, network_odds), self._trust
        if wave.size_mv > normal_size_mv and trust > SOME_TRUST:
            merit = max(merit, 0.0)  # an ectopic beat in a small lead
        elif wave.size_mv < DWARFED * normal_size_mv or timing.height < LOW:
            trust = min(trust, DOUBT)
        if trust <= 0 and wave.size_mv < REMAINS * pulse_tip_mv:
            return False
        self._trust += (max(-MOST_TRUST, min(2 * merit, MOST_TRUST)) - self._trust) / 4
        return merit + trust >= 0


class TrainGate:
    """Whether the last beats are too orderly for a shockable rhythm."""

    def __init__(self) -> None:
        self._alike = self._narrow = 0
        self._flat_step_mv, self._flat_samples, self._seen = 0.0, 0, -1

    def _watch(self, movement: History, now: int) -> None:
        steps = movement[np.arange(self._seen + 1, now + 1)]
        self._flat_samples += int(np.count_nonzero(steps < self._flat_step_mv))
        self._seen = now

    def take_candidate(self, movement: History, now: int, size_mv: float) -> None:
        self._watch(movement, now)
        self._flat_step_mv = size_mv / samples(CLIMB_S)

    def take_beat(self, width: float, familiar: float) -> None:
        self._alike = self._alike + 1 if familiar > ALIKE else 0
        self._narrow = self._narrow + 1 if familiar > ALIKE and width < NARROW else 0

    def is_narrow(self, silence_s: float) -> bool:
        return self._narrow >= NARROW_BEATS and samples(silence_s) < samples(LATENCY_S + LATELY_S)

    def withholds(self, movement: History, now: int, silence_s: float, unreadable: bool) -> bool:
        """Call it at the end of each second."""
        self._watch(movement, now)
        flat, self._flat_samples = self._flat_samples > samples(FLAT_S), 0
        if unreadable or samples(silence_s) >= samples(LATENCY_S + LATELY_S):
            self._alike = self._narrow = 0
        return self._narrow >= NARROW_BEATS or (self._alike >= ALIKE_BEATS and flat)
