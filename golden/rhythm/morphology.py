"""Learning the patient's shapes without labels, and telling which of them is the normal one."""

from ..kernel import ONE, divide, kernel, mul, shr
from ..storage import Real, Reals, array
from . import hamming
from .fuzzy import rules
from .fuzzy.inference import share
from .hamming import LEARNED, HammingConstants, HammingState

#: A beat below this cosine with every reference starts a new one, in place of the rarest.
KINSHIP = ONE * 93 // 100
#: A reference follows its beats at this rate.
LEARNING_RATE = ONE >> 3
#: Shares are taken over about 2**6 beats.
SHARE_SHIFT = 6
#: Beyond this share of the beats, being frequent no longer speaks for being normal: bigeminy gives a half.
COMMON = ONE >> 2
#: Below this share a reference cannot be the normal one.
RARE = ONE >> 6
#: Coming later than this is no further merit, or the beats that end pauses would win.
ON_TIME = ONE * 9 // 16
#: Beats closer than this, 100 bpm, and a fifth wider than normal ones, might be VT.
FAST, WIDER = ONE * 6 // 10, ONE * 6 // 11
#: Noise alone puts a beat this far from its reference.
LEAST_DISTANCE = ONE // 50
#: Intervals between normal beats count up to this, 30 bpm.
LONGEST_INTERVAL = 2 * ONE


class MorphologyState(HammingState):
    #: For each learned reference: its share of recent beats, and their mean width and phase.
    kin_share: Reals = array(LEARNED)
    kin_width: Reals = array(LEARNED)
    kin_phase: Reals = array(LEARNED)
    #: The learned reference that stands for normal beats.
    normal: int
    #: Of normal beats: their size, and the interval between two.
    normal_swing: Real
    normal_interval: Real
    #: 1 if the last beat was normal.
    after_normal: int


@kernel
def file_beat(s: MorphologyState, c: HammingConstants) -> None:
    """Moves the winning reference towards the beat, or starts a new one that becomes the winner."""
    rate = LEARNING_RATE
    if s.inputs[rules.FAMILIAR] < KINSHIP:
        rarest = 2 * ONE
        for reference in range(LEARNED):
            if s.kin_share[reference] < rarest and reference != s.normal:
                s.winner, rarest = reference, s.kin_share[reference]
        s.kin_share[s.winner], s.cosines[s.winner], rate = 0, ONE, ONE
    kin = s.winner
    hamming.blend(s, c, kin, hamming.COMPLEX, rate)
    s.kin_width[kin] += mul(s.inputs[rules.WIDTH] - s.kin_width[kin], rate)
    s.kin_phase[kin] += mul(min(s.inputs[rules.PHASE], ON_TIME) - s.kin_phase[kin], rate)


@kernel
def choose_normal(s: MorphologyState) -> None:
    """Counts the beat for its reference. The normal one is common, on time and narrow."""
    s.kin_share[s.winner] += ONE >> SHARE_SHIFT
    total = 0
    for reference in range(LEARNED):
        s.kin_share[reference] -= shr(s.kin_share[reference], SHARE_SHIFT)
        total += s.kin_share[reference]
    best = -ONE
    for reference in range(LEARNED):
        portion = divide(s.kin_share[reference], total)
        merit = min(portion, COMMON) + shr(portion, 4) + s.kin_phase[reference] - s.kin_width[reference]
        if merit > best and portion > RARE:
            s.normal, best = reference, merit


@kernel
def learn_beat(s: MorphologyState, c: HammingConstants, disturbed: bool) -> None:
    """Learns from a beat whose label is still open, and sets the inputs that decide it."""
    file_beat(s, c)
    kin, interval = s.winner, s.inputs[rules.INTERVAL]
    if s.normal_swing == 0:
        s.normal_swing, s.normal = s.swing, kin
    # However long VT, VF or noise lasts, it must not become the normal shape.
    wider = share(s.kin_width[kin], s.kin_width[s.normal])
    if not (disturbed or (interval < FAST and wider > WIDER)):
        choose_normal(s)

    distance = max(ONE - s.cosines[s.normal], 0)
    s.inputs[rules.DISTANCE] = distance
    s.inputs[rules.UNUSUAL] = share(distance, s.inputs[rules.SCATTER] + LEAST_DISTANCE)
    s.inputs[rules.P_AGAINST_USUAL] = share(s.inputs[rules.P_WAVE], s.inputs[rules.ATRIAL])
    s.inputs[rules.SWING] = share(s.swing, s.normal_swing)
    s.inputs[rules.TIMING] = share(interval, s.normal_interval) if s.normal_interval else ONE >> 1
    s.inputs[rules.KIN_PHASE] = s.kin_phase[kin]
    s.inputs[rules.KIN_WIDTH] = s.kin_width[kin]
    s.inputs[rules.WIDER] = wider
    s.inputs[rules.KIN_SHARE] = s.kin_share[kin]


@kernel
def learn_normal(s: MorphologyState, c: HammingConstants) -> None:
    """Follows a beat that was labelled normal."""
    hamming.blend(s, c, hamming.P_REFERENCE, hamming.BEFORE, LEARNING_RATE)
    # A ventricular beat that slipped through must not make the next one look ordinary.
    if s.winner != s.normal:
        return
    # After a fall of the gain it follows quickly, but no one wave can bring it down to its own size.
    s.normal_swing = min(s.normal_swing + shr(s.swing - s.normal_swing, 3), s.swing + s.swing)
    scatter = s.inputs[rules.SCATTER]
    s.inputs[rules.SCATTER] += shr(min(s.inputs[rules.DISTANCE] - scatter, scatter + LEAST_DISTANCE), 4)
    if s.after_normal:
        step = min(s.inputs[rules.INTERVAL], LONGEST_INTERVAL) - s.normal_interval
        s.normal_interval += shr(step, 2) if s.normal_interval else step
