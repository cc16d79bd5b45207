"""Learning the patient's shapes without labels, and telling which of them is the normal one."""

from ...kernel import ONE, divide, kernel, mul, share
from ...storage import Signals, State, array
from . import hamming
from .hamming import LEARNED, Hamming, HammingConstants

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


class Kinship(Signals):
    """Of the last beat; `fuzzy.rules` says what each is."""

    timing: int
    swing: int
    distance: int
    scatter: int
    unusual: int
    p_against_usual: int
    kin_phase: int
    kin_width: int
    wider: int
    kin_share: int


class Morphology(State):
    #: For each learned reference: its share of recent beats, and their mean width and phase.
    kin_share: list[int] = array(LEARNED)
    kin_width: list[int] = array(LEARNED)
    kin_phase: list[int] = array(LEARNED)
    #: The learned reference that stands for normal beats.
    normal: int
    #: Of normal beats: their size, and the interval between two.
    normal_swing: int
    normal_interval: int
    #: Whether the last beat was normal.
    after_normal: bool


@kernel
def file_beat(s: Morphology, c: HammingConstants, shapes: Hamming, width: int, phase: int) -> None:
    """Moves the winning reference towards the beat, or starts a new one that becomes the winner."""
    kin, rate = shapes.winner, LEARNING_RATE
    if shapes.cosines[kin] < KINSHIP:
        rarest = 2 * ONE
        for reference in range(LEARNED):
            if s.kin_share[reference] < rarest and reference != s.normal:
                kin, rarest = reference, s.kin_share[reference]
        hamming.reassign(shapes, kin)
        s.kin_share[kin], rate = 0, ONE
    hamming.blend(shapes, c, kin, hamming.COMPLEX, rate)
    s.kin_width[kin] += mul(width - s.kin_width[kin], rate)
    s.kin_phase[kin] += mul(min(phase, ON_TIME) - s.kin_phase[kin], rate)


@kernel
def choose_normal(s: Morphology, kin: int) -> None:
    """Counts the beat for its reference. The normal one is common, on time and narrow."""
    s.kin_share[kin] += ONE >> SHARE_SHIFT
    total = 0
    for reference in range(LEARNED):
        s.kin_share[reference] -= s.kin_share[reference] >> SHARE_SHIFT
        total += s.kin_share[reference]
    best = -ONE
    for reference in range(LEARNED):
        portion = divide(s.kin_share[reference], total)
        merit = min(portion, COMMON) + (portion >> 4) + s.kin_phase[reference] - s.kin_width[reference]
        if merit > best and portion > RARE:
            s.normal, best = reference, merit


@kernel
def judge_beat(
    s: Morphology, kinship: Kinship, shapes: Hamming, swing: int, interval: int, disturbed: bool
) -> None:
    """Chooses the normal shape anew after `file_beat`, and measures the beat against it."""
    kin = shapes.winner
    if s.normal_swing == 0:
        s.normal_swing, s.normal = swing, kin
    # However long VT, VF or noise lasts, it must not become the normal shape.
    wider = share(s.kin_width[kin], s.kin_width[s.normal])
    if not (disturbed or (interval < FAST and wider > WIDER)):
        choose_normal(s, kin)

    distance = max(ONE - shapes.cosines[s.normal], 0)
    kinship.distance = distance
    kinship.unusual = share(distance, kinship.scatter + LEAST_DISTANCE)
    kinship.swing = share(swing, s.normal_swing)
    kinship.timing = share(interval, s.normal_interval) if s.normal_interval else ONE >> 1
    kinship.kin_phase = s.kin_phase[kin]
    kinship.kin_width = s.kin_width[kin]
    kinship.wider = wider
    kinship.kin_share = s.kin_share[kin]


@kernel
def judge_p_wave(kinship: Kinship, p_wave: int, usual: int) -> None:
    kinship.p_against_usual = share(p_wave, usual)


@kernel
def _follow_normal(s: Morphology, kinship: Kinship, swing: int, interval: int) -> None:
    # After a fall of the gain it follows quickly, but no one wave can bring it down to its own size.
    s.normal_swing = min(s.normal_swing + (swing - s.normal_swing >> 3), 2 * swing)
    kinship.scatter += min(kinship.distance - kinship.scatter, kinship.scatter + LEAST_DISTANCE) >> 4
    if s.after_normal:
        step = min(interval, LONGEST_INTERVAL) - s.normal_interval
        s.normal_interval += step >> 2 if s.normal_interval else step


@kernel
def learn_label(
    s: Morphology,
    c: HammingConstants,
    kinship: Kinship,
    shapes: Hamming,
    swing: int,
    interval: int,
    normal: bool,
) -> None:
    if normal:
        hamming.blend(shapes, c, hamming.P_REFERENCE, hamming.BEFORE, LEARNING_RATE)
        # A ventricular beat that slipped through must not make the next one look ordinary.
        if shapes.winner == s.normal:
            _follow_normal(s, kinship, swing, interval)
    s.after_normal = normal


@kernel
def forget_shapes(s: Morphology, shapes: Hamming) -> None:
    hamming.forget(shapes)
    for reference in range(LEARNED):
        s.kin_share[reference] = 0
    s.normal_swing = s.normal_interval = 0
    s.after_normal = False
