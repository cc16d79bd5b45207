"""The fuzzy rules of the three decisions, and the inputs that they judge.

"A against B" is A / (A + B): 0.5 where they are equal, 0.33 where A is half of B. Times are in seconds.
"""

from typing import NamedTuple

INPUTS = 28
(
    # Of every candidate for a beat.
    HEIGHT,  # its envelope against that of recent beats
    RIVAL,  # against the highest within a refractory period ahead
    CONTRAST,  # against the mean envelope around it
    INTERVAL,  # time since the last beat
    PHASE,  # that time against the oscillator's period
    GAP,  # time from the last beat to the next likely one, against the period
    NEXT,  # time to the next likely beat, against the period
    WIDTH,  # area over peak-to-peak size, in units of 128 ms
    FAMILIAR,  # cosine with the nearest learned reference
    NORMAL,  # cosine with the normal reference
    P_WAVE,  # 1 plus the cosine of the stretch before the complex with the learned P wave
    WIDE_SHAPE,  # 1 plus the match with the loaded ventricular reference, less that with the other
    # Of a beat. Its kin are the beats that matched the same learned reference.
    TIMING,  # its interval against that between normal beats
    SWING,  # its peak-to-peak size against that of normal beats
    DISTANCE,  # 1 less its cosine with the normal reference, once that has been chosen anew
    SCATTER,  # the mean `DISTANCE` of normal beats
    UNUSUAL,  # `DISTANCE` against `SCATTER`
    P_AGAINST_USUAL,  # `P_WAVE` against `ATRIAL`
    KIN_PHASE,  # the mean `PHASE` of its kin
    KIN_WIDTH,  # their mean `WIDTH`
    WIDER,  # that against the normal reference's
    KIN_SHARE,  # their share of recent beats
    # Means over recent intervals between normal beats. The first three run from 0 to 1.
    NOVELTY,  # distance of a pair of intervals from the nearest earlier pair
    LENGTHENING,  # by how much an interval exceeds the one before
    LURCH,  # large differences from the interval before last
    ATRIAL,  # `P_WAVE`
    ORDERLY,  # `FAMILIAR`
    PERIOD,  # the interval, over the last few only
) = range(INPUTS)
AF_MEANS = INPUTS - NOVELTY


class Rule(NamedTuple):
    """Holds not at all at `false_at` and fully at `true_at`; always, if the two are equal.

    A rule that `narrows` holds no more than the last one before it that does not: a fuzzy "and".
    """

    name: str
    #: The weight in log odds from which training starts. Training keeps its sign.
    prior: float
    input: int = HEIGHT
    false_at: float = 0
    true_at: float = 0
    narrows: bool = False
    #: Training leaves the weight at its prior.
    fixed: bool = False


def _and(name: str, prior: float, input: int, false_at: float, true_at: float, fixed: bool = False) -> Rule:
    return Rule(f"and {name}", prior, input, false_at, true_at, narrows=True, fixed=fixed)


#: A candidate is a beat if these sum to more than zero.
QRS_RULES = (
    Rule("always", 9),
    Rule("lost in noise", -4, CONTRAST, 0.70, 0.52),
    _and("in a steady ripple", -1, P_WAVE, 1.5, 1.95),
    _and("after a pause", -2, INTERVAL, 0.9, 2.0),
    Rule("small", -5, HEIGHT, 0.47, 0.07),
    Rule("unfamiliar", -3, FAMILIAR, 0.99, 0.84),
    Rule("of normal shape", 1, NORMAL, 0.70, 0.98),
    Rule("early", -2, PHASE, 0.48, 0.26),
    # Once taken for beats, T waves would become familiar and stay; the training records never show that.
    Rule("within the T wave", 0, INTERVAL, 0.50, 0.36, fixed=True),
    _and("wide", -1, WIDTH, 0.36, 0.54, fixed=True),
    Rule("followed too soon", -2, NEXT, 0.50, 0.20),
    Rule("not needed to keep the beat", -2, GAP, 0.62, 0.46),
    Rule("just before a higher peak", -0.5, RIVAL, 0.55, 0.38),
    _and("long after the last beat, like a P wave", -3, INTERVAL, 0.30, 0.85),
    Rule("late", -1, PHASE, 0.48, 0.58),
    Rule("of ventricular shape", 2, WIDE_SHAPE, 1.0, 1.35),
)

#: A beat is ventricular if these sum to more than zero.
BEAT_RULES = (
    Rule("always", -11),
    Rule("unlike normal beats", 1, DISTANCE, 0.10, 1.00),
    Rule("further off than normal beats are", 1, UNUSUAL, 0.60, 0.97),
    _and("of an early kind", 3, KIN_PHASE, 0.51, 0.47),
    _and("followed by a pause", 2, NEXT, 0.48, 0.56),
    _and("clear of noise", 1.5, CONTRAST, 0.72, 0.85),
    Rule("normal beats are much alike", 1.5, SCATTER, 0.08, 0.01),
    Rule("premature", 2, TIMING, 0.51, 0.46),
    Rule("without its P wave", 1, P_AGAINST_USUAL, 0.50, 0.30),
    Rule("large", 1.5, SWING, 0.42, 0.63),
    Rule("wide", 3, WIDTH, 0.20, 0.50),
    Rule("of a very wide kind", 1.5, KIN_WIDTH, 0.42, 0.62),
    Rule("of a rare kind", 1.5, KIN_SHARE, 0.70, 0.15),
    Rule("of ventricular shape", 0.5, WIDE_SHAPE, 0.80, 1.20),
    # A fast rhythm of wide complexes counts as VT. Too few training patients have one to teach that.
    Rule("fast", 0, INTERVAL, 0.62, 0.56, fixed=True),
    _and("of a very wide kind", 7, KIN_WIDTH, 0.48, 0.56, fixed=True),
    _and("of a far wider kind than normal", 3, WIDER, 0.60, 0.68, fixed=True),
)

#: Each interval adds the sum of these to the evidence for AF.
AF_RULES = (
    Rule("always", -8),
    Rule("no pattern repeats", 7, NOVELTY, 0.15, 0.85),
    Rule("intervals often lengthen", 5, LENGTHENING, 0.18, 0.48),
    Rule("jumps as of ectopic beats", -2, LURCH, 0.40, 0.85),
    Rule("fast", 3, PERIOD, 0.95, 0.50),
    Rule("slow", -1, PERIOD, 0.95, 1.20),
    Rule("there is a signal, not only beat times", 1, ATRIAL, 0.0, 0.5),
    Rule("P waves repeat", -4, ATRIAL, 1.10, 1.65),
    Rule("complexes vary, as in noise", -4, ORDERLY, 0.95, 0.75),
)

RULES = QRS_RULES + BEAT_RULES + AF_RULES
FIRST_BEAT_RULE, FIRST_AF_RULE, RULE_COUNT = len(QRS_RULES), len(RULES) - len(AF_RULES), len(RULES)
