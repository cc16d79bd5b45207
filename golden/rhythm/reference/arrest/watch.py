"""Whether the chest is being compressed, from the arrest network or from a design that knows."""

import math
from collections.abc import Sequence

from ....network.settings import Layer
from ..condition.levels import Level
from ..networks import ArrestNetwork
from ..signals import History
from .comb import comb

#: A design says 0 if the ECG must tell, less if there are none, and more if there are: their rate, within these.
SLOWEST, FASTEST = 70, 160
#: The network sleeps unless a second was this full and this large on average, within `AWAKE_S`.
LEAST_FULLNESS, LEAST_MEAN_MV, AWAKE_S = 0.24, 0.02, 4
#: Once their log odds have been above `PLAIN` for this long, they are expected for the second time.
PLAIN, PLAIN_S, EXPECTED_S = 2.0, 3, 60
#: Meanwhile they start above zero, and end below these.
DOUBTED = -0.5
#: What repeats within this share of the rate of orderly beats is their T wave.
SAME_RATE = 1 / 16
#: The network still decides for this many seconds after them.
AFTERWARDS_S = 2


class Watch:
    """Call it for each second."""

    def __init__(self, layers: Sequence[Layer] | None) -> None:
        self._network = ArrestNetwork(layers) if layers else None
        self._awake_s = self._plain_s = 0
        self._since_s = self._since_plain_s = math.inf
        self.suspected, self.per_minute = False, 0
        #: Whether the network has judged this second; and its latest log odds of a shockable rhythm.
        self.judged, self.shock_odds = False, 0.0

    @property
    def compressed(self) -> bool:
        return self._since_s == 0

    @property
    def has_the_say(self) -> bool:
        return self._since_s <= AFTERWARDS_S

    def __call__(
        self, wave: History, now: int, level: Level, told: int, *, readable: bool, orderly_bpm: int
    ) -> None:
        """`orderly_bpm` is the rate of an orderly train of beats, or zero."""
        told_rate = told if SLOWEST <= told <= FASTEST else 0
        restless = level.fullness > LEAST_FULLNESS and level.mean_mv > LEAST_MEAN_MV
        slept, self._awake_s = (
            not self._awake_s,
            AWAKE_S if restless or told > 0 else max(self._awake_s - 1, 0),
        )
        self.judged, odds, per_minute = False, -math.inf, 0
        if self._network and self._awake_s:
            if slept:
                self._network.forget()
            answer = self._network(combed := comb(wave, now, told_rate))
            self.shock_odds = answer["shock"]
            if readable:
                self.judged, odds, per_minute = True, answer["compressions"], combed.per_minute

        before = self.compressed
        self.suspected = not told and odds > (DOUBTED if before else 0)
        t_waves = abs(orderly_bpm - per_minute) <= SAME_RATE * per_minute
        self._plain_s = self._plain_s + 1 if not told and odds > PLAIN and not t_waves else 0
        self._since_plain_s = 0 if self._plain_s >= PLAIN_S else self._since_plain_s + 1
        seen = self.suspected and self._since_plain_s < EXPECTED_S
        self._since_s = 0 if told > 0 or seen else self._since_s + 1
        self.per_minute = told_rate or (
            math.ceil((per_minute + self.per_minute) / 2) if before else per_minute
        )
