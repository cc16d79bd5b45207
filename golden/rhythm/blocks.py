"""Each block of the rhythm core on its own, for block-level tests and for scoring.

Every kernel here gets one packet from `i` and puts its answer on `o`. All use the same three records,
and a block spends nothing on the parts that it leaves alone.
"""

from typing import Any

import numpy as np

from ..config import ANALYSIS_HZ, Config
from ..formats import Floats, encode_samples
from ..kernel import ONE, Port, entry, get, kernel, put, sent, sink, source
from ..results import AF, RHYTHM_MASK
from ..storage import State
from ..vf import filters
from .beats import hamming, qrs, trace
from .lead import beats, samples
from .lead.state import Lead
from .lead.state import LeadConstants as BlockConstants
from .lead.state import RulesTable as BlockTable
from .second import af, band, conclusion, rate
from .settings import RhythmSettings

#: Words of the trace in a packet for `hamming_network`; the complex's centre is the 80th.
EXCERPT, EXCERPT_CENTRE = 128, 80
#: What `qrs_detector` says of a tick.
NOTHING, REJECTED, NORMAL, VENTRICULAR = range(4)


class BlockState(State):
    input: filters.FilterState
    lead: Lead
    trace: trace.Trace
    hamming: hamming.Hamming
    band: band.Band
    rate: rate.Rate
    findings: conclusion.Findings


@kernel
def qrs_detector(s: BlockState, c: BlockConstants, t: BlockTable, i: Port, o: Port) -> None:
    """Two sample codes in. Two words out: a verdict, and the last R peak's offset.

    The verdict is 0 without a candidate, 1 for a rejected one, 2 for a normal beat and 3 for a ventricular one.
    """
    for _ in range(2):
        samples.follow_step(s.lead, c, filters.difference(s.input, get(i)))
    samples.follow_trace(s.lead)
    if not (beats.finds_peak(s.lead) and beats.examine(s.lead, c, t)):
        put(o, NOTHING)
    elif not beats.is_beat(s.lead, c, t, learned=False):
        put(o, REJECTED)
    else:
        put(o, VENTRICULAR if beats.classify(s.lead, c, t, disturbed=False) > 0 else NORMAL)
    put(o, beats.peak_offset(s.lead))


@kernel
def hamming_network(s: BlockState, c: BlockConstants, t: BlockTable, i: Port, o: Port) -> None:
    """A reference that learns the complex afterwards (negative for none), then `EXCERPT` words of trace.

    Out come the winner and the cosine with each learned and loaded reference, with 14 fraction bits.
    """
    learner = min(get(i), hamming.LEARNED - 1)
    for place in range(EXCERPT):
        trace.overwrite(s.trace, place, get(i))
    hamming.match(s.hamming, c, t, s.trace, EXCERPT_CENTRE)
    put(o, s.hamming.winner)
    for reference in range(hamming.VENTRICULAR + 1):
        put(o, s.hamming.cosines[reference] >> 10)
    if learner >= 0:
        hamming.blend(s.hamming, c, learner, hamming.COMPLEX, ONE)


@kernel
def af_intervals(s: BlockState, c: BlockConstants, t: BlockTable, i: Port, o: Port) -> None:
    """An RR interval in 250 Hz samples in, or 0 to forget the past. Out comes 1 for AF, or 0."""
    interval = min(get(i), rate.SILENT)
    if interval > 0:
        beats.weigh_interval(s.lead, c, t, interval, af.UNKNOWN_P_WAVE, af.UNKNOWN_FAMILIAR)
    else:
        beats.forget_intervals(s.lead)
    put(o, 1 if beats.is_fibrillating(s.lead) else 0)


@kernel
def af_band(s: BlockState, c: BlockConstants, t: BlockTable, i: Port, o: Port) -> None:
    """Two sample codes in. Out comes the comparator, 1 or 0."""
    first = filters.difference(s.input, get(i))
    band.tick(s.band, c, t, first + filters.difference(s.input, get(i)))
    put(o, s.band.comparator)


@kernel
def rate_alarms(s: BlockState, c: BlockConstants, t: BlockTable, i: Port, o: Port) -> None:
    """Samples that have passed, then an event: -1 for a normal beat, -2 for a ventricular one, or the end
    of a second as a status word with its rhythm and `AF` bit. Out come the interval and 0 for a beat, and
    the status and heart rate for a second.
    """
    rate.pass_time(s.rate, get(i) & 0xFFF)
    event = get(i)
    if event < 0:
        put(o, rate.count_beat(s.rate, t, event < -1, qrs.LATENCY))
        put(o, 0)
    else:
        rate.close_second(s.rate, t)
        conclusion.name_rhythm(s.findings, s.rate, event & RHYTHM_MASK, af_odds=event & AF)
        put(o, conclusion.status_word(s.findings, converged=False))
        put(o, s.rate.heart_rate)


def records(settings: RhythmSettings, config: Config) -> tuple[BlockState, BlockConstants, BlockTable]:
    """The first three arguments of a block after reset."""
    return BlockState.new(), BlockConstants.of(config), BlockTable.filled(settings.table_values(config))


@entry
def _run_band(s: Any, c: Any, t: Any, i: Port, o: Port, ticks: int) -> None:
    for _ in range(ticks):
        af_band(s, c, t, i, o)


def band_comparator(millivolts: Floats, settings: RhythmSettings | None = None) -> Any:
    """The fixed `band` detector on a 250 Hz signal: whether its comparator is high, at 125 Hz."""
    ticks = len(millivolts) // 2
    levels = sink(ticks)
    _run_band(
        *records(settings or RhythmSettings(), Config()), source(encode_samples(millivolts)[0]), levels, ticks
    )
    return sent(levels) != 0


def band_lit(millivolts: Floats, settings: RhythmSettings | None = None) -> Any:
    """For each whole second of a 250 Hz signal: whether the `band` detector reports AF."""
    high = band_comparator(millivolts, settings)
    return np.any(high[: len(high) - len(high) % ANALYSIS_HZ].reshape(-1, ANALYSIS_HZ), axis=1)
