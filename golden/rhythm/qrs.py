"""The QRS detector: peaks of the envelope, judged on amplitude, width and timing.

A candidate waits `LOOKAHEAD` ticks, so that the rules know what follows it as well as what came before.
Timing is taken against an oscillator whose period locks to the rhythm and whose phase restarts at each beat.
It only weighs in: a clear complex is a beat whenever it comes.
"""

from ..config import ANALYSIS_HZ
from ..kernel import ONE, kernel, shr
from ..storage import Real
from .fuzzy import rules
from .fuzzy.inference import FuzzyState, share
from .trace import MILLIVOLT, TRACE_LAG, TraceState, envelope_at

# Times in ticks of 8 ms.
#: 1.2 s holds the next beat down to 50 bpm.
LOOKAHEAD = 148
#: Samples at 250 Hz from the newest input back to the candidate.
LATENCY = 2 * LOOKAHEAD + TRACE_LAG
#: A candidate is the highest point within this distance, which allows 300 bpm.
ISOLATION = 24
MOST_CANDIDATES = -(-ANALYSIS_HZ // (ISOLATION + 1))
#: Two beats seldom come closer than this, so a higher peak within it is a rival.
REFRACTORY = 42
#: How far the mean envelope around a candidate reaches to either side.
SURROUND = 64
#: The oscillator's phase stops here, at 8 s. After reset it stands there.
LONG_AGO = 1000
#: Periods stay within 30 to 240 bpm; the oscillator starts at 75 bpm.
SHORTEST_PERIOD, FIRST_PERIOD, LONGEST_PERIOD = 31, 100, 250
#: With no beat for this long, the expected height gives way to what is there.
OVERDUE = 250

#: The envelope of a QRS complex of about 0.05 mV; nothing lower is a beat.
FLOOR = MILLIVOLT // 50
#: The envelope of a complex of about 0.4 mV, which no P wave reaches.
SURE = MILLIVOLT // 8
#: A cosine with the normal reference that only a QRS complex reaches.
RECOGNISED = ONE * 15 // 16
#: A width below that of P waves.
SHARP = ONE * 2 // 5
TICK = ONE // ANALYSIS_HZ
#: Periods have this many fraction bits.
_FINE = 4


class QrsState(TraceState, FuzzyState):
    #: `LONG_AGO` less the ticks from the last beat to the candidate.
    recency: int
    #: The oscillator's period less `FIRST_PERIOD`, in 2**-`_FINE` ticks.
    detuning: int
    #: The envelope at recent beats.
    level: Real


@kernel
def candidate_tick(s: QrsState) -> int:
    return s.tick - LOOKAHEAD


@kernel
def since_beat(s: QrsState) -> int:
    """Ticks from the last beat to the candidate."""
    return LONG_AGO - s.recency


@kernel
def find_candidate(s: QrsState) -> int:
    """Advances one tick. Gives the envelope at `candidate_tick` if it peaks there, or else 0."""
    s.recency = max(s.recency - 1, 0)
    at = candidate_tick(s)
    height = envelope_at(s, at)
    for distance in range(1, ISOLATION + 1):
        if height < envelope_at(s, at + distance) or height <= envelope_at(s, at - distance):
            return 0
    least = max(FLOOR, shr(s.level, 4)) if s.recency >= LONG_AGO - OVERDUE else FLOOR
    return height if height > least else 0


@kernel
def measure_candidate(s: QrsState, height: int) -> None:
    """Sets the inputs on amplitude and timing, after those on shape."""
    at = candidate_tick(s)
    around = 0
    for offset in range(-SURROUND, SURROUND, 4):
        around += envelope_at(s, at + offset)
    s.inputs[rules.CONTRAST] = share(height, shr(around, 5))

    highest, following = 0, LOOKAHEAD
    likely = shr(s.level + height, 2)
    for offset in range(ISOLATION, LOOKAHEAD + 1, 2):
        ahead = envelope_at(s, at + offset)
        if ahead > highest:
            if highest < likely <= ahead:
                following = offset
            highest = ahead
        if offset == REFRACTORY:
            s.inputs[rules.RIVAL] = share(height, highest)
    if s.recency < LONG_AGO - OVERDUE:
        # The gain may have fallen, or artefact raised the level; but P waves in a standstill are no beats.
        if height > SURE or s.inputs[rules.NORMAL] > RECOGNISED or s.level == 0:
            s.level = max(height, highest)
        if s.inputs[rules.WIDTH] < SHARP:
            s.level -= shr(s.level, 5)
    s.inputs[rules.HEIGHT] = share(height, s.level)

    since, period = since_beat(s), FIRST_PERIOD + (s.detuning >> _FINE)
    s.inputs[rules.INTERVAL] = since * TICK
    s.inputs[rules.PHASE] = share(since, period)
    s.inputs[rules.GAP] = share(since + following, period)
    s.inputs[rules.NEXT] = share(following, period)


@kernel
def accept_candidate(s: QrsState, height: int) -> None:
    """Locks the oscillator and the expected height to a beat."""
    since = since_beat(s)
    if since < LONGEST_PERIOD:
        s.detuning += (((max(since, SHORTEST_PERIOD) - FIRST_PERIOD) << _FINE) - s.detuning) >> 3
    # One artefact can raise the level by an eighth at most.
    s.level += shr(min(height - s.level, s.level + FLOOR), 3)
    s.recency = LONG_AGO
