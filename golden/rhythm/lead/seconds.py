"""What a lead does at the end of each second."""

from ...formats import INVALID
from ...kernel import kernel
from ...network import arrest as arrest_network
from ...network import beat as beat_network
from ...network import second as second_network
from ...network.unit import WITH_ARREST, NetworkUnit, forget_means
from ...results import RHYTHM_MASK, Rhythm
from ...vf import core as vf
from ...vf.burg import BurgUnit
from ...vf.features import REFLECTION
from ..arrest import comb, watch
from ..beats import gates, pacing, qrs
from ..second import af, band, conclusion, quality, rate, trains
from ..signal import levels, loss, spikes
from .state import Lead, LeadConstants, LeadTable

#: A loss of the signal this soon after VF or compressions is taken for a shock.
ARRESTED_S = 20


@kernel
def finish_segment(s: Lead, c: LeadConstants, t: LeadTable, burg: BurgUnit) -> tuple[bool, bool]:
    """The VF core's part of a second. Gives its gates' leave to advise, and whether every sample was valid."""
    # A gate that stops a segment takes evidence away.
    needed, valid = max(s.vf.usable_segments, t.needed_evidence), s.vf.lowest_sample > INVALID
    vf.finish_segment(s.vf, c, t, burg)
    return s.vf.usable_segments >= needed, valid


@kernel
def ask_second_network(s: Lead, t: LeadTable, unit: NetworkUnit) -> bool:
    """Says whether it has answered."""
    network, of_beats = s.second_network, s.beat_network
    if not (unit.fitted and t.use_networks):
        second_network.abstain(network)
        return False
    excursion, normal_swing = s.levels.excursion, s.morphology.normal_swing
    second_network.show_wave(network, s.workspace, s.trace, excursion, normal_swing, of_beats.inverted)
    second_network.show_spectrum(network, s.vf.pole_radius, s.vf.features)
    second_network.show_beats(network, of_beats.tally, s.rate.silence, s.pacing.credit)
    beat_network.start_second(of_beats)
    return second_network.ask(network, s.workspace, unit, s.inputs.af)


@kernel
def watch_compressions(s: Lead, t: LeadTable, unit: NetworkUnit, readable: bool, organised: bool) -> bool:
    """Says whether the arrest network has answered."""
    learned, was_awake = False, s.watch.awake
    if unit.fitted and t.use_networks & WITH_ARREST and watch.wakes(s.watch, t, s.levels):
        if not was_awake:
            forget_means(s.arrest_workspace)
        comb.cancel(s.comb, s.trace, watch.told_rate(t))
        learned = arrest_network.ask(s.arrest_network, s.arrest_workspace, unit, s.comb)
    learned = learned and readable
    per_minute = comb.per_minute(s.comb) if learned else 0
    watch.decide(
        s.watch,
        t,
        learned,
        s.arrest_network.answers.compressions,
        per_minute,
        s.findings.heart_rate if organised else 0,
    )
    return learned


@kernel
def advise(s: Lead, t: LeadTable, through_comb: bool, organised: bool, allowed: bool) -> None:
    """The arrest network can speak against advice. Where compressions are, only it can give any."""
    score = conclusion.corrected(s.vf.score, s.second_network.answers)
    odds = conclusion.as_score(s.arrest_network.answers.shock)
    if watch.has_the_say(s.watch):
        score, allowed = odds + (conclusion.PERSISTING if s.findings.score > 0 else 0), through_comb
    elif s.watch.suspected and s.findings.score <= 0:
        score = min(score, odds)
    elif through_comb:
        score += min(odds - conclusion.NO_VF, 0)
    conclusion.advise(s.findings, score, withheld=organised or not allowed)
    vf.follow_advice(s.vf, s.findings.score)


@kernel
def judge_signal(s: Lead, t: LeadTable, unit: NetworkUnit, allowed: bool, valid: bool) -> bool:
    """Shock advice, and whether the signal overrules the beats. `allowed` is the leave of the VF core's gates.

    Says whether the arrest network has answered.
    """
    found, gated = s.vf.status & RHYTHM_MASK, not t.trust_invalid
    lost = gated and s.loss.seen
    racing = spikes.is_racing(s.spikes) or trains.is_narrow(s.trains, s.rate.silence)
    # A racing heart trips the VF core's gate for noise, and so does the hiss that is left where complexes stop.
    noise = found == Rhythm.unreadable and not (valid and racing)
    hiss = valid and levels.is_quiet(s.levels, s.morphology.normal_swing) and not pacing.is_paced(s.pacing)
    organised = trains.is_organised(s.trains, s.rate.silence, s.levels.flat, not noise)
    through_comb = watch_compressions(s, t, unit, readable=valid and not lost, organised=organised)
    advise(s, t, through_comb and s.levels.turns > 0, gated and organised, allowed and not lost)
    if lost or s.watch.compressed:
        vf.forget_evidence(s.vf)

    too_fast, flat_line = spikes.is_too_fast(s.spikes), gated and loss.is_flat_line(s.loss)
    if flat_line:
        rate.keep_silent(s.rate, 2 * loss.LASTING)
    elif s.loss.recency and s.rate.silence >= 2 * loss.LASTING:  # a flat line has ended
        rate.lose_track(s.rate)
    conclusion.note_signal(s.findings, s.watch.compressed, s.watch.per_minute, too_fast)
    conclusion.overrule(
        s.findings,
        unreadable=(lost and not flat_line) or (noise and not hiss) or too_fast or s.watch.compressed,
        lifeless=flat_line
        or (gated and conclusion.stands_still(s.rate, s.levels.excursion))
        or (found == Rhythm.asystole and conclusion.is_overdue(s.rate)),
    )
    return through_comb


