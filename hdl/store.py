"""Two single-port RAMs of an iCE40, which hold both the networks' weights and the sequencer's program."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In

from ..common.errors import KernelError
from .component import SCRATCH_MEMORY
from .microcode import isa
from .microcode.sequencer import STORE
from .network.unit import WEIGHTS

_ROWS = 16384


class SharedStore(Component):
    """The network unit runs only while the sequencer waits, so they take turns.

    The lower half holds the weights, two words to a row. Until it is `programmed`, what the unit writes goes to
    the upper half instead, and is the program.
    """

    def __init__(self) -> None:
        if isa.PROGRAM_WORDS != _ROWS // 2:
            raise KernelError(
                f"{isa.__file__}: an iCE40 has room for {_ROWS // 2} instructions beside the weights; "
                "set PROGRAM_WORDS to that, or build for an ECP5"
            )
        super().__init__({"program": In(STORE), "weights": In(WEIGHTS), "programmed": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, weights, halves = self.program, self.weights, []
        row, odd = Signal(range(_ROWS)), Signal(reset_less=True)
        m.d.sync += odd.eq(weights.address[0])
        m.d.comb += [
            program.borrowed.eq(weights.active),
            row.eq(
                Cat(
                    Mux(weights.active, weights.address[1:], program.address),
                    ~weights.active | ~self.programmed,
                )
            ),
        ]
        for half, name in enumerate(("low", "high")):
            attributes = SCRATCH_MEMORY | {"ram_style": "huge"}
            m.submodules[name] = memory = Memory(
                shape=len(weights.word), depth=_ROWS, init=[], attrs=attributes
            )
            read, write = memory.read_port(), memory.write_port()
            m.d.comb += [
                read.addr.eq(row),
                read.en.eq((weights.active | program.enable) & ~write.en),
                write.addr.eq(row),
                write.data.eq(weights.data),
                write.en.eq(weights.write & (weights.address[0] == half)),
            ]
            halves.append(read.data)
        m.d.comb += [program.word.eq(Cat(halves)), weights.word.eq(Mux(odd, halves[1], halves[0]))]
        return m
