"""Tells a lost signal from a stopped heart: dropouts, clipping, long gaps and overloads.

A live lead never holds one exact value for long, since it carries noise. A signal generator does, between its
beats, so stillness means a dropout only in a lead that has been restless until then.
"""

from ...config import ANALYSIS_HZ
from ...formats import SAMPLE
from ...kernel import kernel
from ...storage import State
from ..beats import envelope, qrs, trace
from ..beats.trace import MILLIVOLT

# Times in ticks of 8 ms.
#: A lead that stands still this long and then goes on is one without noise.
NATURAL = 16
#: Stillness is clipping after 0.2 s if it lies this far from the mean of the last 2**9 ticks.
RAIL_TICKS, FAR, DRIFT_SHIFT = 25, SAMPLE.one * 5 // 4, 9
#: Elsewhere it is a dropout after 0.6 s. After 4.75 s it is a flat line, so that asystole comes within 6 s.
DROPOUT_TICKS, LASTING = 75, 594
#: A dropout uses up this much restless signal, and three can follow each other.
COST, MOST_CREDIT = 2 * ANALYSIS_HZ, 6 * ANALYSIS_HZ
#: The trace's mean magnitude over 2**5 ticks: above the first no ECG lies, and above the second an amplifier that
#: was lost within `LATELY` is still recovering, for `MOST_SETTLING` at most.
OVERLOAD, UNSETTLED, LOAD_SHIFT = MILLIVOLT * 7 // 2, MILLIVOLT * 3 // 4, 5
LATELY, MOST_SETTLING = 32, 2 * ANALYSIS_HZ
#: The edges of a loss are no beats. A gap has no edges, and the complex that it cuts short still counts.
MARGIN, CUT_SHORT = 12, 6
#: From a complex in the input to its turn as a candidate.
AGE = qrs.LOOKAHEAD + (trace.LAG + envelope.LAG) // 2
#: Within this long after a loss, two beats should have come through.
RECOVERY = 4 * ANALYSIS_HZ

#: What a lead's stillness has been found to be.
NOTHING, DROPOUT, CLIPPING, GAP = range(4)


class Loss(State):
    #: Ticks for which the input has not changed.
    still: int
    cause: int
    #: Ticks of restless signal.
    credit: int
    #: The input less its mean, in `SAMPLE` units; and the trace's mean magnitude.
    drift: int
    load: int
    #: `RECOVERY` less the ticks since the signal was last lost; and the ticks since that loss began.
    recency: int
    span: int
    settling: int
    #: Whether that loss was an overload.
    overloaded: bool
    #: Whether the signal was lost at some time in this second.
    seen: bool


@kernel
def _follow_stillness(s: Loss, invalid: bool) -> None:
    s.still = min(s.still + 1, LASTING)
    if s.still == RAIL_TICKS and abs(s.drift) > FAR and not invalid:
        s.cause = CLIPPING
    elif s.still >= DROPOUT_TICKS and invalid:
        s.cause = GAP
    elif s.still == DROPOUT_TICKS and s.cause == NOTHING and s.credit >= COST:
        s.cause, s.credit = DROPOUT, s.credit - COST


@kernel
def is_flat(s: Loss) -> bool:
    """Whether the input has long stood still, for whatever cause."""
    return s.still == LASTING


@kernel
def is_flat_line(s: Loss) -> bool:
    """Whether a dropout has lasted too long to be one."""
    return is_flat(s) and s.cause == DROPOUT


@kernel
def _lose(s: Loss, overloaded: bool) -> None:
    if s.recency == 0 or s.recency < RECOVERY - AGE - MARGIN:
        s.span, s.overloaded = s.still + (-CUT_SHORT if s.cause == GAP else MARGIN), False
    s.overloaded |= overloaded
    s.recency, s.seen = RECOVERY, True


@kernel
def tick(s: Loss, first: int, second: int, invalid: bool, newest: int) -> None:
    """Takes the input's two steps, whether its last sample is `invalid`, and the trace's `newest` sample."""
    if first | second or (s.cause == GAP and not invalid):
        if is_flat_line(s):  # so it was a dropout after all
            s.recency = s.span = RECOVERY
            s.overloaded = False
        s.credit = 0 if s.still >= NATURAL and s.cause == NOTHING else min(s.credit + 1, MOST_CREDIT)
        s.still, s.cause = 0, NOTHING
    else:
        _follow_stillness(s, invalid)
    s.load += abs(newest) - s.load >> LOAD_SHIFT
    if s.cause != CLIPPING:
        s.drift += first + second - (s.drift >> DRIFT_SHIFT)
    if s.recency:
        s.recency, s.span = s.recency - 1, min(s.span + 1, RECOVERY)
    if s.load > OVERLOAD or (s.cause != NOTHING and not is_flat_line(s)):
        _lose(s, s.load > OVERLOAD)
        s.settling = MOST_SETTLING
    elif s.recency > RECOVERY - LATELY and s.load > UNSETTLED and s.settling:
        _lose(s, False)
        s.settling -= 1


@kernel
def hides_candidate(s: Loss) -> bool:
    return s.recency >= RECOVERY - AGE - MARGIN and s.span >= AGE


@kernel
def has_passed(s: Loss) -> bool:
    """True for one tick, when the candidates reach the end of a loss."""
    return s.recency == RECOVERY - AGE - MARGIN


@kernel
def start_second(s: Loss) -> None:
    s.seen = False
