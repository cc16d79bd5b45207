"""The parts of the fast preset that are compiled from kernels, so that a new feature or gate needs no new RTL.

These kernels only pass words on; the arithmetic is that of `golden.vf`, in the order of `finish_segment`.
"""

from ...golden.kernel import Port, get, put, unrolled
from ...golden.results import CONVERGED
from ...golden.vf import burg, core, decision, features
from ...golden.vf.core import VfConstants, VfState, VfTable

#: What the sample-rate stage sums up for each segment. The peak comes first, since scaling needs it too.
SUMMARIES = (
    "peak",
    "lowest_sample",
    "sharpest_bend",
    "highest_band_level",
    "lowest_band_level",
    "slope_sum",
    "stuck_sum",
)
#: The `SUMMARIES` as places in the state.
Fields = tuple[list[int], ...]


def measure(s: VfState, c: VfConstants, summaries: Fields, i: Port, o: Port) -> None:
    """Two samples, and whether they end a segment; gives that flag, the filtered sample and the sums so far."""
    first = core.take_input(s, c, get(i))
    second = core.take_input(s, c, get(i))
    last = get(i)
    core.take_pair(s, c, 0, first, second)
    features.watch_shape(s, c, s.samples[0])
    put(o, last)
    put(o, s.samples[0])
    for n in unrolled(0, len(summaries)):
        put(o, summaries[n][0])
    if last:
        features.start_segment(s)


def weigh(s: VfState, c: VfConstants, t: VfTable, summaries: Fields, i: Port, o: Port) -> None:
    """The summaries, two reflection coefficients, three frequencies; gives the averages and words for `advise`."""
    for n in unrolled(0, len(summaries)):
        summaries[n][0] = get(i)
    first = burg.reflection_word(c, get(i))
    second = burg.reflection_word(c, get(i))
    features.summarise(s, c)
    features.take_model(s, get(i), get(i), get(i), second)
    weight, withheld, rhythm = decision.weigh(s, c, t, first)
    for n in unrolled(0, features.COUNT):
        decision.average(s, n, weight)
        put(o, s.averages[n])
    put(o, withheld)
    put(o, rhythm)
    features.start_segment(s)


def advise(s: VfState, t: VfTable, i: Port, o: Port) -> None:
    """The codebook's margin, the two words from `weigh`, and whether the tracker converged; gives status and score."""
    status = decision.advise(s, t, get(i), get(i), get(i))
    put(o, status | (CONVERGED if get(i) else 0))
    put(o, s.score)
