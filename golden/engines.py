"""Running a core over a recording, in blocks of any size, with the float or the fixed-point model."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from .config import INPUT_HZ, Config
from .designs import Design, choose
from .formats import SAMPLE, Floats, Integers, decode_samples, encode_samples
from .kernel import sent, sink, source
from .model import Model
from .network.unit import NetworkUnit
from .results import BEAT_WORDS, SECOND_WORDS, Results
from .rhythm.arrest.watch import UNKNOWN
from .rhythm.beats.prompt import MOST_PULSES
from .vf.burg import BurgUnit

log = logging.getLogger(__name__)

#: Invalid samples follow a recording for this long, so that its last beats come out.
FLUSH_SEGMENTS = 2


class Engine(Protocol):
    def __call__(self, codes: Integers, compressions: int = UNKNOWN) -> Results:
        """Takes the sample codes of whole segments in order, the leads in turn, and gives their results.

        `compressions` is what the table's word of that name says meanwhile.
        """
        ...


class FixedCore:
    """The fixed-point model of a core: sample codes of whole segments in, result words out."""

    def __init__(self, design: Design, config: Config, model: Model) -> None:
        self._run, self._inputs = design.run, 2 * config.segment * config.leads
        self.state, self._constants, self._unit = (
            design.state.new(),
            design.constants.of(config),
            BurgUnit.filled({}),
        )
        #: Replace these between calls to model a load.
        self.table = design.loaded(model, config)
        self.networks = NetworkUnit.holding(model.networks) if design.has_beats else None
        #: For each R pulse of the last call, the number of the last sample of a lead before the pulse.
        self.pulses = sent(sink(0))

    def tell(self, compressions: int) -> None:
        """Writes that word of the rhythm core's table."""
        table: Any = self.table
        table["compressions"] = compressions

    def __call__(self, codes: Integers) -> Integers:
        segments = len(codes) // self._inputs
        words = sink(segments * (SECOND_WORDS + BEAT_WORDS * self._inputs))  # room for a packet per sample
        records, pulses = (self.state, self._constants, self.table, self._unit), sink(segments * MOST_PULSES)
        if self.networks is None:
            self._run(*records, source(codes), words, segments)
        else:
            self._run(*records, self.networks, source(codes), words, pulses, segments)
        self.pulses = sent(pulses)
        return sent(words)


def interleaved(codes: Integers, config: Config) -> Integers:
    """A test signal for a core's channels or leads, which take turns: each gets `codes` with another shift."""
    return np.column_stack(
        [np.roll(codes, 37 * channel) for channel in range(config.channels * config.leads)]
    ).ravel()


def rounds(
    codes: Integers, design: Design, config: Config, model: Model, compressions: int = UNKNOWN
) -> list[Integers]:
    """The result words for each round of segments in interleaved `codes`. Every channel runs on its own."""
    cores = [FixedCore(design, config, model) for _ in range(config.channels)]
    if design.has_beats:
        cores[0].tell(compressions)
    return [
        np.concatenate([core(lead) for core, lead in zip(cores, segment.T, strict=True)])
        for segment in codes.reshape(-1, 2 * config.segment * config.leads, config.channels)
    ]


def decoding(core: Any) -> Engine:
    """An engine from anything that gives result words, as `FixedCore` does."""
    seconds, told = 0, UNKNOWN

    def engine(codes: Integers, compressions: int = UNKNOWN) -> Results:
        nonlocal seconds, told
        if compressions != told:
            core.tell(told := compressions)
        results = Results.decode(core(codes), seconds)
        seconds += len(results.status)
        return results

    return engine


def fixed_engine(design: Design, config: Config, model: Model) -> Engine:
    return decoding(FixedCore(design, config, model.with_notes()))


def by_lead(millivolts: Floats, config: Config) -> Floats:
    """Samples of the leads in turn, as the float model takes them."""
    return millivolts.reshape(-1, config.leads) if config.leads > 1 else millivolts


