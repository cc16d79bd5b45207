"""From the trace to labelled beats: how the QRS detector and the Hamming network join."""

from ..kernel import ONE, at_most, divide, kernel, mul
from ..network.layout import ACTIVATION
from ..storage import Real
from . import hamming, morphology, qrs
from .fuzzy import rules
from .fuzzy.inference import LOG_ODDS, FuzzyConstants, FuzzyTable, infer
from .hamming import HammingConstants, HammingTable
from .trace import ENVELOPE_LAG, MILLIVOLT, TraceConstants

NOTHING, REJECTED, NORMAL, VENTRICULAR, OPEN = range(5)
#: R peaks closer than this many samples, 160 ms, belong to one complex.
CLOSEST_PEAKS = 40
#: A P wave of 0.25 mV, with the dip that the high-pass puts behind it.
LARGEST_P = MILLIVOLT * 31 // 100
#: A P wave, and what is left of a large pacing pulse, is smaller than this share of the normal beats.
DWARFED, AS_WIDE = ONE * 11 // 16, ONE // 50
#: Nothing smaller is a beat. Smoothing takes a narrow complex of 0.12 mV down to this.
LEAST_QRS = MILLIVOLT * 7 // 100
#: Log odds of a network, in `ACTIVATION` format, that leave little doubt.
CONFIDENT = 2 * ACTIVATION.one
#: A network's log odds count twice as much as the rules'.
NETWORK_VOTE = 2 * LOG_ODDS // ACTIVATION.one
#: A T wave peaks within 0.4 s of its beat, and is this blunt, and this much wider than the beat.
LATEST_T, BLUNT_T, WIDER_T = ONE * 40 // 100, ONE * 20 // 100, ONE * 10 // 100


class BeatConstants(TraceConstants, HammingConstants, FuzzyConstants):
    pass


class BeatState(qrs.QrsState, morphology.MorphologyState):
    #: Samples of the trace from the last candidate's tick to the centre of its complex.
    centre_offset: int
    #: And to its R peak; and the same for the last beat.
    candidate_offset: int
    peak_offset: int
    #: The envelope at the candidate.
    height: Real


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
    hamming.match_complex(s, c, t, centre)
    s.inputs[rules.NORMAL] = s.cosines[s.normal]
    qrs.measure_candidate(s, height)
    return OPEN


@kernel
def is_p_or_t_wave(s: BeatState, learned: int, beat: int) -> bool:
    """The gates. Both waves are blunt: their envelope is low for their size. Only the first binds a network."""
    sharpness, width, usual = divide(s.height, s.swing), s.inputs[rules.WIDTH], s.kin_width[s.normal]
    if s.swing < LARGEST_P:
        # With no beats to compare, a small blunt complex may be either. A network can look for its T wave.
        dwarfed = s.swing < mul(s.normal_swing, DWARFED) or (
            s.normal_swing == 0 and (learned * beat < CONFIDENT or s.pacing != 0)
        )
        # After a fall of the gain, though, narrow complexes keep their shape.
        same = s.inputs[rules.NORMAL] > qrs.RECOGNISED and width < min(usual + AS_WIDE, qrs.SHARP)
        return s.swing < LEAST_QRS or (dwarfed and not same and (sharpness < width or s.pacing != 0))
    early = learned == 0 and s.after_normal != 0 and s.inputs[rules.INTERVAL] < LATEST_T
    return early and sharpness < BLUNT_T and width > usual + WIDER_T


@kernel
def settle(
    s: BeatState, c: BeatConstants, t: BeatTable, disturbed: bool, learned: int, beat: int, ventricular: int
) -> int:
    """Decides on an `OPEN` candidate, and learns from it. If `learned`, a network gave the two log odds.

    The rules keep a vote on both questions, since their mistakes are different ones.
    """
    if is_p_or_t_wave(s, learned, beat):
        return REJECTED
    if infer(s, c, t, 0, rules.FIRST_BEAT_RULE) + learned * beat * NETWORK_VOTE <= 0:
        return REJECTED
    qrs.accept_candidate(s, s.height)
    s.peak_offset = s.candidate_offset
    morphology.learn_beat(s, c, disturbed)
    if infer(s, c, t, rules.FIRST_BEAT_RULE, rules.FIRST_AF_RULE) + learned * ventricular * NETWORK_VOTE > 0:
        s.after_normal = 0
        return VENTRICULAR
    morphology.learn_normal(s, c)
    s.after_normal = 1
    return NORMAL
