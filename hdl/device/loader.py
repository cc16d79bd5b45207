"""Loads the program and the networks' weights into the core, and lets each work only once its CRC is right."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ...golden.designs import DESIGNS
from ...golden.device.flash import MARK, mark
from ...golden.network.image import APPEND, REWIND
from ...golden.network.layout import CAPACITY
from ...golden.network.unit import IN_USE, WITH_ARREST
from ..component import TABLE_WRITE, gives, takes
from ..plumbing import new_stream
from .flash import FLASH_PORTS, FlashReader
from .framing import Checksum
from .spi import forward_pins

_SWITCH = DESIGNS["rhythm"].table.address("use_networks")


class Loader(Component):
    """Takes a `golden.device.flash.package` on `i` after `begin`, and gives the core's table writes on `load`.

    `begin` and `stop` both switch the networks off, and may come while `i` is ready. `fault` is high from
    `begin` until a whole package has passed or `stop` comes. While `idle`, bytes are dropped. With a `program`
    the core is empty at power-on. The loader then starts as after `begin`, and takes only that program's package
    until it is `programmed`.
    """

    def __init__(self, program: list[int] | None) -> None:
        self._program_mark, empty = program and mark(program), program is not None
        super().__init__(
            {
                "i": takes(8),
                "begin": In(1),
                "stop": In(1),
                "load": gives(TABLE_WRITE),
                "idle": Out(1),
                "in_use": Out(1, init=not empty),
                "fault": Out(1),
                "programmed": Out(1, init=not empty),
            }
        )

    def boot(self, m: Module, top: Component, clock_hz: float) -> Value:
        """Feeds `i` from the flash on `top`'s pins, in place of what `m` has put there. High while it does."""
        m.submodules.flash = flash = FlashReader(clock_hz)
        forward_pins(m, top, flash, FLASH_PORTS)
        m.d.comb += [
            flash.weights.eq(self.programmed),
            flash.enough.eq(self.idle),
            flash.content.eq(self.in_use),
            flash.o.ready.eq(self.i.ready),
        ]
        with m.If(flash.busy):
            m.d.comb += [
                self.i.payload.eq(flash.o.payload),
                self.i.valid.eq(flash.o.valid),
                self.begin.eq(flash.again),
            ]
        return flash.busy

    def merged(self, m: Module, others: Any) -> Any:
        """One stream of table writes: the loader's first, and then `others`."""
        both = new_stream(TABLE_WRITE, "writes")
        m.d.comb += [
            both.payload.eq(Mux(self.load.valid, self.load.payload, others.payload)),
            both.valid.eq(self.load.valid | others.valid),
            self.load.ready.eq(both.ready),
            others.ready.eq(both.ready & ~self.load.valid),
        ]
        return both

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.checksum = checksum = Checksum()
        word = Signal(16, reset_less=True)
        gathered = Signal(range(3))
        left = Signal(range(CAPACITY // 2), reset_less=True)
        wanted = Signal()
        with_arrest = Signal()
        awaiting = Signal(init=bool(self._program_mark))
        whole, expected = gathered[1], Mux(self.programmed, MARK, self._program_mark or MARK)
        m.d.comb += [
            self.i.ready.eq(self.idle | wanted & ~whole & checksum.i.ready),
            self.fault.eq(awaiting | ~self.programmed),
            checksum.i.payload.eq(self.i.payload),
            checksum.i.valid.eq(self.i.valid & wanted & ~whole),
            self.load.payload.address.eq(_SWITCH),
            self.load.payload.data.eq(Mux(self.in_use, IN_USE | Mux(with_arrest, WITH_ARREST, 0), 0)),
        ]
        with m.If(checksum.i.valid & checksum.i.ready):
            m.d.sync += [word.eq(Cat(word[8:], self.i.payload)), gathered.eq(gathered + 1)]

        def obey() -> None:
            with m.If(self.begin | self.stop):
                m.d.sync += [self.in_use.eq(0), awaiting.eq(self.begin)]
                m.next = "switch"

        with m.FSM(name="loader", init="rewind" if self._program_mark else "idle"):
            with m.State("idle"):
                m.d.comb += self.idle.eq(1)
                obey()
            with m.State("switch"):
                m.d.comb += self.load.valid.eq(1)
                with m.If(self.load.ready & awaiting):
                    m.next = "rewind"
                with m.Elif(self.load.ready):
                    m.next = "idle"
            with m.State("rewind"):
                m.d.comb += [
                    self.load.valid.eq(1),
                    self.load.payload.address.eq(REWIND),
                    checksum.clear.eq(1),
                ]
                m.d.sync += gathered.eq(0)
                with m.If(self.load.ready):
                    m.next = "mark"
            with m.State("mark"):
                m.d.comb += wanted.eq(1)
                with m.If(whole & (word | WITH_ARREST == expected | WITH_ARREST)):
                    m.d.sync += [gathered.eq(0), with_arrest.eq(((word ^ MARK) & WITH_ARREST).any())]
                    m.next = "length"
                with m.Elif(whole):
                    m.next = "idle"
                obey()
            with m.State("length"):
                m.d.comb += wanted.eq(1)
                with m.If(whole):
                    m.d.sync += [gathered.eq(0), left.eq(word)]
                    m.next = "words"
                obey()
            with m.State("words"):  # the CRC's two words land behind the image, where nothing reads them
                m.d.comb += [
                    wanted.eq(1),
                    self.load.valid.eq(whole),
                    self.load.payload.address.eq(APPEND),
                    self.load.payload.data.eq(word),
                ]
                with m.If(whole & self.load.ready):
                    m.d.sync += [gathered.eq(0), left.eq(left - 1)]
                    with m.If(left == 1):
                        m.next = "check"
                obey()
            with m.State("check"):
                with m.If(checksum.i.ready & checksum.matches & self.programmed):
                    m.d.sync += [self.in_use.eq(1), awaiting.eq(0)]
                    m.next = "switch"
                with m.Elif(checksum.i.ready):
                    if self._program_mark:
                        m.d.sync += self.programmed.eq(self.programmed | checksum.matches)
                    m.next = "idle"
        return m
