"""From the trace to labelled beats: how the QRS detector and the Hamming network join."""

from ..kernel import at_most, kernel, shr
from ..network.layout import ACTIVATION
from . import gates, hamming, morphology, qrs
from .fuzzy import rules
from .fuzzy.inference import LOG_ODDS, FuzzyConstants, FuzzyTable, infer
from .hamming import HammingConstants, HammingTable
from .trace import ENVELOPE_LAG, TraceConstants

NOTHING, REJECTED, NORMAL, VENTRICULAR, OPEN = range(5)
#: R peaks closer than this many samples, 160 ms, belong to one complex.
CLOSEST_PEAKS = 40
#: The line is flat where it would take a second, 2**8 samples, to climb as high as the last candidate.
FLAT_SHIFT = 8
#: A network's log odds count twice as much as the rules'.
NETWORK_VOTE = 2 * LOG_ODDS // ACTIVATION.one


class BeatConstants(TraceConstants, HammingConstants, FuzzyConstants):
    pass


class BeatState(qrs.QrsState, gates.GateState):
    #: Samples of the trace from the last candidate's tick to the centre of its complex.
    centre_offset: int
    #: And to its R peak; and the same for the last beat.
    candidate_offset: int
    peak_offset: int


class BeatTable(FuzzyTable, HammingTable):
    pass


@kernel
def examine(s: BeatState, c: BeatConstants, t: BeatTable) -> int:
    """Advances one tick, after `extend_envelope`, and measures what stood `qrs.LOOKAHEAD` ticks ago.

    Gives `OPEN` for a candidate.
    """
    height = qrs.find_candidate(s)
    if height == 0:
        return NOTHING
    at_most(qrs.MOST_CANDIDATES)  # in a second, since candidates stand apart
    place = s.clock - 2 * qrs.LOOKAHEAD
    centre = hamming.centre_complex(s, place - ENVELOPE_LAG, height)
    s.centre_offset, s.height = centre - place, height
    s.candidate_offset = hamming.measure_complex(s, centre) - place
    if 2 * qrs.since_beat(s) + s.candidate_offset - s.peak_offset < CLOSEST_PEAKS:
        return NOTHING
    s.flat_step = shr(s.swing, FLAT_SHIFT)
    hamming.match_complex(s, c, t, centre)
    s.inputs[rules.NORMAL] = s.cosines[s.normal]
    qrs.measure_candidate(s, height)
    return OPEN


@kernel
def settle(
    s: BeatState, c: BeatConstants, t: BeatTable, disturbed: bool, learned: int, beat: int, ventricular: int
) -> int:
    """Decides on an `OPEN` candidate, and learns from it. The two log odds are a network's if `learned`, or else 0.

    The rules keep a vote on both questions, since their mistakes are different ones.
    """
    votes = infer(s, c, t, 0, rules.FIRST_BEAT_RULE) + beat * NETWORK_VOTE
    if votes <= 0 or gates.is_p_or_t_wave(s, votes, learned, beat):
        return REJECTED
    qrs.accept_candidate(s, s.height)
    s.peak_offset = s.candidate_offset
    morphology.learn_beat(s, c, disturbed)
    if infer(s, c, t, rules.FIRST_BEAT_RULE, rules.FIRST_AF_RULE) + ventricular * NETWORK_VOTE > 0:
        s.after_normal = 0
        return VENTRICULAR
    morphology.learn_normal(s, c)
    s.after_normal = 1
    return NORMAL
