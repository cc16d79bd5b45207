"""The result of a second: what the VF core found, weighed against the beats and the second's network.

The limits here hold whatever a network says.
"""

from ..config import INPUT_HZ
from ..formats import COEFFICIENT, SCORE
from ..kernel import ONE, clamp, kernel, shr
from ..network import inputs
from ..network.layout import ACTIVATION
from ..network.unit import SECOND_NETWORK, NetworkUnit, consult
from ..results import CONVERGED, PAUSE, RHYTHM_MASK, Rhythm
from ..storage import Real
from ..vf import decision, features
from ..vf.core import VfState, VfTable
from . import af, alarms, band
from .fuzzy import rules
from .qrs import LATENCY
from .trace import MILLIVOLT, PULSE_CREDIT

_VF, _ASYSTOLE, _UNREADABLE = int(Rhythm.VF), int(Rhythm.asystole), int(Rhythm.unreadable)
_VT, _FAST, _SINUS = int(Rhythm.VT), int(Rhythm.tachycardia), int(Rhythm.sinus)
_WITHHELD, _LARGEST_SCORE = SCORE.code(decision.WITHHELD), SCORE.largest
_TO_SCORE = ACTIVATION.fraction - SCORE.fraction

#: The network may take any amount from the codebook's score, but add no more than this.
MOST_CORRECTION = 2 * ACTIVATION.one
#: Beside a network, the rules' log odds of AF count a quarter. Their unit is twice as fine.
AF_VOTE_SHIFT = 3
#: So many narrow beats of one shape in a row, the last of them this recent, are no shockable rhythm.
NARROW_BEATS, NARROW_LATELY = 3, LATENCY + INPUT_HZ // 2
NARROW, ALIKE = ONE * 36 // 100, ONE * 90 // 100
#: Nor are fewer beats of one shape and any width, if the line between them is flat for this many samples a second.
ALIKE_BEATS, FLAT_SAMPLES = 2, INPUT_HZ // 4
#: Asystole waits for 3 s without a beat, or until the next beat of a slower rhythm is overdue: down to 15 bpm.
LEAST_PATIENCE, SLOWEST_INTERVAL = 3 * INPUT_HZ, 4 * INPUT_HZ
#: Pacing pulses and P waves keep the VF core from calling asystole. So it also stands after 5 s without a beat,
#: in a second whose trace stays below this.
STANDSTILL, FLAT = LATENCY + 5 * INPUT_HZ, MILLIVOLT // 5
#: Without a network, a second looks like VF if its envelope has no pauses, and its spectrum one strong peak.
_RESTLESS, _PEAKED, _LIVELY = (COEFFICIENT.code(each) for each in (0.25, -0.93, 0.6))


class ConclusionState(inputs.InputState, af.AfState, band.BandState, VfState):
    #: `VF`, `asystole` or `unreadable` in the last second, or else 0. Intervals count for AF only after 0.
    finding: int
    #: How many beats in a row were of a known shape, and how many of those narrow too.
    alike_beats: int
    narrow_beats: int
    #: The score of shock advice, in `SCORE` units.
    advice: Real


class ConclusionTable(af.AfTable, alarms.AlarmTable, VfTable):
    pass


@kernel
def note_beat(s: ConclusionState) -> None:
    s.alike_beats = min(s.alike_beats + 1, ALIKE_BEATS)
    s.narrow_beats = min(s.narrow_beats + 1, NARROW_BEATS) if s.inputs[rules.WIDTH] < NARROW else 0
    if s.inputs[rules.FAMILIAR] <= ALIKE:
        s.alike_beats = s.narrow_beats = 0


@kernel
def consult_network(s: ConclusionState, unit: NetworkUnit) -> int:
    """Gives 1 if the second's network has answered."""
    s.inputs[inputs.POLES], s.inputs[inputs.POLES + 1] = s.pole_radius[0], s.pole_radius[1]
    for n in range(features.COUNT):
        s.inputs[inputs.POLES + 2 + n] = s.features[n]
    s.inputs[inputs.POLES + 2 + features.REFLECTION] += ONE
    inputs.show_second(s)
    return consult(s, unit, SECOND_NETWORK)


