"""Between interleaved samples and whole, scaled segments, for the fast preset.

A *round* is a segment of every channel. The memory holds two: one comes in while the other goes out.
"""

from typing import Any

from amaranth import Cat, Const, Module, Signal, signed
from amaranth.lib import data, stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out

from ...golden.config import Config
from ...golden.formats import QUOTIENT, SIGNAL, WORD
from ...golden.vf.burg import BurgConstants
from ...golden.vf.filters import LIMIT_MV
from ..arithmetic import QUOTIENT_CLOCKS, quotient, registered
from ..component import SAMPLE_SHAPE, SCRATCH_MEMORY, WORD_SHAPE, gives, takes
from ..plumbing import Stage, Timeline, count, counter, join, new_stream, passing, queued
from ..products import constant_clocks, constant_product, wide_product

_FILTERED = signed(SIGNAL.code(LIMIT_MV).bit_length() + 1)
#: Segments whose summaries can wait for their poles: two rounds of 64 channels, and all that is in the stages.
WAITING_SEGMENTS = 257


class _Turns:
    """Counts channels, and positions within a segment of `length`."""

    def __init__(self, m: Module, step: Any, channels: int, length: int) -> None:
        self.channel, self.position = counter(channels, "channel"), counter(length, "position")
        self.ending = step & (self.channel == channels - 1) & (self.position == length - 1)
        with m.If(step):
            count(m, self.channel, channels)
            with m.If(self.channel == channels - 1):
                count(m, self.position, length)


class Pairs(Component):
    """Takes the channels' samples in turn, and gives each two of one channel and whether they end a segment.

    A round begins only if there is `room`, and `begun` is high for a clock when one does. `paired` is high as a
    second sample is taken, and up to `depth` pairs can then wait.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        pair = data.ArrayLayout(WORD_SHAPE, 3)
        # The pairs of all channels are complete at once, and must last while the next first samples come.
        self.depth = min(max(2, config.channels), 32) + 1
        streams = {"i": takes(SAMPLE_SHAPE), "o": gives(pair)}
        super().__init__(streams | {"room": In(1), "begun": Out(1), "paired": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        channels, samples = self._config.channels, 2 * self._config.segment
        turns = _Turns(m, passing(self.i), channels, samples)
        within = Signal()
        m.d.comb += self.begun.eq(self.room & ~within)
        m.d.sync += within.eq(self.begun | within & ~turns.ending)

        m.submodules.firsts = firsts = Memory(
            shape=SAMPLE_SHAPE, depth=max(2, channels), init=[], attrs=SCRATCH_MEMORY
        )
        read = firsts.read_port(domain="comb")
        write = firsts.write_port()
        pairs = new_stream(
            data.StructLayout({"first": SAMPLE_SHAPE, "second": SAMPLE_SHAPE, "last": 1}), "pairs"
        )
        m.d.comb += [
            self.i.ready.eq(within & pairs.ready),
            read.addr.eq(turns.channel),
            write.addr.eq(turns.channel),
            write.data.eq(self.i.payload),
            write.en.eq(passing(self.i)),
            pairs.valid.eq(self.i.valid & within & turns.position[0]),
            pairs.payload.eq(Cat(read.data, self.i.payload, turns.position == samples - 1)),
            self.paired.eq(passing(pairs)),
        ]
        waiting = queued(m, pairs, self.depth, "waiting")
        m.d.comb += [self.o.valid.eq(waiting.valid), waiting.ready.eq(self.o.ready)]
        m.d.comb += [
            word.eq(waiting.payload[name])
            for word, name in zip(self.o.payload, ("first", "second", "last"), strict=True)
        ]
        return m


class _Gain(Stage):
    """The quotient in `golden.vf.burg.lattice_gain`, from a segment's peak."""

    def __init__(self, constants: BurgConstants) -> None:
        self._faintest = Const(int(constants.faintest_peak), WORD_SHAPE)
        super().__init__(_FILTERED, signed(QUOTIENT.bits), 1 + QUOTIENT_CLOCKS + 1)

    def compute(self, m: Module, job: Any, at: Timeline) -> None:
        share = quotient(m, at[1], self._faintest, job, "divider").shift_right(
            WORD.fraction - QUOTIENT.fraction
        )
        m.d.comb += self.o.payload.eq(registered(m, share, "share"))


