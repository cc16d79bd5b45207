"""The fast preset of the VF core: every stage has hardware of its own, and all work at once.

i -> Pairs -> measure -> Segments -> Burg units -> Tracker -> Poles -> Decision, with the Codebook -> o
                             |            |           |                    ^
                             +------------+-----------+--------------------+
"""

from dataclasses import replace

from amaranth import Module, Signal, signed
from amaranth.lib.wiring import Component, Out

from ...golden.config import Config
from ...golden.model import Model
from ...golden.vf.core import VfConstants, VfState
from ..component import RESULT_SHAPE, SAMPLE_SHAPE, TABLE_WRITE, gives, takes
from ..microcode.pipeline import Pipeline
from ..microcode.places import Places, Port
from ..plumbing import (
    chain,
    count,
    counter,
    gathered,
    join,
    new_stream,
    outstanding,
    passing,
    queued,
    route,
    selected,
)
from . import stages
from .burg import Burg
from .decision import Decision
from .framing import WAITING_SEGMENTS, Pairs, Segments
from .poles import Poles
from .tracker import Tracker

#: The fewest clocks per filtered sample. With few channels the filters' loops take longer.
_INTERVAL = 2
#: With more channels, their state crowds an ECP5 25F. At a fifth of the pace, one Burg unit does and the core routes.
_ROOMY, _CROWDED_INTERVAL = 32, 10
#: As many as an ECP5 25F has multiplier blocks for. For the last, the tracker and the codebook give up three.
_MOST_BURG_UNITS = 4
#: Words that can wait for the tracker, whose time varies, and beside it.
_QUEUE, _SIDE_QUEUE = 257, 33