@kernel
def is_quiet(s: ConclusionState) -> bool:
    """Whether whatever fills this second is too small to hide a normal beat."""
    return s.excursion + s.excursion < s.normal_swing


@kernel
def find(s: ConclusionState, t: ConclusionTable, learned: int, found: int, allowed: bool, valid: bool) -> int:
    """Corrects `s.advice`, and gives `VF`, `asystole`, `unreadable` or 0."""
    gated = t.trust_invalid == 0
    if learned:
        correction = min(s.activations[inputs.SHOCK], MOST_CORRECTION)
        s.advice = clamp(s.advice + shr(correction, _TO_SCORE), _LARGEST_SCORE)
    if s.silence >= NARROW_LATELY or found == _UNREADABLE:
        s.alike_beats = s.narrow_beats = 0
    if not allowed or (
        gated and (s.narrow_beats == NARROW_BEATS or (s.alike_beats == ALIKE_BEATS and s.flat > FLAT_SAMPLES))
    ):
        s.advice = min(s.advice, _WITHHELD)
    if s.advice > 0:
        return _VF
    # Where the complexes stop, the hiss that is left trips the VF core's gate.
    if found == _UNREADABLE and not (valid and is_quiet(s) and s.pacing <= PULSE_CREDIT):
        return found
    if gated and s.silence >= STANDSTILL and s.excursion < FLAT:
        return _ASYSTOLE
    interval = s.recent_intervals[0] if s.recent_intervals[0] else SLOWEST_INTERVAL * s.beating
    patience = max(LEAST_PATIENCE, LATENCY + interval + (interval >> 3))
    return _ASYSTOLE if found == _ASYSTOLE and s.silence >= patience else 0


@kernel
def qualify(s: ConclusionState, learned: int, status: int, allowed: bool) -> int:
    """Takes back what the beats claim where the evidence is against it."""
    rhythm, onset, sinus = status & RHYTHM_MASK, 0, 1  # above zero for yes
    if learned:
        if s.activations[inputs.NOISE] > 0 and not (status & PAUSE and is_quiet(s)):
            s.heart_rate = 0
            return status & CONVERGED | _UNREADABLE
        onset, sinus = s.activations[inputs.ONSET], s.activations[inputs.SINUS]
    elif (
        s.features[features.REFLECTION] < _PEAKED and s.features[features.SLOPE] > _LIVELY and rhythm != _FAST
    ):
        onset = s.features[features.FLOOR] - _RESTLESS
    # The beats lag, and say nothing of a VF that has just begun. If no advice follows, the pause alarm must.
    if onset > 0 and allowed and rhythm != _VT and s.silence < STANDSTILL:
        s.heart_rate = 0
        return status & CONVERGED
    return status - _SINUS if rhythm == _SINUS and (s.pacing > PULSE_CREDIT or sinus <= 0) else status


@kernel
def conclude(
    s: ConclusionState,
    t: ConclusionTable,
    unit: NetworkUnit,
    use_networks: int,
    status: int,
    allowed: bool,
    valid: bool,
) -> int:
    """The status of the second, from that of the VF core, whose score stands in `s.advice`.

    `allowed` is its gates' leave to advise, and `valid` says that every sample was.
    """
    learned = consult_network(s, unit) if unit.fitted and use_networks else 0
    s.finding = finding = find(s, t, learned, status & RHYTHM_MASK, allowed, valid)
    if s.run == alarms.LONG_RUN or (finding != 0 and finding != _UNREADABLE):
        af.forget_intervals(s)
    evidence = s.activations[inputs.AF] + shr(s.evidence, AF_VOTE_SHIFT) if learned else s.evidence
    evidence = s.lit if t.af_by_band else evidence
    if finding != 0 and finding != _ASYSTOLE:
        alarms.lose_track(s)
    status = status & CONVERGED | (decision.ADVICE if finding == _VF else finding)
    status = alarms.close_second(s, t, status, 1 if evidence > 0 and finding == 0 else 0)
    if finding:
        s.heart_rate = 0
    else:
        status = qualify(s, learned, status, allowed)
    s.lit, s.excursion, s.flat = 0, 0, 0
    return status
