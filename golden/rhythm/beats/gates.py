"""The gates that keep P and T waves from being beats. Both waves are blunt: their envelope is low for their size.

A small wave must earn the right to be a beat. Noise lends single P waves the look of a complex, so each wave is
judged together with those before it, and one that slips through opens no door for the rest.
"""

from ...kernel import ONE, clamp, kernel, mul
from ...network.layout import ACTIVATION
from ...storage import State
from ..fuzzy.inference import LOG_ODDS
from ..fuzzy.inputs import RuleInputs
from .morphology import Morphology
from .trace import MILLIVOLT

#: A P wave of 0.25 mV, with the dip that the high-pass puts behind it and a little noise.
LARGEST_P = MILLIVOLT * 34 // 100
#: Nothing smaller is a beat. Smoothing takes a narrow complex of 0.14 mV down to this.
LEAST_QRS = MILLIVOLT * 8 // 100
#: Normal beats dwarf a wave below this share of their size, or below this `rules.HEIGHT`: 9/16 of their envelope.
DWARFED, LOW = ONE * 10 // 16, ONE * 36 // 100
#: What is left of a pacing pulse, or a pulse that was not recognised, stays below this many times the last tip.
REMAINS = 8

# A small wave's merit is its sharpness less its width, with these. It is about -0.2 for P waves and 0.3 for complexes.
#: Noise is sharper than any complex.
SHARPEST = ONE // 2
#: Noise makes the most of the smallest waves, so size counts: a half for each mV, up to `AMPLE`.
PER_SIZE, AMPLE = ONE // 2 // MILLIVOLT, MILLIVOLT // 5
#: And 1/32 for each of the log odds of a beat, up to `MOST_VOTES`.
PER_VOTE, MOST_VOTES = ONE // 32 // LOG_ODDS, 7 * LOG_ODDS
HANDICAP = ONE * 24 // 100
#: A network sees the T wave too. Its log odds count as much again, from `CONFIDENT` up to `CERTAIN`.
PER_ODDS, CONFIDENT, CERTAIN = ONE // 32 // ACTIVATION.one, 2 * ACTIVATION.one, 7 * ACTIVATION.one
#: After a fall of the gain, complexes keep their shape. This cosine with the normal one earns that much.
SAME, FOR_SAME = ONE * 993 // 1000, ONE // 10
#: A dwarfed wave has at most `DOUBT` for trust: larger beats do not vouch for it.
MOST_TRUST, DOUBT = ONE * 36 // 100, -ONE * 3 // 100
#: What one clear complex earns.
SOME_TRUST = ONE * 8 // 100

#: A T wave peaks within 0.4 s of its beat, and is this blunt, and this much wider than the beat.
LATEST_T, BLUNT_T, WIDER_T = ONE * 40 // 100, ONE * 20 // 100, ONE * 10 // 100
#: And calm follows it, whereas an early ventricular beat has a T wave of its own.
UNRIVALLED = ONE * 80 // 100


class Gates(State):
    #: Twice the mean merit of the last few small waves; at its highest after a beat too large for a P wave.
    trust: int


@kernel
def merit(inputs: RuleInputs, swing: int, sharpness: int, votes: int) -> int:
    """Of a small wave with so many `votes` for being a beat."""
    earned = min(swing, AMPLE) * PER_SIZE + min(votes, MOST_VOTES) * PER_VOTE - HANDICAP
    if inputs.shape.normal > SAME:
        earned += FOR_SAME
    return min(sharpness, SHARPEST) - inputs.outline.width + earned


@kernel
def network_merit(odds: int) -> int:
    return (min(odds, CERTAIN) - CONFIDENT) * PER_ODDS


@kernel
def is_p_wave(s: Gates, merit: int, swing: int, height: int, normal_swing: int, last_tip: int) -> bool:
    """For a wave below `LARGEST_P`. `height` is the rules' input, and `last_tip` that of pacing pulses."""
    if swing < LEAST_QRS:
        return True
    trust = s.trust
    if swing > normal_swing and trust > SOME_TRUST:
        merit = max(merit, 0)  # an ectopic beat in a small lead; a run of them uses the trust up
    elif swing < mul(normal_swing, DWARFED) or height < LOW:
        trust = min(trust, DOUBT)
    if trust <= 0 and swing < REMAINS * last_tip:
        return True
    s.trust += clamp(2 * merit, MOST_TRUST) - s.trust >> 2
    return merit + trust < 0


@kernel
def is_t_wave(inputs: RuleInputs, sharpness: int, morphology: Morphology) -> bool:
    """For any larger wave."""
    return (
        morphology.after_normal
        and inputs.detector.interval < LATEST_T
        and sharpness < BLUNT_T
        and inputs.outline.width > morphology.kin_width[morphology.normal] + WIDER_T
        and inputs.detector.rival > UNRIVALLED
    )


@kernel
def pass_large_beat(s: Gates) -> None:
    s.trust = MOST_TRUST
