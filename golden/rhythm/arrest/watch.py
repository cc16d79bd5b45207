"""Whether the chest is being compressed, from the arrest network or from a design that knows."""

from ...config import ANALYSIS_HZ
from ...kernel import ONE, kernel
from ...network.layout import ACTIVATION
from ...storage import State, Table
from ..beats.trace import MILLIVOLT
from ..signal.levels import Levels

#: What the table can say, short of a rate: the ECG must tell; there are none; there are some.
UNKNOWN, NONE, SOME = 0, -1, 1
#: The rates per minute that it can give.
SLOWEST, FASTEST = 70, 160
#: Compressions leave the trace no rest, so the network sleeps unless a second was this full and this large on
#: average, within `AWAKE_S`.
LEAST_FULLNESS, LEAST_AREA, AWAKE_S = ONE * 24 // 100, ANALYSIS_HZ * MILLIVOLT // 50, 4
#: Log odds: above zero they are suspected. They end below `DOUBTED`.
DOUBTED, PLAIN = -ACTIVATION.one // 2, 2 * ACTIVATION.one
#: VT and shaking hands can look like them, so they must be `PLAIN` for this long. But a resuscitation goes on,
#: so for the second time after that it is enough to suspect them.
PLAIN_S, EXPECTED_S = 3, 60
#: Rates within a sixteenth are the same.
_SAME_RATE_SHIFT = 4
#: For so many seconds after them the arrest network still decides, while the VF core gathers evidence.
GATHERING_S = 2


class WatchTable(Table):
    #: From an accelerometer or the impedance: compressions per minute, or `UNKNOWN`, `NONE` or `SOME`.
    compressions: int


class Watch(State):
    #: Seconds until the network sleeps, until compressions are no longer expected, and until the VF core decides again.
    awake: int
    expected: int
    gathering: int
    compressed: bool
    suspected: bool
    #: Seconds for which they have been plain.
    plain: int
    per_minute: int


@kernel
def told_rate(t: WatchTable) -> int:
    """Zero where there is none."""
    return t.compressions if SLOWEST <= t.compressions <= FASTEST else 0


@kernel
def wakes(s: Watch, t: WatchTable, levels: Levels) -> bool:
    """Starts a second, and says whether it needs the network."""
    restless = levels.fullness > LEAST_FULLNESS and levels.area > LEAST_AREA
    s.awake = AWAKE_S if restless or t.compressions > 0 else max(s.awake - 1, 0)
    return s.awake > 0


@kernel
def decide(s: Watch, t: WatchTable, learned: bool, odds: int, per_minute: int, orderly_bpm: int) -> None:
    """If `learned`, the network has given these `odds` of compressions, and the comb this rate.

    `orderly_bpm` is the rate of an orderly train of beats, or zero. What repeats with those is their T wave.
    """
    s.gathering = GATHERING_S if s.compressed else max(s.gathering - 1, 0)
    asked, before = learned and t.compressions == UNKNOWN, s.compressed
    s.suspected = asked and odds > (DOUBTED if before else 0)
    of_the_heart = abs(orderly_bpm - per_minute) <= per_minute >> _SAME_RATE_SHIFT
    s.plain = min(s.plain + 1, PLAIN_S) if asked and odds > PLAIN and not of_the_heart else 0
    s.expected = EXPECTED_S if s.plain == PLAIN_S else max(s.expected - 1, 0)
    s.compressed = t.compressions > 0 or (s.suspected and s.expected > 0)
    s.per_minute = told_rate(t) or (per_minute + s.per_minute + 1 >> 1 if before else per_minute)


@kernel
def has_the_say(s: Watch) -> bool:
    """Whether the VF core has had too little clean signal to decide."""
    return s.compressed or s.gathering > 0