@kernel
def judge_beats(s: Lead, t: LeadTable, learned: bool, allowed: bool) -> None:
    """The rate, AF and the second's rhythm."""
    findings, answers, overruling = s.findings, s.second_network.answers, s.findings.overruling
    if s.rate.run == rate.LONG_RUN or overruling == Rhythm.VF or overruling == Rhythm.asystole:
        af.forget_intervals(s.af)
    if overruling == Rhythm.VF or overruling == Rhythm.unreadable:
        rate.lose_track(s.rate)
    if s.watch.compressed:  # they are known to have ended about as late as a beat is
        af.forget_intervals(s.af)
        forget_means(s.workspace)
        rate.keep_silent(s.rate, qrs.LATENCY)
    rate.close_second(s.rate, t)
    odds = conclusion.af_odds(answers, learned, s.af.evidence) - af.handicap(s.af)
    if t.af_by_band:
        odds = af.CONVICTION if s.band.lit else 0
    elif not af.has_intervals(s.af, af.FOR_AF):
        odds = min(odds, 0)
    conclusion.name_rhythm(findings, s.rate, overruling, odds)
    if overruling == Rhythm.other:
        conclusion.qualify(
            findings,
            noisy=answers.noise > 0
            and not (findings.pause and levels.is_quiet(s.levels, s.morphology.normal_swing)),
            onset=allowed and conclusion.looks_like_vf(findings, answers, learned, s.vf.features),
            silence=s.rate.silence,
            unlike_sinus=pacing.is_paced(s.pacing)
            or (learned and answers.sinus <= 0)
            or not af.has_intervals(s.af, af.FOR_SINUS),
        )


@kernel
def judge_silence(s: Lead, through_comb: bool) -> None:
    """Where no beats are followed, the trace itself may speak against a stopped heart."""
    findings, hiss = s.findings, s.vf.features[REFLECTION] > conclusion.HISS
    # P waves in noise can score as high as small VF, but then the beats before them were far larger.
    near_vf = findings.score > conclusion.NEAR_VF and not levels.is_quiet(s.levels, s.morphology.normal_swing)
    silent = s.rate.silence > 2 * qrs.LATENCY
    if findings.compressions:
        if through_comb and findings.rhythm == Rhythm.unreadable:
            conclusion.see_through(findings, conclusion.as_score(s.arrest_network.answers.shock))
    elif s.loss.recency and (conclusion.has_stopped(findings) or findings.rhythm == Rhythm.other):
        if findings.heart_rate == 0 and not loss.is_flat(s.loss):
            conclusion.await_beats(findings)
    elif conclusion.has_stopped(findings):
        if spikes.is_racing(s.spikes):
            conclusion.take_back(findings, Rhythm.unreadable)
        elif levels.oscillates(s.levels, near_vf) and not hiss and (silent or near_vf):
            conclusion.doubt_the_stop(findings)
    if findings.heart_rate and is_faint(s) and not rate.is_established(s.rate):
        conclusion.doubt_the_rate(findings)  # two or three spikes of noise are no heart rate


@kernel
def conclude(s: Lead, c: LeadConstants, t: LeadTable, unit: NetworkUnit, allowed: bool, valid: bool) -> None:
    """Sets `s.findings`, after `finish_segment`."""
    levels.close_second(s.levels)
    learned = ask_second_network(s, t, unit)
    through_comb = judge_signal(s, t, unit, allowed, valid)
    judge_beats(s, t, learned, allowed)
    judge_silence(s, through_comb)
    if s.findings.rhythm == Rhythm.VF or s.watch.compressed:
        s.arrested = ARRESTED_S
    elif not s.loss.recency:
        s.arrested = max(s.arrested - 1, 0)
    if c.leads > 1 and s.findings.overruling != Rhythm.other:
        quality.lose(s.quality)
    band.start_second(s.band)
    levels.start_second(s.levels)
    loss.start_second(s.loss)


@kernel
def spectrum(s: Lead) -> vf.VfState:
    return s.vf


@kernel
def silence(s: Lead) -> int:
    """Samples since its last beat."""
    return s.rate.silence


@kernel
def is_flat(s: Lead) -> bool:
    return loss.is_flat(s.loss)


@kernel
def is_faint(s: Lead) -> bool:
    """Whether its normal beats are no larger than P waves."""
    return 0 < s.morphology.normal_swing < gates.LARGEST_P


@kernel
def sharpness(s: Lead) -> int:
    """The sharpest bend of the last whole second."""
    return s.vf.last_sharpest_bend
