"""Frames to and from bytes: header, CRC and byte stuffing, as in `golden.device.protocol`."""

from amaranth import Array, Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import data
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out

from ...golden.device.protocol import CRC_BYTES, HEADER_BYTES, Kind
from ..component import SCRATCH_MEMORY, gives, takes
from .memory import single_port

#: A word of a frame's body.
BODY = data.StructLayout({"word": 16, "last": 1})
COMMAND_HEADER = data.StructLayout({"kind": 8, "sequence": 8, "argument": 16})
#: The longest command fits 2**10 bytes.
COMMAND_ADDRESS_BITS = 10


class Checksum(Component):
    """The CRC of the bytes on `i` since `clear`, a bit per clock. It is up to date while `i` is ready."""

    def __init__(self) -> None:
        super().__init__({"i": takes(8), "clear": In(1), "crc": Out(8 * CRC_BYTES), "matches": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        crc = CRC32_ISO_HDLC(data_width=1).create()
        m.submodules.crc = ResetInserter(self.clear)(crc)  # costs no logic, unlike `crc.start`
        bits = Signal(9)  # what is still to go in, below a marker
        m.d.comb += [
            self.i.ready.eq(bits[1:] == 0),
            crc.data.eq(bits[0]),
            crc.valid.eq(~self.i.ready),
            self.crc.eq(crc.crc),
            self.matches.eq(crc.match_detected),
        ]
        m.d.sync += bits.eq(Mux(self.i.valid & self.i.ready, Cat(self.i.payload, 1), bits >> 1))
        return m


class Stuffer(Component):
    """A FIFO that stuffs frames of under 254 bytes. A frame ends with a zero and then a `delimiter`.

    Each zero leaves a hole, which the next zero fills with the distance to it. `o` stops at the open hole.
    """

    DEPTH = 512

    def __init__(self) -> None:
        super().__init__({"i": takes(data.StructLayout({"byte": 8, "delimiter": 1})), "o": gives(8)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.memory = memory = Memory(shape=8, depth=self.DEPTH, init=[], attrs=SCRATCH_MEMORY)
        read, write = memory.read_port(), memory.write_port()
        hole = Signal.like(read.addr)
        head = Signal.like(read.addr, init=1)
        tail = Signal.like(read.addr)
        byte, putting, getting = self.i.payload.byte, self.i.valid & self.i.ready, self.o.valid & self.o.ready
        m.d.sync += [
            self.i.ready.eq(((head + 1)[: len(head)] != tail) & ~putting),
            self.o.valid.eq((tail != hole) & ~getting),
        ]
        m.d.comb += [
            write.en.eq(putting),
            write.addr.eq(Mux(byte, head, hole)),
            write.data.eq(Mux((byte != 0) | self.i.payload.delimiter, byte, head - hole)),
            read.addr.eq(tail),
            self.o.payload.eq(read.data),
        ]
        with m.If(putting):
            m.d.sync += [head.eq(head + 1), hole.eq(Mux(byte, hole, head))]
        with m.If(getting):
            m.d.sync += tail.eq(tail + 1)
        return m


class FrameSender(Component):
    """Sends each body on `i[n]` as a frame of the `Kind` on `kinds[n]`; the first has priority.

    A source offers a body only when it has all of it. While `pause` is high no frame starts.
    """

    def __init__(self, sources: int) -> None:
        super().__init__(
            {"i": takes(BODY).array(sources), "kinds": In(range(max(Kind) + 1)).array(sources), "o": gives(8)}
            | {"run": In(8), "pause": In(1), "idle": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.checksum = checksum = Checksum()
        m.submodules.stuffer = stuffer = Stuffer()
        m.d.comb += [
            self.o.payload.eq(stuffer.o.payload),
            self.o.valid.eq(stuffer.o.valid),
            stuffer.o.ready.eq(self.o.ready),
        ]
        source = Signal(range(len(self.i)))
        sequence = Signal(16)
        word = Signal(16)
        last = Signal()
        bytes_left = Signal(range(3))
        summing = Signal()
        delimiter = Signal()

        # `word` leaves a byte at a time, and the states below refill it.
        empty = (bytes_left == 0) & checksum.i.ready
        m.d.comb += [
            stuffer.i.payload.byte.eq(word[:8]),
            stuffer.i.payload.delimiter.eq(delimiter & (bytes_left == 1)),
            stuffer.i.valid.eq((bytes_left != 0) & checksum.i.ready),
            checksum.i.payload.eq(word[:8]),
            checksum.i.valid.eq(stuffer.i.valid & stuffer.i.ready & summing),
        ]
        with m.If(stuffer.i.valid & stuffer.i.ready):
            m.d.sync += [word.eq(word >> 8), bytes_left.eq(bytes_left - 1)]

        def send(value: object, following: str) -> None:
            m.d.sync += [word.eq(value), bytes_left.eq(2)]
            m.next = following

        with m.FSM(name="sender"):
            with m.State("idle"):
                m.d.comb += [self.idle.eq(1), checksum.clear.eq(1)]
                m.d.sync += [summing.eq(1), delimiter.eq(0), last.eq(0)]
                for number in reversed(range(len(self.i))):
                    with m.If(self.i[number].valid & ~self.pause):
                        m.d.sync += source.eq(number)
                        m.next = "kind"
            with m.State("kind"):
                send(Array(self.kinds)[source] | self.run << 8, "sequence")
            with m.State("sequence"), m.If(empty):
                m.d.sync += sequence.eq(sequence + 1)
                send(sequence, "body")
            with m.State("body"), m.If(empty):
                with m.If(last):
                    m.d.sync += summing.eq(0)
                    send(checksum.crc[:16], "crc")
                for number, body in enumerate(self.i):
                    with m.If(~last & (source == number)):
                        m.d.comb += body.ready.eq(1)
                        with m.If(body.valid):
                            m.d.sync += last.eq(body.payload.last)
                            send(body.payload.word, "body")
            with m.State("crc"), m.If(empty):
                send(checksum.crc[16:], "end")
            with m.State("end"), m.If(empty):
                m.d.sync += delimiter.eq(1)
                send(0, "drain")
            with m.State("drain"), m.If(empty):
                m.next = "idle"
        return m


class FrameReceiver(Component):
    """Holds one command whose CRC is right, from `held` until `release`. Bytes must be 12 clocks apart.

    `length` counts all its bytes, and `byte` is the one at `address` a clock ago. A frame that is damaged or
    too long, or that meets a held one, only adds to `rejected`.
    """

    def __init__(self, large_memory: bool = False) -> None:
        self._large_memory = large_memory
        super().__init__(
            {
                "i": takes(8),
                "held": Out(1),
                "release": In(1),
                "header": Out(COMMAND_HEADER),
                "length": Out(COMMAND_ADDRESS_BITS),
                "address": In(COMMAND_ADDRESS_BITS),
                "byte": Out(8),
                "rejected": Out(16),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.checksum = checksum = Checksum()
        decoded = Signal(8)
        storing = Signal()
        address = Mux(self.held, self.address, self.length)
        m.d.comb += [
            self.i.ready.eq(1),
            self.byte.eq(single_port(m, "memory", address, storing, decoded, self._large_memory)),
            checksum.i.payload.eq(decoded),
            checksum.i.valid.eq(storing),
        ]
        #: Bytes before the next stuffing code, and whether that code stands for a zero.
        left = Signal(8)
        zero_due = Signal()
        begun = Signal()
        spoiled = Signal()
        intact = Signal()
        byte, header = self.i.payload, self.header.as_value()
        m.d.sync += [
            storing.eq(0),
            intact.eq(checksum.matches & (left == 0) & (self.length >= HEADER_BYTES + CRC_BYTES) & ~spoiled),
        ]
        with m.If(self.i.valid & (byte == 0)):
            m.d.comb += checksum.clear.eq(1)
            m.d.sync += [left.eq(0), zero_due.eq(0), begun.eq(0), spoiled.eq(0)]
            with m.If(begun & intact):
                m.d.sync += self.held.eq(1)
            with m.Elif(begun):
                m.d.sync += self.rejected.eq(self.rejected + 1)
        with m.Elif(self.i.valid):
            m.d.sync += begun.eq(1)
            with m.If(self.held | spoiled | self.length.all() & begun):
                m.d.sync += spoiled.eq(1)
            with m.Elif(left == 0):
                m.d.sync += [left.eq(byte - 1), zero_due.eq(~byte.all()), decoded.eq(0), storing.eq(zero_due)]
            with m.Else():
                m.d.sync += [left.eq(left - 1), decoded.eq(byte), storing.eq(1)]

        with m.If(storing):
            m.d.sync += self.length.eq(self.length + 1)
            with m.If(self.length < HEADER_BYTES):
                m.d.sync += header.eq(Cat(header[8:], decoded))
        with m.Elif(~begun & ~self.held):
            m.d.sync += self.length.eq(0)
        with m.If(self.release):
            m.d.sync += self.held.eq(0)
        return m
