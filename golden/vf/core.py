"""The VF core: how the blocks join, in the fixed model and on the sequencer alike."""

from ..config import MAX_SEGMENT
from ..kernel import Port, entry, get, grouped, kernel, mul, put, unrolled
from ..results import CONVERGED
from ..storage import array
from . import burg, decision, features, filters, poles, tracker


class VfConstants(
    filters.FilterConstants,
    burg.BurgConstants,
    tracker.TrackerConstants,
    poles.PoleConstants,
    features.FeatureConstants,
):
    pass


class VfState(filters.FilterState, tracker.TrackerState, poles.PoleState, decision.DecisionState):
    #: The filtered samples of this segment, in `SIGNAL` format.
    samples: list[int] = array(MAX_SEGMENT)
    status: int


class VfTable(decision.DecisionTable):
    pass


@kernel
def take_input(s: VfState, c: VfConstants, sample: int) -> int:
    """Takes one 250 Hz sample, and gives its difference from the last."""
    features.watch_input(s, sample)
    return filters.difference(s, sample)


@kernel
def take_pair(s: VfState, c: VfConstants, n: int, first: int, second: int) -> None:
    """Takes the two input differences that make sample `n` of the segment."""
    x = filters.filter_pair(s, c, first, second)
    s.samples[n] = x
    features.watch_level(s, x, first | second)


@kernel
def finish_segment(s: VfState, c: VfConstants, t: VfTable, unit: burg.BurgUnit) -> None:
    """Decides on the segment, leaving the result in `s.status`, `s.score` and the poles."""
    gain = burg.lattice_gain(c, s.peak)
    for n in grouped(c.segment):
        put(unit.samples, mul(s.samples[n], gain))
    burg.fit_fixed(unit, c)
    for n in range(c.segment):  # in hardware, while the Burg unit works
        features.watch_shape(s, c, s.samples[n])
    features.summarise(s, c)

    tracker.start_polynomial(s, c)
    first = second = 0
    for stage in unrolled(1, c.order + 1):
        reflection = burg.reflection_word(c, get(unit.reflections))
        first, second = reflection if stage == 1 else first, reflection if stage == 2 else second
        tracker.step_up(s, stage, reflection)
    tracker.track(s, c)
    poles.forget_poles(s)
    for factor in range(c.factors):
        poles.add_factor(s, c, s.factor_r[factor], s.factor_s[factor])

    features.take_model(s, s.pole_hz[0], s.pole_hz[1], s.lowest_hz, second)
    s.status = decision.decide(s, c, t, first) | (CONVERGED if s.converged else 0)
    features.start_segment(s)


@kernel
def follow_advice(s: VfState, score: int) -> None:
    """Where others have corrected the score, the hysteresis follows the advice that was given."""
    s.score = score


@kernel
def forget_evidence(s: VfState) -> None:
    """The average starts afresh with the next segment."""
    s.usable_segments = 0


@kernel
def is_invalid(s: VfState) -> bool:
    """Whether the last sample was."""
    return s.last_sample == 0


@kernel
def report(s: VfState, o: Port, status: int, score: int, heart_rate: int) -> None:
    put(o, status)
    put(o, score)
    for rank in unrolled(0, 2):
        put(o, s.pole_hz[rank])
        put(o, poles.radius_field(s.pole_radius[rank]))
    put(o, heart_rate)


@kernel
def step(s: VfState, c: VfConstants, t: VfTable, unit: burg.BurgUnit, i: Port, o: Port) -> None:
    """One segment, from samples to result."""
    for n in range(c.segment):
        first = take_input(s, c, get(i))
        take_pair(s, c, n, first, take_input(s, c, get(i)))
    finish_segment(s, c, t, unit)
    report(s, o, s.status, s.score, 0)


@entry
def run(s: VfState, c: VfConstants, t: VfTable, unit: burg.BurgUnit, i: Port, o: Port, segments: int) -> None:
    for _ in range(segments):
        step(s, c, t, unit, i, o)
