"""The QRS detector: peaks of the envelope, judged on amplitude, width and timing.

A candidate waits `LOOKAHEAD` ticks, so that the rules know what follows it as well as what came before.
Timing is taken against an oscillator whose period locks to the rhythm and whose phase restarts at each beat.
It only weighs in: a clear complex is a beat whenever it comes.
"""

from ...config import ANALYSIS_HZ
from ...kernel import ONE, kernel, share
from ...storage import Signals, State
from . import trace
from .envelope import Envelope, envelope_at
from .trace import MILLIVOLT

# Times in ticks of 8 ms.
#: 1.2 s holds the next beat down to 50 bpm.
LOOKAHEAD = 148
#: Samples at 250 Hz from the newest input back to the candidate.
LATENCY = 2 * LOOKAHEAD + trace.LAG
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


class Measures(Signals):
    """Of the last candidate; `fuzzy.rules` says what each is."""

    height: int
    rival: int
    contrast: int
    interval: int
    phase: int
    gap: int
    next: int


class Detector(State):
    #: `LONG_AGO` less the ticks from the last beat to the candidate.
    recency: int
    #: The oscillator's period less `FIRST_PERIOD`, in 2**-`_FINE` ticks.
    detuning: int
    #: The envelope at recent beats.
    level: int
    #: And at the last candidate.
    height: int


@kernel
def candidate_tick(envelope: Envelope) -> int:
    return envelope.tick - LOOKAHEAD


@kernel
def since_beat(s: Detector) -> int:
    """Ticks from the last beat to the candidate."""
    return LONG_AGO - s.recency


@kernel
def finds_candidate(s: Detector, envelope: Envelope) -> bool:
    """Advances one tick. Says whether the envelope peaks at `candidate_tick`."""
    s.recency = max(s.recency - 1, 0)
    at = candidate_tick(envelope)
    height = envelope_at(envelope, at)
    for distance in range(1, ISOLATION + 1):
        if height < envelope_at(envelope, at + distance) or height <= envelope_at(envelope, at - distance):
            return False
    s.height = height
    return height > FLOOR and (since_beat(s) > OVERDUE or height > s.level >> 4)


@kernel
def measure_candidate(s: Detector, measures: Measures, envelope: Envelope, width: int, normal: int) -> None:
    """Amplitude and timing. `normal` is the candidate's cosine with the normal reference."""
    at, height = candidate_tick(envelope), s.height
    around = 0
    for offset in range(-SURROUND, SURROUND, 4):
        around += envelope_at(envelope, at + offset)
    measures.contrast = share(height, around >> 5)

    highest, following = 0, LOOKAHEAD
    likely = s.level + height >> 2
    for offset in range(ISOLATION, LOOKAHEAD + 1, 2):
        ahead = envelope_at(envelope, at + offset)
        if ahead > highest:
            if highest < likely <= ahead:
                following = offset
            highest = ahead
        if offset == REFRACTORY:
            measures.rival = share(height, highest)
    if since_beat(s) > OVERDUE:
        # The gain may have fallen, or artefact raised the level; but P waves in a standstill are no beats.
        if height > SURE or normal > RECOGNISED or s.level == 0:
            s.level = max(height, highest)
        if width < SHARP:
            s.level -= s.level >> 5
    measures.height = share(height, s.level)

    since, period = since_beat(s), FIRST_PERIOD + (s.detuning >> _FINE)
    measures.interval = since * TICK
    measures.phase = share(since, period)
    measures.gap = share(since + following, period)
    measures.next = share(following, period)


@kernel
def accept_candidate(s: Detector) -> None:
    """Locks the oscillator and the expected height to a beat."""
    since = since_beat(s)
    if since < LONGEST_PERIOD:
        s.detuning += (((max(since, SHORTEST_PERIOD) - FIRST_PERIOD) << _FINE) - s.detuning) >> 3
    # One artefact can raise the level by an eighth at most.
    s.level += min(s.height - s.level, s.level + FLOOR) >> 3
    s.recency = LONG_AGO


@kernel
def start_afresh(s: Detector) -> None:
    """Expects neither the height nor the timing of the beats so far."""
    s.recency = s.level = 0
