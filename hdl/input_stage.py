"""From any ADC's counts to the core's samples. Bit-true to `golden.input_stage`."""

import math

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out

from ..common.errors import InputError
from ..golden.config import INPUT_HZ, Config
from ..golden.formats import INVALID, SAMPLE
from ..golden.input_stage import WEIGHT_BITS, Adc, InputFilter
from .arithmetic import registered
from .component import SAMPLE_SHAPE, SCRATCH_MEMORY, gives, takes
from .designs import Core

#: The words of an iCE40's block RAM, of which `_weights` fills whole ones.
_BLOCK = 256
#: The FIFO holds at least this much signal.
_FIFO_S = 0.2
#: Clocks from a column's address to its factors, and then to its product.
_FETCH, _MULTIPLY = 4, 1


class InputStage(Component):
    """Takes counts on `i`, and gives 250 Hz samples on `o`, each in at most `cycles` clocks.

    One ring of memory is both the filter's window and a FIFO of `depth` counts. `i` is ready unless that is
    full. A count that is offered then and withdrawn is lost: `overrun` rises until reset, and the next count
    is made invalid, so the core does not judge a second with a hole in it. It is `idle` while it lacks counts.
    """

    def __init__(self, adc: Adc) -> None:
        self.filter = model = InputFilter(adc)
        self._size = max(_BLOCK, 1 << math.ceil(math.log2(model.window + _FIFO_S * adc.hz)))
        self.depth = self._size - model.window
        self.cycles = model.window + _FETCH + _MULTIPLY + math.ceil(model.ratio) + 6
        #: In the ring, counts are signed and the lowest stands for any invalid one.
        self._invalid = -adc.half
        shape = adc.bits if adc.offset_binary else signed(adc.bits)
        super().__init__({"i": takes(shape), "o": gives(SAMPLE_SHAPE), "overrun": Out(1), "idle": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m, model = Module(), self.filter
        m.submodules.ring = ring = Memory(
            shape=signed(model.adc.bits), depth=self._size, init=[], attrs=SCRATCH_MEMORY
        )
        head = Signal(range(2 * self._size), init=model.behind)
        oldest = Signal(len(head))
        held = Signal(len(head))
        m.d.comb += [held.eq(head - oldest), self.i.ready.eq(~held[-1])]
        write = ring.write_port()
        self._store(m, write, head)

        # Time, in phases from the output's own count. `following` is that of the next output.
        (whole, part), parts = model.stride, model.ratio.denominator
        phase = Signal(range(model.phases))
        following = Signal(range(model.phases + whole + 1))
        remainder = Signal(range(parts), init=parts // 2)
        carry = Signal()
        m.d.comb += carry.eq(remainder >= parts - part)
        #: The window's first counts that would lie before the reset.
        unborn = Signal(range(model.behind + 1), init=model.behind)

        column = Signal(range(model.window + 1))
        reading = Signal()
        read = ring.read_port()
        m.d.comb += read.addr.eq(oldest + Mux(column == 0, model.behind, column - 1))
        done = self._sum(m, read.data, column, reading, phase, following, unborn)
        with m.FSM(name="stage") as stage:
            with m.State("wait"), m.If(held >= model.window):
                m.d.sync += [
                    following.eq(phase + whole + carry),
                    remainder.eq(remainder + Mux(carry, part - parts, part)),
                    column.eq(0),
                ]
                m.next = "read"
            with m.State("read"):
                m.d.comb += reading.eq(1)
                m.d.sync += column.eq(column + 1)
                with m.If(column == model.window):
                    m.next = "sum"
            with m.State("sum"), m.If(done):
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "advance"
            with m.State("advance"):
                with m.If(following >= model.phases):
                    m.d.sync += [
                        following.eq(following - model.phases),
                        oldest.eq(oldest + 1),
                        unborn.eq(unborn - (unborn != 0)),
                    ]
                with m.Else():
                    m.d.sync += phase.eq(following)
                    m.next = "wait"
        m.d.comb += self.idle.eq(stage.ongoing("wait") & (held < model.window))
        return m

    def _store(self, m: Module, write: wiring.PureInterface, head: Signal) -> None:
        adc, count = self.filter.adc, self.i.payload
        level = Cat(count[:-1], count[-1] ^ adc.offset_binary).as_signed()
        lowest, railed = level == -adc.half, (level == -adc.half) | (level == adc.half - 1)
        stay = Signal(range(adc.clip_samples + 1))
        refused = Signal()
        hole = Signal()
        too_long = railed & (stay == adc.clip_samples)
        m.d.comb += [
            write.addr.eq(head),
            write.data.eq(Mux(too_long | hole, self._invalid, level | lowest)),
            write.en.eq(self.i.valid & self.i.ready),
        ]
        m.d.sync += refused.eq(self.i.valid & ~self.i.ready)
        with m.If(write.en):
            m.d.sync += [head.eq(head + 1), hole.eq(0), stay.eq(Mux(railed, stay + ~too_long, 0))]
        with m.If(refused & ~self.i.valid):
            m.d.sync += [self.overrun.eq(1), hole.eq(1)]

    def _weights(self, m: Module, column: Value, phase: Value) -> Value:
        """The weight of `column` at `phase`, `_FETCH` clocks later."""
        model, shape = self.filter, signed(WEIGHT_BITS)
        layout = data.StructLayout({"weight": shape} | ({"slope": shape} if model.fine_bits else {}))
        entries = zip(*(each.T.ravel().tolist() for each in model.table), strict=True)
        words = [dict(zip(layout.members, entry, strict=False)) for entry in entries]
        # Yosys loses bits of a block RAM that is only partly defined.
        words += [{}] * (-len(words) % _BLOCK if len(words) > _BLOCK // 8 else 0)
        m.submodules.weights = memory = Memory(shape=layout, depth=len(words), init=words)
        read = memory.read_port()
        rows = model.phases >> model.fine_bits
        start = Signal(range(len(words)), reset_less=True)
        m.d.sync += start.eq(Mux(column == 0, 0, start + rows))
        m.d.comb += read.addr.eq(start + phase[model.fine_bits :])
        weight = registered(m, read.data.weight, "coarse")
        if model.fine_bits:
            weight += registered(m, read.data.slope * phase[: model.fine_bits], "rise") >> model.fine_bits
        return registered(m, weight[:WEIGHT_BITS].as_signed(), "weight")

    def _sum(
        self,
        m: Module,
        count: Value,
        column: Value,
        reading: Value,
        phase: Value,
        following: Value,
        unborn: Value,
    ) -> Value:
        """Puts the columns' sum on `o`, and gives a pulse for that. `count` is that of the last clock's column."""
        model = self.filter
        # Which counts the output's period touches: always these, and one more when it ends beyond them.
        touched = math.ceil(model.stride[0] / model.phases)
        last = model.behind + touched + (following > touched * model.phases)
        own = registered(m, reading & (column == 0), "own")
        watched = registered(m, reading & (column > model.behind) & (column <= last), "watched")
        bad = (count == self._invalid) | registered(m, (column <= unborn) & (column != 0), "early")
        previous, skipped = registered(m, count, "previous"), registered(m, bad | own, "skipped")
        step = registered(m, Mux(own, count, Mux(bad | skipped, 0, count - previous)), "step")
        factor, weight = registered(m, step, "factor", _FETCH - 2), self._weights(m, column, phase)
        term = registered(m, factor * weight, "term")

        adding = Signal(_FETCH + _MULTIPLY + 1)
        spoiled = Signal()
        total = Signal(signed(max(len(term) + 2, model.shift + SAMPLE.bits)), reset_less=True)
        m.d.sync += adding.eq(Cat(reading, adding))
        with m.If(own):
            m.d.sync += [total.eq(1 << model.shift - 1), spoiled.eq(0)]
        with m.Elif(adding[-2]):
            m.d.sync += total.eq(total + term)
        with m.If(watched & bad):
            m.d.sync += spoiled.eq(1)
        value, done = total[model.shift :], adding[-1] & ~adding[-2]
        high = value[SAMPLE.bits - 1 :]
        with m.If(done):
            m.d.sync += self.o.payload.eq(Mux(spoiled | high.any() & ~high.all(), INVALID, value))
        return done


class StagedCore(Component):
    """A core behind an input stage: the core's ports, but with counts on `i`, and `overrun`."""

    def __init__(self, core: Core, adc: Adc, config: Config) -> None:
        if config.channels > 1:
            raise InputError(
                f"the input stage takes one lead, not {config.channels} 'channels'; set that to 1"
            )
        if config.leads > 1:
            raise InputError(
                f"the input stage takes one lead, not {config.leads}; drop --leads or --input-hz"
            )
        self.core, self.stage = core, InputStage(adc)
        added = 2 * config.segment * self.stage.cycles
        self.worst_cycles, self.latency_cycles = core.worst_cycles + added, core.latency_cycles + added
        self.busy_cycles, self.reset_cycles = core.busy_cycles + added, core.reset_cycles
        #: At this clock or above, a source that keeps to its rate never finds the FIFO full.
        self.least_clock_hz = max(
            self.worst_cycles * INPUT_HZ / (2 * config.segment),
            (self.latency_cycles + self.reset_cycles) * adc.hz / (self.stage.depth - 1),
        )
        front = {name: self.stage.signature.members[name] for name in ("i", "overrun")}
        super().__init__(dict(core.signature.members) | front)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.stage, m.submodules.core = self.stage, self.core
        wiring.connect(m, self.stage.o, self.core.i)
        for name, member in self.signature.members.items():
            inner = getattr(self.stage if name in ("i", "overrun") else self.core, name)
            if name == "idle":
                m.d.comb += self.idle.eq(self.stage.idle & inner)
            elif member.is_signature:
                wiring.connect(m, wiring.flipped(getattr(self, name)), inner)
            else:
                m.d.comb += (
                    inner.eq(getattr(self, name)) if member.flow is In else getattr(self, name).eq(inner)
                )
        return m
