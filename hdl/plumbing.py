"""What joins the stages of a datapath: streams, queues, and a stage that takes a fixed number of clocks."""

import functools
import itertools
import operator
from collections.abc import Iterable, Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Shape, ShapeLike, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import Component

from .arithmetic import registered
from .component import gives, takes


def count(m: Module, counter: Signal, stop: int) -> None:
    """Counts on, and from `stop - 1` back to zero."""
    m.d.sync += counter.eq(Mux(counter == stop - 1, 0, counter + 1))


def counter(stop: int, name: str) -> Signal:
    """For `count`. Even where it stays zero it has a bit, which Verilog needs."""
    return Signal(range(max(2, stop)), name=name)


def outstanding(m: Module, begun: Value, ended: Value, most: int, name: str) -> Value:
    """High while more has `begun` than `ended`."""
    difference = Signal(range(most + 1), name=f"{name}_outstanding")
    m.d.sync += difference.eq(difference + begun - ended)
    return difference.any()


def selected(choices: Iterable[tuple[Value, Any]]) -> Value:
    """The value whose select is high, or zero."""
    return functools.reduce(operator.or_, (Mux(select, value, 0) for select, value in choices))


def kept(m: Module, when: Value, value: Value, name: str) -> Signal:
    """A register that takes `value` in the clocks where `when` is high."""
    register = Signal(value.shape(), name=name, reset_less=True)
    with m.If(when):
        m.d.sync += register.eq(value)
    return register


def passing(port: Any) -> Value:
    return port.valid & port.ready


def new_stream(shape: ShapeLike, name: str) -> Any:
    return stream.Signature(shape).create(path=(name,))


def join(m: Module, source: Any, sink: Any) -> None:
    """Unlike `wiring.connect`, it lets the payloads differ in width."""
    m.d.comb += [
        Value.cast(sink.payload).eq(source.payload),
        sink.valid.eq(source.valid),
        source.ready.eq(sink.ready),
    ]


def chain(m: Module, **stages: Any) -> None:
    """Adds the `stages` to `m`, each with its `o` joined to the next one's `i`."""
    for name, stage in stages.items():
        m.submodules[name] = stage
    for before, after in itertools.pairwise(stages.values()):
        join(m, before.o, after.i)


def queued(m: Module, source: Any, depth: int, name: str) -> Any:
    """`source` behind a FIFO."""
    shape = source.payload.shape()
    m.submodules[f"{name}_queue"] = fifo = SyncFIFOBuffered(width=Shape.cast(shape).width, depth=depth)
    join(m, source, fifo.w_stream)
    join(m, fifo.r_stream, out := new_stream(shape, name))
    return out


def gathered(m: Module, source: Any, words: int, name: str) -> Any:
    """Each `words` words of `source` as one transfer, a clock after the last."""
    out = new_stream(data.ArrayLayout(source.payload.shape(), words), name)
    held = Signal(out.payload.shape(), name=f"{name}_held", reset_less=True)
    taken = counter(words, f"{name}_taken")
    m.d.comb += [source.ready.eq(~out.valid), out.payload.eq(held)]
    with m.If(out.ready):
        m.d.sync += out.valid.eq(0)
    with m.If(passing(source)):
        m.d.sync += [held.eq(Cat(*list(held)[1:], source.payload)), out.valid.eq(taken == words - 1)]
        count(m, taken, words)
    return out


def scatter(m: Module, valid: Value, words: Sequence[Any], sink: Any, name: str) -> Value:
    """While `valid`, offers the `words` to `sink` in turn. Gives a pulse as the last one is taken."""
    turn = Signal(len(words), name=f"{name}_turn", init=1)
    m.d.comb += [sink.valid.eq(valid), sink.payload.eq(selected(zip(turn, words, strict=True)))]
    with m.If(passing(sink)):
        m.d.sync += turn.eq(turn.rotate_left(1))
    return passing(sink) & turn[-1]


def route(m: Module, source: Any, routes: Sequence[Sequence[Any]], name: str) -> None:
    """Gives word n of each packet to all of `routes[n]`. No sink's `ready` may wait for its `valid`."""
    turn = Signal(len(routes), name=f"{name}_turn", init=1)
    sinks = {id(sink): sink for listed in routes for sink in listed}.values()
    turns = [Cat(bit for bit, to in zip(turn, routes, strict=True) if sink in to).any() for sink in sinks]
    m.d.comb += source.ready.eq(Cat(~due | sink.ready for due, sink in zip(turns, sinks, strict=True)).all())
    for due, sink in zip(turns, sinks, strict=True):
        m.d.comb += [sink.valid.eq(passing(source) & due), sink.payload.eq(source.payload)]
    with m.If(passing(source)):
        m.d.sync += turn.eq(turn.rotate_left(1))


class Timeline:
    """`at[n]` is high `n` clocks after `start`."""

    def __init__(self, m: Module, start: Value, clocks: int, name: str = "after") -> None:
        after = Signal(clocks, name=name)
        m.d.sync += after.eq(Cat(start, after))
        self._m, self._taps = m, [start, *after]

    def __getitem__(self, clock: int) -> Value:
        return self._taps[clock]

    def during(self, clocks: Iterable[int], name: str) -> Value:
        """High at each of the `clocks`, from a register."""
        return registered(self._m, Cat(self[clock - 1] for clock in clocks).any(), name)


class Stage(Component):
    """Takes a job on `i`, offers its outcome on `o` `latency` clocks later, and takes the next a clock after that.

    The job stands still meanwhile, so the registers behind it need no enables: the nth is right from clock n + 1.
    """

    def __init__(self, job: ShapeLike, outcome: ShapeLike, latency: int) -> None:
        self.latency, self.interval = latency, latency + 1
        super().__init__({"i": takes(job), "o": gives(outcome)})

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        """Drives `o.payload` from `job`, which is there from `at[1]` on."""
        raise NotImplementedError

    def elaborate(self, platform: object) -> Module:
        m = Module()
        job = Signal(self.i.payload.shape(), reset_less=True)
        busy = Signal()
        at = Timeline(m, passing(self.i), self.latency)
        m.d.comb += self.i.ready.eq(~busy)
        with m.If(~busy):
            m.d.sync += [job.eq(self.i.payload), busy.eq(self.i.valid)]
        with m.If(at[self.latency - 1]):
            m.d.sync += self.o.valid.eq(1)
        with m.If(passing(self.o)):
            m.d.sync += [self.o.valid.eq(0), busy.eq(0)]
        self.compute(m, job, at)
        return m
