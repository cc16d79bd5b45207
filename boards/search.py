"""The search for the highest clock that meets timing.

Another clock is another design, with its own dividers and so its own placement. What one route reaches is
therefore only a guess at what the next will, to some 8 %, and a clock counts once it has been routed and met.
"""

from collections.abc import Callable, Sequence
from statistics import fmean

_MOST_ROUTES = 6
#: A smaller gain than this share is not worth a route. Each miss widens the margin by as much.
_STEP = 0.02


def fastest_clock(first: float, clocks: Sequence[float], fmax_at: Callable[[float], float]) -> float:
    """The highest of `first` and the `clocks` that was met; or if none was, the last that was tried."""
    reached: dict[float, float] = {}
    clock: float | None = first
    met: list[float] = []
    while clock and len(reached) < _MOST_ROUTES:
        reached[clock] = fmax_at(clock)
        met = [each for each, fmax in reached.items() if fmax >= each]
        missed = [each for each, fmax in reached.items() if fmax < each]
        # One bad placement must not end the search, but the last route should be sure to meet its clock.
        guess = (
            (min if len(reached) == _MOST_ROUTES - 1 else fmean)(reached.values())
            if missed
            else reached[clock]
        )
        ceiling = min([guess, *missed]) * (1 - _STEP * len(missed))
        floor = max(met, default=0) * (1 + _STEP)
        clock = max((each for each in clocks if floor < each <= ceiling), default=None)
    return max(met, default=list(reached)[-1])