class _BurgUnits(Component):
    """Burg units that take the segments in turn. `i` stays ready for all the samples of one."""

    def __init__(self, config: Config, wanted_interval: int) -> None:
        self._config, self._units = config, [first := Burg(config, parallel=True)]
        # A unit waits for its turn on either side.
        self.latency = first.cycles + 8
        while self.latency > len(self._units) * wanted_interval and len(self._units) < _MOST_BURG_UNITS:
            self._units.append(Burg(config, parallel=True))
        self.count, self.interval = len(self._units), -(-self.latency // len(self._units))
        super().__init__({"i": takes(signed(config.error_bits)), "o": gives(signed(config.reflection_bits))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        taking, giving = (Signal(len(self._units), name=name, init=1) for name in ("taking", "giving"))
        for n, unit in enumerate(self._units):
            m.submodules[f"unit_{n}"] = unit
            m.d.comb += [
                unit.i.payload.eq(self.i.payload),
                unit.i.valid.eq(self.i.valid & taking[n]),
                unit.o.ready.eq(~self.o.valid & giving[n]),
            ]
        m.d.comb += self.i.ready.eq(
            selected(zip(taking, (unit.i.ready for unit in self._units), strict=True))
        )
        given = selected((giving[n], passing(unit.o)) for n, unit in enumerate(self._units))
        m.d.sync += self.o.valid.eq(given | self.o.valid & ~self.o.ready)
        with m.If(~self.o.valid):
            m.d.sync += self.o.payload.eq(
                selected(zip(giving, (u.o.payload for u in self._units), strict=True))
            )
        for turn, step, words in (
            (taking, self.i.valid, self._config.segment),
            (giving, given, self._config.order),
        ):
            passed = counter(words, f"{turn.name}_word")
            with m.If(step):
                count(m, passed, words)
                with m.If(passed == words - 1):
                    m.d.sync += turn.eq(turn.rotate_left(1))
        return m


class FastCore(Component):
    """The ports and results of `hdl.core.SmallCore`, for `config.channels` leads, with no program anywhere.

    The leads take turns on `i`, a sample each, and on `o`, a packet each. At most `worst_cycles` clocks per
    segment over a long run, and `latency_cycles` for a round of all leads alone. `load` is ready between two results.
    `idle` is high while no stage has work and a sample would be taken; it is low for `busy_cycles` of a round at most.
    """

    def __init__(self, config: Config, model: Model) -> None:
        self._config = config
        # One stage hands these on to the other's copy of the state, which it must therefore be able to write.
        summaries = tuple(replace(Places.field(VfState, name)[0], owner="") for name in stages.SUMMARIES)
        arguments = (VfState, VfConstants.of(config), summaries, Port("i"), Port("o"))
        self._pairs, self._segments = Pairs(config), Segments(config, len(summaries))
        crowded = config.channels > _ROOMY
        interval = _CROWDED_INTERVAL if crowded else _INTERVAL
        self._measure = Pipeline(stages.measure, arguments, interval, config.channels)
        front = config.segment * (self._measure.interval + crowded) + 3
        self._burg = _BurgUnits(config, front)
        passes = 2 if self._burg.count == _MOST_BURG_UNITS else 1
        self._tracker, self._poles = Tracker(config, passes), Poles(config)
        self._decision = Decision(config, model, summaries, passes)

        #: The most clocks that each stage can spend on a segment, over a long run.
        self.stage_cycles = {
            "filters": front,
            "scaling": self._segments.interval,
            "burg": self._burg.interval,
            "tracker": self._tracker.interval,
            "poles": self._poles.interval,
            "decision": self._decision.interval,
        }
        self.worst_cycles = max(self.stage_cycles.values())
        alone = self._measure.latency + self._segments.interval + self._burg.latency + self._tracker.latency
        alone += self._poles.latency + self._decision.latency
        self.latency_cycles = config.channels * front + alone + (config.channels - 1) * self.worst_cycles
        # In real time the pairs come one by one, and so do not share the filters' pipeline.
        self.busy_cycles = self.latency_cycles + config.channels * config.segment * (
            self._measure.latency + 3
        )
        self.reset_cycles = self._tracker.reset_cycles
        streams = {"i": takes(SAMPLE_SHAPE), "o": gives(RESULT_SHAPE), "load": takes(TABLE_WRITE)}
        super().__init__(streams | {"idle": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pairs, segments, tracker, decision = self._pairs, self._segments, self._tracker, self._decision
        chain(m, pairs=pairs, measure=self._measure)
        chain(m, segments=segments, burg=self._burg)
        m.submodules.tracker, m.submodules.poles, m.submodules.decision = tracker, self._poles, decision
        join(m, self.i, pairs.i)
        m.d.comb += [
            segments.i.valid.eq(self._measure.o.valid),
            segments.i.payload.eq(self._measure.o.payload),
        ]
        m.d.comb += [pairs.room.eq(segments.room), segments.begun.eq(pairs.begun)]

        # The first two reflection coefficients are features too, and the tracker's first word is for the status.
        shape, order, factors = self._burg.o.payload.shape(), self._config.order, self._config.factors
        every, early, flag = new_stream(shape, "every"), new_stream(shape, "early"), new_stream(1, "flag")
        route(m, self._burg.o, [[every, early]] * 2 + [[every]] * (order - 2), "reflections")
        join(m, queued(m, every, _QUEUE, "tracker"), tracker.i)
        found = new_stream(tracker.o.payload.shape(), "found")
        route(m, tracker.o, [[flag]] + [[found]] * 2 * factors, "factors")
        join(m, queued(m, found, 17, "poles"), self._poles.i)

        join(m, segments.summaries, decision.summaries)
        join(m, gathered(m, queued(m, early, _SIDE_QUEUE, "early"), 2, "early_pair"), decision.reflections)
        join(m, queued(m, flag, 17, "converged"), decision.converged)
        join(m, self._poles.o, fields := new_stream(RESULT_SHAPE, "fields"))
        join(m, gathered(m, fields, 5, "dominant"), decision.poles)
        join(m, self.load, decision.load)
        join(m, decision.o, self.o)

        # Work is counted as pairs until they are measured, and then as segments until the decision has them.
        measured = self._measure.o
        filtering = outstanding(m, pairs.paired, measured.valid, pairs.depth + self._measure.latency, "pairs")
        ended, taken = measured.valid & measured.payload[0][0], passing(decision.summaries)
        analysing = outstanding(m, ended, taken, WAITING_SEGMENTS, "segments")
        m.d.comb += self.idle.eq(self.i.ready & ~filtering & ~analysing & ~decision.busy)
        return m
