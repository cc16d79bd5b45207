"""What a lead does with each sample."""

from ...kernel import at_most, kernel
from ...network import beat as beat_network
from ...network.unit import forget_means
from ...vf import core as vf
from ..beats import envelope, morphology, pacing, prompt, qrs, trace
from ..second import af, band, rate
from ..signal import levels, loss, spikes
from .state import Lead, LeadConstants, LeadTable, RulesTable


@kernel
def follow_step(s: Lead, c: LeadConstants, difference: int) -> None:
    """Takes the input's step from one 250 Hz sample to the next."""
    blanked = pacing.blanks(s.pacing, difference)
    levels.take_step(s.levels, trace.extend(s.trace, c, difference, blanked))


@kernel
def follow_trace(s: Lead) -> None:
    """What the QRS detector needs after every second sample."""
    envelope.extend(s.envelope, s.trace)
    pacing.tick(s.pacing, s.trace.clock)


@kernel
def _recover(s: Lead) -> None:
    """Nothing from before a loss counts. After an overload or a shock, not even the shapes."""
    at_most(1)  # in a second
    qrs.start_afresh(s.detector)
    rate.lose_track(s.rate)
    if s.loss.overloaded or s.arrested:
        morphology.forget_shapes(s.morphology, s.hamming)
        beat_network.forget_template(s.beat_network)
        af.forget_intervals(s.af)
        forget_means(s.workspace)


@kernel
def follow_tick(s: Lead, c: LeadConstants, t: RulesTable, first: int, second: int) -> None:
    """Follows every second sample, with the input's steps to both."""
    follow_trace(s)
    levels.tick(s.levels, s.trace.newest)
    spikes.tick(s.spikes, first, second)
    band.tick(s.band, c, t, first + second)
    rate.pass_time(s.rate, 2)


@kernel
def take_first(s: Lead, c: LeadConstants, sample: int) -> None:
    """Takes the first sample code of a tick."""
    s.first_step = vf.take_input(s.vf, c, sample)
    follow_step(s, c, s.first_step)


@kernel
def take_second(s: Lead, c: LeadConstants, t: LeadTable, n: int, sample: int) -> None:
    """Takes the second sample code of tick `n`."""
    step = vf.take_input(s.vf, c, sample)
    follow_step(s, c, step)
    vf.take_pair(s.vf, c, n, s.first_step, step)
    follow_tick(s, c, t, s.first_step, step)
    loss.tick(s.loss, s.first_step, step, vf.is_invalid(s.vf), s.trace.newest)
    if loss.has_passed(s.loss):
        _recover(s)


@kernel
def fires_pulse(s: Lead) -> bool:
    return prompt.fires(s.prompt, s.trace, s.detector, s.morphology.normal_swing) and not s.watch.compressed


@kernel
def is_invalid(s: Lead) -> bool:
    """Whether its last sample was."""
    return vf.is_invalid(s.vf)
