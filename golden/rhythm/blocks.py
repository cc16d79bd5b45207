"""Each block of the rhythm core on its own, for block-level tests and for scoring.

Every kernel here gets one packet from `i` and puts its answer on `o`. All use the same three records.
"""

from typing import Any

import numpy as np

from ..config import ANALYSIS_HZ, Config
from ..formats import Floats, encode_samples
from ..kernel import Port, clamp, entry, get, kernel, put, sent, shr, sink, source, whole
from ..results import AF, RHYTHM_MASK
from ..vf import filters
from . import af, alarms, band, beats, hamming, qrs, trace
from .settings import RhythmSettings

#: Words of the trace in a packet for `hamming_network`; the complex's centre is the 80th.
EXCERPT, EXCERPT_CENTRE = 128, 80


class BlockConstants(beats.BeatConstants, band.BandConstants):
    pass


class BlockState(beats.BeatState, af.AfState, band.BandState, alarms.AlarmState, filters.FilterState):
    pass


class BlockTable(beats.BeatTable, band.BandTable, af.AfTable, alarms.AlarmTable):
    pass


@kernel
def qrs_detector(s: BlockState, c: BlockConstants, t: BlockTable, i: Port, o: Port) -> None:
    """Two sample codes in. Two words out: the verdict of `beats.settle`, and the last R peak's offset."""
    for _ in range(2):
        trace.take_difference(s, c, filters.difference(s, get(i)))
    trace.extend_envelope(s)
    verdict = beats.examine(s, c, t)
    put(o, beats.settle(s, c, t, False, 0, 0, 0) if verdict == beats.OPEN else verdict)
    put(o, s.peak_offset)


@kernel
def hamming_network(s: BlockState, c: BlockConstants, t: BlockTable, i: Port, o: Port) -> None:
    """A reference that learns the complex afterwards (negative for none), then `EXCERPT` words of trace.

    Out come the winner and the cosine with each learned and loaded reference, with 14 fraction bits.
    """
    learner = min(get(i), hamming.LEARNED - 1)
    for place in range(EXCERPT):
        s.trace[place] = clamp(get(i), trace.LIMIT_MV * trace.MILLIVOLT)
    hamming.match_complex(s, c, t, EXCERPT_CENTRE)
    put(o, s.winner)
    for reference in range(hamming.VENTRICULAR + 1):
        put(o, whole(shr(s.cosines[reference], 10)))
    if learner >= 0:
        hamming.blend(s, c, learner, hamming.COMPLEX, hamming.ONE)


@kernel
def af_intervals(s: BlockState, c: BlockConstants, t: BlockTable, i: Port, o: Port) -> None:
    """An RR interval in 250 Hz samples in, or 0 to forget the past. Out comes 1 for AF, or 0."""
    interval = min(get(i), alarms.SILENT)
    if interval > 0:
        af.take_interval(s, c, t, interval, af.UNKNOWN_P_WAVE, af.UNKNOWN_FAMILIAR)
    else:
        af.forget_intervals(s)
    put(o, 1 if af.fibrillating(s) else 0)


@kernel
def af_band(s: BlockState, c: BlockConstants, t: BlockTable, i: Port, o: Port) -> None:
    """Two sample codes in. Out comes the comparator, 1 or 0."""
    first = filters.difference(s, get(i))
    band.take_band(s, c, t, first + filters.difference(s, get(i)))
    put(o, s.comparator)


@kernel
def rate_alarms(s: BlockState, c: BlockConstants, t: BlockTable, i: Port, o: Port) -> None:
    """Samples that have passed, then an event: -1 for a normal beat, -2 for a ventricular one, or the end
    of a second as a status word with its rhythm and `AF` bit. Out come the interval and 0 for a beat, and
    the status and heart rate for a second.
    """
    alarms.pass_time(s, get(i) & 0xFFF)
    event = get(i)
    if event < 0:
        put(o, alarms.count_beat(s, t, 1 if event < -1 else 0, qrs.LATENCY))
        put(o, 0)
    else:
        put(o, alarms.close_second(s, t, event & RHYTHM_MASK, event & AF))
        put(o, s.heart_rate)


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
