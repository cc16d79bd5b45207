"""Builds a kernel without branches as a pipeline, with no program: every operation has logic of its own,
but for quotients and for products of two variables, which share a divider and a multiplier.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, Out

from ...common.errors import KernelError
from ...golden.formats import WORD
from ...golden.kernel import wrap
from ..arithmetic import QUOTIENT_CLOCKS, quotient, registered
from ..component import SCRATCH_MEMORY, SMALL_MEMORY, TABLE_WRITE, WORD_SHAPE, takes
from ..plumbing import Timeline, count, counter, kept, passing, selected
from ..products import SerialMultiplier, constant_clocks, constant_product, factor, fraction
from .ir import Operand, Operation, Variable
from .lower import lower
from .optimise import fuse_products, remove_dead

_LOGIC: dict[str, Callable[..., Value]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "and": lambda a, b: a & b,
    "or": lambda a, b: a | b,
    "abs": abs,
    "shift": lambda a, places: a.shift_right(places.value),
    "less": lambda a, b, then, otherwise: Mux(a < b, then, otherwise),
    "equal": lambda a, b, then, otherwise: Mux(a == b, then, otherwise),
}
_PRODUCTS = ("mul", "times")
#: The clocks for which an operation occupies each shared unit, and after which its answer is there.
_UNITS = {
    "multiplier": (SerialMultiplier.INTERVAL, SerialMultiplier.LATENCY),
    "divider": (QUOTIENT_CLOCKS, QUOTIENT_CLOCKS + 1),
}
#: Distributed RAM is this deep. For more channels, a pipeline whose runs do not overlap takes block RAM.
_SMALL_DEPTH = 16


class _Schedule:
    """The clock at which each operation runs, counted from the start of its run, and the `interval` of the runs.

    A variable must be written back before its channel's next run reads it, and a unit serves one run at a time.
    """

    def __init__(
        self, operations: list[Operation], state: set[Variable], least: int | None, channels: int
    ) -> None:
        self._operations, self._state = operations, state
        # One channel's variables are registers, which need no other register before or behind them.
        self._direct = channels == 1
        self._reads = {o.reads[0]: o for o in operations if o.kind == "move" and set(o.reads) & state}
        self._writes = {o.result: o for o in operations if o.result in state}
        self.unit = {o: "divider" for o in operations if o.kind == "divide"}
        # A product by a constant is a tree of adders, unless the tree is large and there is a multiplier anyway.
        products = [o for o in operations if o.kind in _PRODUCTS]
        constants = {o: b for o in products if isinstance(b := o.operands[1], int)}
        if len(constants) < len(products):
            self.unit |= {
                o: "multiplier" for o in products if o not in constants or constant_clocks(constants[o]) > 1
            }
        #: Clocks from an operation's start to its answer, before the register that holds it.
        self.delay = defaultdict(int, {o: constant_clocks(wrap(b)) for o, b in constants.items()})
        self.delay |= {o: _UNITS[unit][1] for o, unit in self.unit.items()}

        self.clock: dict[Operation, int] = {}
        self.interval = next(n for n in itertools.count(least or 1 << 16) if self._closes_loops(n * channels))
        self.latency = max(self.ready(o) - (o.kind == "put") for o in operations)
        self._read_late()
        for name, (occupied, _) in _UNITS.items():
            if clocks := [self.clock[o] for o, unit in self.unit.items() if unit == name]:
                self.interval = max(self.interval, max(clocks) + occupied - min(clocks))
        self.interval = max(2, self.interval if least else self.latency + 1)

    def ready(self, operation: Operation) -> int:
        return self.clock[operation] + self.delay[operation] + 1

    def _closes_loops(self, clocks: int) -> bool:
        """Delays reads until each is less than `clocks` before its write, if that can be done."""
        earliest = dict.fromkeys(self._operations, 0)
        pairs = [(read, self._writes[v]) for v, read in self._reads.items() if v in self._writes]
        for _ in self._operations:
            self._place(earliest)
            at = self.clock
            late = {read: at[write] - clocks + 1 for read, write in pairs if at[write] >= at[read] + clocks}
            late |= {write: at[read] for read, write in pairs if at[write] < at[read]}
            if not late:
                return True
            earliest |= late
        return False

    def _place(self, earliest: dict[Operation, int]) -> None:
        ready: dict[Operand, int] = {}
        written: dict[Operand, int] = {}
        busy: dict[str, set[int]] = {unit: set() for unit in _UNITS}
        for operation in self._operations:
            needed = [ready.get(operand, 0) for operand in operation.operands]
            if operation.kind in _PRODUCTS:
                needed[2] -= self.delay[operation]
            if self._direct and operation.result in self._state:
                needed = [written.get(operation.operands[0], 0)]
            clock = max([earliest[operation], *needed])
            if unit := self.unit.get(operation):
                occupied = _UNITS[unit][0]
                clock = next(
                    t for t in itertools.count(clock) if busy[unit].isdisjoint(range(t, t + occupied))
                )
                busy[unit].update(range(clock, clock + occupied))
            self.clock[operation] = clock
            if operation.result and operation.result not in self._state:
                written[operation.result] = self.ready(operation) - 1
                ready[operation.result] = self.ready(operation) - (self._direct and operation.kind == "move")

    def _read_late(self) -> None:
        """A variable that is read just before its use needs no registers to wait in."""
        for variable, read in self._reads.items():
            uses = [self.clock[o] - (not self._direct) for o in self._operations if read.result in o.operands]
            self.clock[read] = min(uses + [self.clock[o] for o in self._operations if o.result is variable])


class Pipeline(Component):
    """Runs a kernel with `latency` clocks from `i` to `o`, and a new run every `interval` clocks.

    That is the shortest that the kernel allows, from `least_interval` up; with none, the runs do not overlap. A
    transfer on `i` holds all the words that one run gets, and one on `o` all that it puts. `o` cannot wait, but
    its words stand until the next run changes them. With `channels`, the runs take turns among that many states.
    With a `table`, `load` writes its words, which keep their values through a reset.
    """

    def __init__(
        self,
        function: Callable[..., None],
        arguments: Sequence[Any],
        least_interval: int | None = None,
        channels: int = 1,
        table: Sequence[int] = (),
    ) -> None:
        routine = lower(function, arguments, flat=True)
        remove_dead(routine.blocks)
        fuse_products(routine.blocks)
        self._operations, self._channels, self._table = routine.start.operations, channels, table
        indexes = any(operation.kind == "table" and operation.reads for operation in self._operations)
        if len(routine.blocks) > 2 or routine.memory_words or indexes:
            raise KernelError(f"{function.__name__} branches or indexes an array, so it cannot be a pipeline")
        self._state = {operation.result for operation in routine.blocks[0].operations if operation.result}
        self._schedule = _Schedule(self._operations, self._state, least_interval, channels)
        self.latency, self.interval = self._schedule.latency, self._schedule.interval
        gets, puts = (sum(o.kind == kind for o in self._operations) for kind in ("get", "put"))
        ports = {
            "i": takes(data.ArrayLayout(WORD_SHAPE, gets)),
            "o": Out(stream.Signature(data.ArrayLayout(WORD_SHAPE, puts), always_ready=True)),
        }
        super().__init__(ports | ({"load": takes(TABLE_WRITE)} if table else {}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule = self._schedule
        busy = Signal()
        at = Timeline(m, passing(self.i), max(self.latency, self.interval))
        m.d.sync += busy.eq(at[0] | busy & ~at[self.interval - 1])
        m.d.comb += [self.i.ready.eq(~busy), self.o.valid.eq(at[self.latency])]
        if self._table:
            m.d.comb += self.load.ready.eq(1)

        in_blocks = self._channels > _SMALL_DEPTH and self.interval > self.latency
        values, state, units = (
            _Values(m, at, self.interval),
            _State(m, self._channels, at, in_blocks),
            _Units(m, at),
        )
        inputs, outputs = iter(self.i.payload), iter(self.o.payload)
        for operation in self._operations:
            clock, kind, result = schedule.clock[operation], operation.kind, operation.result
            name, sources = (
                f"{kind}_{operation.line.rpartition('/')[2].replace('.py:', '_')}",
                operation.operands,
            )
            if kind == "put":
                m.d.comb += next(outputs).eq(values.at(sources[0], self.latency))
                continue
            assert result
            if result in self._state:
                state.write(result, clock, values.at(sources[0], clock))
                continue
            if kind == "get":
                value = next(inputs)
            elif kind == "move":
                value = state.read(operation.reads[0], clock)
            elif kind == "table":
                value = self._table_word(m, operation.offset)
            elif kind == "divide":
                value = units.quotient(clock, *(values.at(source, clock) for source in sources))
            elif kind in _PRODUCTS:
                value = self._product(m, operation, values, units, name)
            else:
                value = _LOGIC[kind](*(values.at(source, clock) for source in sources))
            values.hold(result, value, schedule.ready(operation), name)
        units.build()
        return m

    def _product(
        self, m: Module, operation: Operation, values: "_Values", units: "_Units", name: str
    ) -> Value:
        clock, (a, b, addend) = self._schedule.clock[operation], operation.operands
        read = factor if operation.kind == "mul" else lambda word: word
        if isinstance(b, int) and operation not in self._schedule.unit:
            whole = constant_product(m, read(values.at(a, clock)), wrap(b), name)
        else:
            whole = units.product(clock, read(values.at(a, clock)), read(values.at(b, clock)))
        term = fraction(whole) if operation.kind == "mul" else whole[: WORD.bits]
        total = values.at(addend, clock + self._schedule.delay[operation])
        return total - term if operation.negate else total + term

    def _table_word(self, m: Module, address: int) -> Value:
        word = Signal(
            TABLE_WRITE["data"].shape, name=f"table_{address}", init=self._table[address], reset_less=True
        )
        with m.If(self.load.valid & (self.load.payload.address == address)):
            m.d.sync += word.eq(self.load.payload.data)
        return word


class _Values:
    """The registers that hold each value for an interval, and hand it on where it is needed for longer."""

    def __init__(self, m: Module, at: Timeline, interval: int) -> None:
        self._m, self._at, self._interval = m, at, interval
        self._held: dict[Operand, tuple[int, Value, list[Signal]]] = {}

    def hold(self, variable: Variable, value: Value, ready: int, name: str) -> None:
        """Makes `value` available from a register from the clock `ready` on, and as it is in the clock before."""
        register = Signal(WORD_SHAPE, name=name, reset_less=True)
        with self._m.If(self._at[ready - 1]):
            self._m.d.sync += register.eq(value)
        self._held[variable] = ready, value, [register]

    def at(self, source: Operand, clock: int) -> Value:
        if isinstance(source, int):
            return Const(wrap(source), WORD_SHAPE)
        ready, value, copies = self._held[source]
        if clock < ready:
            return value
        while len(copies) <= (clock - ready) // self._interval:
            expiring = self._at[ready + len(copies) * self._interval - 1]
            copies.append(kept(self._m, expiring, copies[-1], f"{copies[0].name}_later"))
        return copies[(clock - ready) // self._interval]


class _Units:
    """The shared multiplier and divider. Their uses are collected first, and `build` then makes them."""

    def __init__(self, m: Module, at: Timeline) -> None:
        self._m, self._at = m, at
        self._uses: dict[str, list[tuple[int, Value, Value]]] = {unit: [] for unit in _UNITS}
        self._product = Signal(signed(2 * WORD.bits))
        self._quotient = Signal(signed(WORD.fraction + 1))

    def product(self, clock: int, a: Value, b: Value) -> Value:
        self._uses["multiplier"].append((clock, a, b))
        return self._product

    def quotient(self, clock: int, a: Value, b: Value) -> Value:
        self._uses["divider"].append((clock, a, b))
        return self._quotient

    def _chosen(self, unit: str) -> tuple[Value, Value, Value]:
        """Whether the unit starts, and on what."""
        uses = [(self._at[clock], (Const(1), a, b)) for clock, a, b in self._uses[unit]]
        start, a, b = (selected((due, values[n]) for due, values in uses) for n in range(3))
        return start, a, b

    def build(self) -> None:
        m = self._m
        if self._uses["multiplier"]:
            m.submodules.multiplier = multiplier = SerialMultiplier()
            ports = (multiplier.start, multiplier.multiplicand, multiplier.by)
            m.d.comb += [
                port.eq(value) for port, value in zip(ports, self._chosen("multiplier"), strict=True)
            ]
            m.d.comb += self._product.eq(multiplier.product)
        if self._uses["divider"]:
            (due, a, b), start = self._chosen("divider"), Signal(name="dividing")
            m.d.sync += start.eq(due)
            operands = registered(m, a, "dividend"), registered(m, b, "divisor")
            m.d.comb += self._quotient.eq(quotient(m, start, *operands, "divider"))


class _State:
    """The variables that last from run to run: registers, or for several channels small memories."""

    def __init__(self, m: Module, channels: int, at: Timeline, in_blocks: bool) -> None:
        self._m, self._channels, self._at, self._in_blocks = m, channels, at, in_blocks
        self._storage, self._turn = functools.cache(self._new_storage), functools.cache(self._new_turn)

    def _new_storage(self, variable: Variable) -> Any:
        name = variable.name.replace(".", "_").replace("[", "_").removesuffix("]")
        if self._channels == 1:
            return Signal(WORD_SHAPE, name=name)
        self._m.submodules[name] = memory = Memory(
            shape=WORD_SHAPE,
            depth=self._channels,
            init=[],
            attrs=SCRATCH_MEMORY if self._in_blocks else SMALL_MEMORY,
        )
        return memory

    def _new_turn(self, clock: int) -> tuple[Signal, Signal]:
        """The channel of the run that is at `clock`, and whether that channel has run since reset."""
        channel, started = counter(self._channels, f"channel_{clock}"), Signal(name=f"started_{clock}")
        with self._m.If(self._at[clock]):
            count(self._m, channel, self._channels)
            self._m.d.sync += started.eq(started | (channel == self._channels - 1))
        return channel, started

    def read(self, variable: Variable, clock: int) -> Value:
        if self._channels == 1:
            return self._storage(variable)
        # The address stands from the end of the last run, so a block RAM's word is there in time.
        port = self._storage(variable).read_port(domain="sync" if self._in_blocks else "comb")
        channel, started = self._turn(clock)
        self._m.d.comb += port.addr.eq(channel)
        return Mux(started, port.data, 0)

    def write(self, variable: Variable, clock: int, value: Value) -> None:
        if self._channels == 1:
            with self._m.If(self._at[clock]):
                self._m.d.sync += self._storage(variable).eq(value)
        else:
            port = self._storage(variable).write_port()
            self._m.d.comb += [
                port.addr.eq(self._turn(clock)[0]),
                port.data.eq(value),
                port.en.eq(self._at[clock]),
            ]
