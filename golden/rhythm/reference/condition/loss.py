"""A lost signal: dropouts, clipping, long gaps and overloads."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....formats import Floats, Integers
from ..beats.qrs import ENVELOPE_LAG_S, LATENCY_S
from ..signals import TICK_S, TICKS, Filter, Timeline, samples, smoother

#: A lead that stands still this long and then goes on is a generator's, which has no dropouts.
NATURAL_S = 0.128
#: Stillness is clipping after this long, if it lies so far from the mean of about the last four seconds.
RAIL_S, FAR_MV, DRIFT_POLE = 0.2, 1.25, 1 - 1 / 512
#: Elsewhere it is a dropout after the first time, and a flat line after the second.
DROPOUT_S, LASTING_S = 0.6, 4.752
#: A dropout uses up this much of the restless signal before it, of which so much is remembered.
COST_S, MOST_CREDIT_S = 2.0, 6.0
#: The trace's mean magnitude: an overload; and an amplifier that settles, within `LATELY_S` of a loss.
LOAD_RATE, OVERLOAD_MV, UNSETTLED_MV = 1 / 32, 3.5, 0.75
LATELY_S, MOST_SETTLING_S = 0.256, 2.0
#: A loss hides the complexes this far beyond its edges. A gap spares one that it cuts short.
MARGIN_S, CUT_SHORT_S = 0.096, 0.048
#: The beats need this long to come through again.
RECOVERY_S = 4.0

_TICK, _LONG_AGO = samples(TICK_S), -samples(60)
#: From a complex in the lead to its turn as a candidate; and from the end of a loss to the last that it hides.
_AGE = samples(LATENCY_S + ENVELOPE_LAG_S)
_PASSED = _AGE + samples(MARGIN_S)


class Loss(NamedTuple):
    """What is known at some instant of the latest one."""

    #: The first complex that it hides, its last instant, and the last at which it made a second unreadable.
    began: int = _LONG_AGO
    last: int = _LONG_AGO
    seen: int = _LONG_AGO
    overloaded: bool = False
    #: Whether the lead has stood still for `LASTING_S`; and whether that began as a dropout.
    flat: bool = False
    flat_line: bool = False

    def hides_candidate(self, now: int) -> bool:
        return self.began + _AGE <= now <= self.last + _PASSED

    def recent(self, now: int) -> bool:
        return now - self.last < samples(RECOVERY_S)


class Losses:
    """Call it with each block. It gives the instants at which the candidates reach the end of a loss."""

    def __init__(self) -> None:
        self.latest = Timeline(Loss())
        self._load, self._drift = smoother(LOAD_RATE), Filter([0, 1], [1, -DRIFT_POLE])
        self._cause: Literal["dropout", "clipping", "gap"] | None = None
        #: In samples.
        self._still = self._credit = self._settling = 0
        #: The mean waits while the lead clips: what that has added to the drift, and when.
        self._held_mv, self._held_at = 0.0, 0

    def __call__(self, ticks: Integers, steps: Floats, invalid: NDArray[np.bool_], wave: Floats) -> list[int]:
        """`steps` and `invalid` are by sample, and `wave` is the trace at `ticks`."""
        self.latest.start_block()
        pairs = steps.reshape(-1, 2)
        moves, load, drift = np.abs(pairs).max(1) > 0, self._load(np.abs(wave)), self._drift(pairs.sum(1))
        # At any other tick the lead only earns credit.
        eventful = ~moves | ~np.roll(moves, 1) | (load > UNSETTLED_MV)
        eventful[[0, -1]] = True
        before = int(ticks[0]) - _TICK
        columns = (each[eventful].tolist() for each in (ticks, moves, invalid[TICKS], load, drift))
        for now, moved, is_invalid, load_mv, drift_mv in zip(*columns, strict=True):
            self._earn(now - _TICK - before)
            loss, before = self.latest.values[-1], now
            if moved or (self._cause == "gap" and not is_invalid):
                loss = self._resume(now, loss)
            else:
                loss = self._stand(now, loss, is_invalid, drift_mv)
            self.latest.set(now, self._judge(now, loss, load_mv))
        ends = sorted({loss.last + _PASSED for loss in self.latest.values})
        return [n for n in ends if ticks[0] <= n <= ticks[-1] and self.latest.at(n).last + _PASSED == n]

    def _earn(self, restless: int) -> None:
        self._credit = min(self._credit + restless, samples(MOST_CREDIT_S))

    def _resume(self, now: int, loss: Loss) -> Loss:
        self._earn(_TICK)
        if self._still >= samples(NATURAL_S) and not self._cause:
            self._credit = 0
        self._still, self._cause = 0, None
        if loss.flat_line:  # so it was a dropout after all
            return Loss(last=now - _TICK, seen=loss.seen)
        return loss._replace(flat=False) if loss.flat else loss

    def _stand(self, now: int, loss: Loss, invalid: bool, drift_mv: float) -> Loss:
        self._still = min(self._still + _TICK, samples(LASTING_S))
        held_mv = self._held_mv * DRIFT_POLE ** ((now - self._held_at) / _TICK - 1)
        if self._still == samples(RAIL_S) and abs(drift_mv + held_mv) > FAR_MV and not invalid:
            self._cause = "clipping"
        elif self._still >= samples(DROPOUT_S) and invalid:
            self._cause = "gap"
        elif self._still == samples(DROPOUT_S) and not self._cause and self._credit >= samples(COST_S):
            self._cause, self._credit = "dropout", self._credit - samples(COST_S)
        if self._cause == "clipping":
            self._held_mv, self._held_at = held_mv + (1 - DRIFT_POLE) * drift_mv, now
        if self._still < samples(LASTING_S):
            return loss
        return loss._replace(flat=True, flat_line=self._cause == "dropout")

    def _judge(self, now: int, loss: Loss, load_mv: float) -> Loss:
        overloaded = load_mv > OVERLOAD_MV
        if overloaded or (self._cause and not loss.flat_line):
            self._settling = samples(MOST_SETTLING_S)
        elif load_mv > UNSETTLED_MV and self._settling and now - loss.last < samples(LATELY_S):
            self._settling -= _TICK
        else:
            return loss
        if now - loss.last > _PASSED:
            edge = samples(CUT_SHORT_S if self._cause == "gap" else -MARGIN_S)
            loss = loss._replace(began=now - self._still + edge, overloaded=False)
        return loss._replace(last=now, seen=now, overloaded=loss.overloaded or overloaded)