class Segments(Component):
    """Collects what `stages.measure` gives. For each whole segment, gives its `summaries`, and its samples on `o`.

    These are scaled for the Burg unit, and come one per clock once `o` is ready, which it must then stay. That
    takes `interval` clocks. `room` and `begun` are those of `Pairs`.
    """

    def __init__(self, config: Config, summaries: int) -> None:
        self._config, constants = config, BurgConstants.of(config)
        self._gain = _Gain(constants)
        # The gain is the quotient times a short odd number and a power of two. With the odd number on the
        # samples' side, the product needs two multiplier blocks instead of four.
        gain = int(constants.faintest_gain)
        zeros = (gain & -gain).bit_length() - 1
        assert zeros >= QUOTIENT.fraction, "the gain would be rounded"
        self._odd, self._shift = gain >> zeros, WORD.fraction + QUOTIENT.fraction - zeros
        self._scaling = 2 + constant_clocks(self._odd) + 2
        self.interval = self._gain.interval + config.segment + self._scaling + 2
        measured = stream.Signature(data.ArrayLayout(WORD_SHAPE, 2 + summaries), always_ready=True)
        super().__init__(
            {
                "i": In(measured),
                "o": gives(signed(config.error_bits)),
                "summaries": gives(data.ArrayLayout(WORD_SHAPE, summaries)),
                "room": Out(1),
                "begun": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        channels, length = self._config.channels, self._config.segment
        turns = _Turns(m, self.i.valid, channels, length)
        half = Signal(name="filling_half")
        m.submodules.samples = samples = Memory(
            shape=_FILTERED, depth=2 * channels << len(turns.position), init=[], attrs=SCRATCH_MEMORY
        )
        write = samples.write_port()
        (last, sample, *summaries) = self.i.payload
        m.d.comb += [
            write.addr.eq(Cat(turns.position, half, turns.channel)),
            write.data.eq(sample),
            write.en.eq(self.i.valid),
        ]
        m.d.sync += half.eq(half ^ turns.ending)

        m.submodules.gain = self._gain
        for name, words, sink in (
            ("peaks", summaries[0], self._gain.i),
            ("sums", Cat(summaries), self.summaries),
        ):
            ended = new_stream(sink.payload.shape(), name)
            m.d.comb += [ended.valid.eq(self.i.valid & last[0]), ended.payload.eq(words)]
            join(
                m,
                queued(m, ended, WAITING_SEGMENTS if sink is self.summaries else 2 * channels + 1, name),
                sink,
            )
        read = samples.read_port()
        self._count_room(m, self._read_out(m, read))
        return m

    def _count_room(self, m: Module, freed: Any) -> None:
        """Nothing here can wait, so a round may begin only if its samples and its summaries have a place."""
        channels = self._config.channels
        rounds = Signal(range(3))
        promised = Signal(range(WAITING_SEGMENTS + 1))
        m.d.sync += [
            rounds.eq(rounds + self.begun - freed),
            promised.eq(
                promised + (self.begun.replicate(len(promised)) & channels) - passing(self.summaries)
            ),
            self.room.eq((rounds < 2) & (promised <= WAITING_SEGMENTS - channels) & ~self.begun),
        ]

    def _read_out(self, m: Module, read: Any) -> Any:
        """Sends the oldest segment, scaled. Gives a pulse when that frees a round's half of the memory."""
        channels, length, gain = self._config.channels, self._config.segment, self._gain.o
        position = counter(length, "sending_position")
        channel = counter(channels, "sending_channel")
        half = Signal(name="sending_half")
        reading = Signal()
        sending = Signal()
        at = Timeline(m, reading, self._scaling)
        ending = at[self._scaling] & ~at[self._scaling - 1]
        odd = constant_product(m, registered(m, read.data, "sample"), self._odd, "odd")
        scaled = wide_product(m, odd, gain.payload, "scaled").shift_right(self._shift)
        m.d.comb += [
            read.addr.eq(Cat(position, half, channel)),
            self.o.valid.eq(at[self._scaling]),
            self.o.payload.eq(scaled),
            gain.ready.eq(ending),
        ]
        with m.If(gain.valid & self.o.ready & ~sending):
            m.d.sync += [reading.eq(1), sending.eq(1)]
        with m.If(reading):
            count(m, position, length)
            m.d.sync += reading.eq(position != length - 1)
        freed = ending & (channel == channels - 1)
        with m.If(ending):
            count(m, channel, channels)
            m.d.sync += [sending.eq(0), half.eq(half ^ freed)]
        return freed