def float_engine(design: Design, config: Config, model: Model) -> Engine:
    model.warn_of_mismatch(config)
    reference = design.reference(config, model.with_notes())

    def engine(codes: Integers, compressions: int = UNKNOWN) -> Results:
        if design.has_beats:
            reference.tell(compressions)
        return reference.feed(by_lead(decode_samples(codes), config))

    return engine


class Segmenter:
    """Turns blocks of 250 Hz samples in mV into the codes of whole segments, flush included.

    With several leads, a block has a column for each.
    """

    def __init__(self, blocks: Iterable[Floats], config: Config) -> None:
        self._blocks, self._size, self._leads = blocks, 2 * config.segment * config.leads, config.leads
        #: Samples of each lead of the recording itself, so far.
        self.samples = 0

    def __iter__(self) -> Iterator[Integers]:
        rest, clipped = np.zeros(0, np.int64), 0
        for block in self._blocks:
            codes, outside = encode_samples(np.ravel(block))
            self.samples, clipped = self.samples + len(codes) // self._leads, clipped + outside
            codes = np.concatenate([rest, codes])
            whole, rest = np.split(codes, [len(codes) - len(codes) % self._size])
            if len(whole):
                yield whole
        if clipped:
            limit = SAMPLE.largest / SAMPLE.one
            log.warning(
                f"{clipped} samples clip at the core's +-{limit:.0f} mV and count as invalid; check the units"
            )
        padding = -len(rest) % self._size + FLUSH_SEGMENTS * self._size
        yield np.concatenate([rest, encode_samples(np.full(padding, np.nan))[0]])

    def trim(self, results: Results) -> Results:
        """Drops what belongs to the flush."""
        rows = slice(count := self.samples * self._leads // self._size)
        beats = (results.beat_time >= 0) & (results.beat_time < self.samples / INPUT_HZ)
        kept = {
            name: value[beats if name.startswith("beat_") else rows] for name, value in vars(results).items()
        }
        return replace(results, **kept | {"notes": results.notes[results.notes[:, 0] < count]})


def run(
    engine: Engine, blocks: Iterable[Floats], config: Config, compressions: Integers | None = None
) -> Results:
    """One result per whole segment of a recording at 250 Hz in mV, and its beats.

    `compressions` has the table's word of that name for each second; the last one stays.
    """
    segments, parts, done = Segmenter(blocks, config), [], 0
    told = np.array([UNKNOWN]) if compressions is None or not len(compressions) else compressions
    for codes in segments:
        rows = codes.reshape(-1, 2 * config.segment * config.leads)
        words, done = told[np.minimum(done + np.arange(len(rows)), len(told) - 1)], done + len(rows)
        starts = np.flatnonzero(np.diff(words, prepend=words[0] - 1))
        for start, stretch in zip(starts, np.split(rows, starts[1:]), strict=True):
            parts.append(engine(stretch.ravel(), int(words[start])))
    return segments.trim(Results.join(parts))


def for_leads(config: Config, millivolts: Floats) -> Config:
    """For a signal with a column for each lead, or a plain one."""
    leads = millivolts.shape[1] if millivolts.ndim > 1 else 1
    return config if leads == config.leads else config.replace(leads=leads)


def run_fixed(
    millivolts: Floats,
    model: Model,
    config: Config,
    design: str | None = None,
    compressions: Integers | None = None,
) -> Results:
    config = for_leads(config, millivolts)
    return run(fixed_engine(choose(design, config), config, model), [millivolts], config, compressions)


def pulses_of(codes: Integers, config: Config, model: Model, compressions: int = UNKNOWN) -> Integers:
    """The samples after which the fixed model of the rhythm core gives its prompt R pulses."""
    core = FixedCore(choose("rhythm", config), config, model)
    core.tell(compressions)
    core(codes)
    return core.pulses


def run_float(
    millivolts: Floats,
    model: Model,
    config: Config,
    design: str | None = None,
    compressions: Integers | None = None,
) -> Results:
    config = for_leads(config, millivolts)
    return run(float_engine(choose(design, config), config, model), [millivolts], config, compressions)
