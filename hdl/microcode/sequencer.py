"""The datapath that runs a compiled kernel."""

import functools
import operator
from collections.abc import Mapping, Sequence

from amaranth import Cat, Const, Module, Mux, ShapeLike, Signal, Value, signed
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out, Signature

from ...golden.formats import WORD
from ..arithmetic import Divider, Multiplier
from ..component import NO_COLLISIONS, SCRATCH_MEMORY, TABLE_WRITE, WORD_SHAPE, gives, takes
from . import isa
from .isa import Op
from .program import Program

# On iCE40, Yosys 0.71 corrupts the first contents of a block RAM where defined and undefined bits share a row.
# Memories with contents are therefore 16 or 32 bits wide, and filled up with zeros.
BLOCK_WORDS, _ROW_WORDS = 256, 16

#: A program store outside the sequencer. `word` is the one at `address` in the last clock that had `enable`.
#: While the sequencer waits at a port the store may be `borrowed`, which spoils `word`.
STORE = Signature(
    {
        "address": Out(range(isa.PROGRAM_WORDS)),
        "enable": Out(1),
        "word": In(isa.INSTRUCTION.size),
        "borrowed": In(1),
    }
)
#: The clock domain of a memory that is shared. It goes on while the rest of the sequencer is stopped.
LENT = "lent"


def _filled(words: list[int], multiple: int) -> list[int]:
    return words + [0] * (-len(words) % multiple)


def one_of(*choices: tuple[Value, Value]) -> Value:
    """The word whose select is high, or zero."""
    return functools.reduce(operator.or_, (Mux(select, word, 0) for select, word in choices))


class _Stages:
    """What the stages share: the instruction whose registers are being read, and the clock enable."""

    def __init__(self, m: Module, ops: set[Op]) -> None:
        self.m, self._ops = m, ops
        self.word = Signal(isa.INSTRUCTION, name="instruction")
        #: Nothing waits; a branch is taken; `word` is an instruction.
        self.advance, self.taken, self.fetched = (Signal(name=n) for n in ("advance", "taken", "fetched"))
        #: While the instruction executes: its operands, and the address that it holds.
        self.a, self.b = Signal(WORD_SHAPE, name="a"), Signal(WORD_SHAPE, name="b")
        self.offset_in_d = self.word.op[-2:].all()
        assert all(isa.offset_in_d(op) == (op.value >> 3 == 3) for op in Op)
        self.offset = self.decoded(
            "offset", Cat(Mux(self.offset_in_d, self.word.d, self.word.b), self.word.high)
        )
        #: How the operands compared in the last clock.
        self.less, self.equal = Signal(name="less", reset_less=True), Signal(name="equal", reset_less=True)
        #: Each unit adds its reasons to wait, and its word for the register file with that word's select.
        self.waits: list[Value] = []
        self.sources: list[tuple[Value, Value]] = []

    def is_op(self, *ops: Op) -> Value:
        """Never, for those that the program does not use."""
        return self.word.op.matches(*(op for op in ops if op in self._ops))

    def decoded(self, name: str, value: Value) -> Signal:
        """`value`, a stage later."""
        signal = Signal(value.shape(), name=name, reset_less=True)
        with self.m.If(self.advance):
            self.m.d.sync += signal.eq(value)
        return signal

    def starts(self, name: str, condition: Value) -> Value:
        """High while an instruction for which `condition` held executes, unless a branch cancels it."""
        signal = Signal(name=name)
        with self.m.If(self.advance):
            self.m.d.sync += signal.eq(condition & self.fetched & ~self.taken)
        return signal & ~self.taken


class Sequencer(Component):
    """Runs `program` for ever, an instruction per clock, in three stages: fetch, read registers, execute.

    Each port of the kernel is a stream, with the payload that `shapes` gives it or else a word. With a
    `table`, `load` writes its words; they keep their values through a reset. `large_memory` asks
    for an iCE40's single-port RAM. `shared` is a port on the memory that the kernel lends while it waits.
    With `outside`, the program is not built in, and comes from `store`.
    """

    def __init__(
        self,
        program: Program,
        shapes: Mapping[str, ShapeLike] | None = None,
        table: Sequence[int] = (),
        large_memory: bool = False,
        shared: Signature | None = None,
        outside: bool = False,
    ) -> None:
        self.program, self._table, self._large_memory = program, table, large_memory
        shapes = shapes or {}
        ports = {name: takes(shapes.get(name, WORD_SHAPE)) for name in program.inputs}
        ports |= {name: gives(shapes.get(name, WORD_SHAPE)) for name in program.outputs}
        ports |= {"shared": In(shared)} if shared else {}
        ports |= {"store": Out(STORE)} if outside else {}
        super().__init__(ports | ({"load": takes(TABLE_WRITE)} if table else {}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stages, outcome = _Stages(m, self.program.ops), Signal(WORD_SHAPE, name="outcome")
        self._fetch(m, stages)
        # These spend their first clock on reading a memory, or on comparing.
        slow, waited = stages.starts("slow", stages.is_op(*isa.TWO_CLOCKS)), Signal(name="waited")
        m.d.sync += waited.eq(slow & ~waited)
        stages.waits.append(slow & ~waited)

        address = self._load_and_store(m, stages)
        self._read_registers(m, stages, self._multiply(m, stages), outcome, address, slow & ~waited)
        total = self._add(m, stages)
        self._branch(m, stages)
        self._choose(m, stages)
        self._divide(m, stages)
        self._transfer(m, stages)

        # The adder is the slowest source, so it passes through the fewest gates.
        other = Signal(WORD_SHAPE, name="other")
        from_adder = stages.decoded("from_adder", stages.is_op(Op.ADD, Op.SUB, *isa.PRODUCTS))
        negating = stages.decoded("absolute", stages.is_op(Op.ABS)) & stages.b[-1]
        m.d.comb += [
            other.eq(one_of(*stages.sources)),
            outcome.eq(Mux(from_adder | negating, total, other)),
            stages.advance.eq(~Cat(stages.waits).any()),
        ]
        return m

    def _fetch(self, m: Module, s: _Stages) -> None:
        """While a branch executes, `following` is the address that its offset counts from."""
        bits = (len(self.program.words) - 1).bit_length()
        following, target = Signal(bits, name="following"), Signal(bits, name="target", reset_less=True)
        address = Signal(bits, name="program_counter")
        extension = Mux(s.is_op(Op.JUMP), s.word.a, s.word.high[-1].replicate(len(s.word.a)))
        far = s.decoded("far_offset", extension[: max(bits - isa.OFFSET_BITS, 0)])
        m.d.comb += address.eq(Mux(s.taken, target, following))
        with m.If(s.advance):
            m.d.sync += [s.fetched.eq(1), target.eq(following + Cat(s.offset, far))]
        lost = Const(0)
        if "store" in self.signature.members:
            m.d.comb += [
                self.store.address.eq(address),
                self.store.enable.eq(s.advance),
                s.word.eq(self.store.word),
            ]
            lost = self.store.borrowed & s.fetched  # so that instruction is fetched again
            with m.If(lost):
                m.d.sync += s.fetched.eq(0)
        else:
            words = _filled(self.program.words, BLOCK_WORDS)
            m.submodules.program = rom = Memory(shape=isa.INSTRUCTION.size, depth=len(words), init=words)
            fetch = rom.read_port()
            m.d.comb += [fetch.addr.eq(address), fetch.en.eq(s.advance), s.word.eq(fetch.data)]
        with m.If(s.advance | lost):
            m.d.sync += following.eq(address + Cat(1, lost.replicate(bits - 1)))

    def _read_registers(
        self, m: Module, s: _Stages, product: Value, outcome: Value, address: Value, pausing: Value
    ) -> None:
        """Sets the operands. The file is written a clock too late for the next instruction, hence `result`.

        A memory that shares the file is read through the first operand's port, while a load is `pausing`.
        """
        values, word = _filled(self.program.registers, _ROW_WORDS), s.word
        m.submodules.registers = file = Memory(
            shape=WORD_SHAPE, depth=len(values), init=values, attrs=NO_COLLISIONS
        )
        read_a, read_b, write = file.read_port(), file.read_port(), file.write_port()
        b_is_register, number = s.offset_in_d | ~word.high[2], Cat(word.b, word.high[:2]).as_signed()
        d, result = s.decoded("d", word.d), s.decoded("result", outcome)
        writing = s.starts("writing", s.is_op(*filter(isa.writes, Op)))
        b_forwarded = writing & (word.b == d)
        immediate = Mux(b_is_register, 0, number).as_signed()
        if Op.UPPER in self.program.ops:
            upper = Cat(Const(0, isa.IMMEDIATE_BITS), word.b, word.high, word.a).as_signed()
            immediate = Mux(s.is_op(Op.UPPER), upper, immediate).as_signed()
            b_is_register &= ~s.is_op(Op.UPPER)
        storing, loading = s.starts("storing_register", s.is_op(Op.STORE_REGISTER)), Const(0)
        if Op.LOAD in self.program.ops and not self.program.memory_words:
            s.sources.append((from_file := s.decoded("from_file", s.is_op(Op.LOAD)), read_a.data))
            loading = pausing & from_file
        m.d.comb += [
            read_a.addr.eq(Mux(loading, address, word.a)),
            read_b.addr.eq(word.b),
            read_a.en.eq(s.advance | loading),
            read_b.en.eq(s.advance),
            s.a.eq(Mux(s.decoded("a_forwarded", writing & (word.a == d)), result, read_a.data)),
            s.b.eq(
                s.decoded("immediate", immediate)
                | one_of(
                    (s.decoded("b_from_file", b_is_register & ~b_forwarded), read_b.data),
                    (s.decoded("b_forwarded", b_is_register & b_forwarded), result),
                    (s.decoded("b_is_product", s.is_op(*isa.PRODUCTS)), product),
                )
            ),
            write.addr.eq(Mux(storing, address, d)),
            write.data.eq(outcome),
            # A waiting instruction writes early too, but its last write stands.
            write.en.eq(writing | storing),
        ]

    def _add(self, m: Module, s: _Stages) -> Value:
        """Sum or difference, and the comparison. a - b is ~(~a + b): those inversions fit logic that is there."""
        inverted = s.decoded("subtract", ~s.is_op(Op.ADD, Op.ADD_PRODUCT)).replicate(WORD.bits)
        total = (s.a.as_unsigned() ^ inverted).as_signed() + s.b
        m.d.sync += [s.less.eq(~total[WORD.bits]), s.equal.eq(s.a == s.b)]
        return total[: WORD.bits] ^ inverted

    def _branch(self, m: Module, s: _Stages) -> None:
        """A branch is known a clock after it executes, and cancels the two instructions behind it."""
        on_equal = s.decoded("on_equal", s.is_op(Op.BRANCH_EQUAL, Op.BRANCH_NOT_EQUAL))
        opposite = s.decoded("opposite", s.is_op(Op.BRANCH_NOT_LESS, Op.BRANCH_NOT_EQUAL))
        was_on_equal, was_opposite = s.decoded("was_on_equal", on_equal), s.decoded("was_opposite", opposite)
        branch, jump = Signal(name="branch"), Signal(name="jump")
        m.d.sync += [
            branch.eq(s.starts("branching", s.is_op(*isa.BRANCHES)) & s.advance),
            jump.eq(s.starts("jumping", s.is_op(Op.JUMP)) & s.advance),
        ]
        m.d.comb += s.taken.eq(jump | branch & (Mux(was_on_equal, s.equal, s.less) ^ was_opposite))

    def _choose(self, m: Module, s: _Stages) -> None:
        """Moves, selections and the bitwise operations."""
        choose_a = one_of(
            (s.decoded("if_less", s.is_op(Op.IF_LESS, Op.MIN)), s.less),
            (s.decoded("if_greater", s.is_op(Op.MAX)), ~s.less),
            (s.decoded("if_equal", s.is_op(Op.IF_EQUAL)), s.equal),
        )
        bitwise, is_or = s.decoded("bitwise", s.is_op(Op.AND, Op.OR)), s.decoded("is_or", s.is_op(Op.OR))
        logic = Mux(bitwise, Mux(is_or, s.a | s.b, s.a & s.b), Mux(choose_a, s.a, s.b))
        passing = (Op.MOVE, Op.UPPER, Op.ABS, Op.STORE_REGISTER, *isa.SELECTS, *isa.EXTREMES)
        s.sources.append((s.decoded("from_logic", s.is_op(Op.AND, Op.OR, *passing)), logic))

    def _multiply(self, m: Module, s: _Stages) -> Value:
        m.submodules.multiplier = multiplier = Multiplier()
        multiplying = s.starts("multiplying", s.is_op(*isa.MULTIPLIES))
        collecting, product_ready = (
            s.starts("collecting", s.is_op(*isa.PRODUCTS)),
            Signal(name="product_ready"),
        )
        m.d.sync += product_ready.eq(multiplier.arriving | product_ready & ~collecting)
        m.d.comb += [
            multiplier.start.eq(multiplying & ~multiplier.busy),
            multiplier.integer.eq(s.decoded("integer", s.is_op(Op.TIMES))),
            multiplier.a.eq(s.a),
            multiplier.b.eq(s.b),
        ]
        s.waits += [multiplying & multiplier.busy, collecting & ~product_ready]
        return multiplier.result

    def _divide(self, m: Module, s: _Stages) -> None:
        m.submodules.divider = divider = Divider()
        m.d.comb += [
            divider.start.eq(s.starts("dividing", s.is_op(Op.DIVIDE))),
            divider.a.eq(s.a),
            divider.b.eq(s.b),
            divider.less.eq(s.less),
        ]
        s.waits.append(s.starts("awaiting_quotient", s.is_op(Op.QUOTIENT)) & divider.busy)
        s.sources.append((s.decoded("from_divider", s.is_op(Op.QUOTIENT)), divider.result))

    def _transfer(self, m: Module, s: _Stages) -> None:
        """The kernel's ports."""
        program = self.program

        def addresses(op: Op, names: list[str], name: str) -> Value:
            return s.is_op(op) & (s.word.b[: (len(names) - 1).bit_length()] == names.index(name))

        for name in program.inputs:
            port, chosen = getattr(self, name), addresses(Op.GET, program.inputs, name)
            m.d.comb += port.ready.eq(s.starts(f"getting_{name}", chosen))
            s.waits.append(port.ready & ~port.valid)
            s.sources.append((s.decoded(f"from_{name}", chosen), port.payload))
        for name in program.outputs:
            putting = s.starts(f"putting_{name}", addresses(Op.PUT, program.outputs, name))
            port = getattr(self, name)
            m.d.comb += [port.valid.eq(putting), port.payload.eq(s.a)]
            s.waits.append(putting & ~port.ready)

    def _load_and_store(self, m: Module, s: _Stages) -> Value:
        """The memory and the table. Gives the address."""
        offset = s.offset
        if "shared" in self.signature.members:
            offset = Mux(self.shared.busy, self.shared.address, offset)
        address = Signal(range(max(self.program.memory_words, isa.REGISTERS)), name="address")
        m.d.comb += address.eq(s.a[: len(address)] + offset)
        if self.program.memory_words:
            word = self._memory(m, address, s.starts("storing", s.is_op(Op.STORE)), s.b)
            s.sources.append((s.decoded("from_memory", s.is_op(Op.LOAD)), word))
        if self._table:
            s.sources.append((s.decoded("from_table", s.is_op(Op.TABLE)), self._loadable(m, address)))
        return address

    def _memory(self, m: Module, address: Value, store: Value, word: Value) -> Value:
        depth = self.program.memory_words
        attributes = SCRATCH_MEMORY | ({"ram_style": "huge"} if self._large_memory else {})
        m.submodules.memory = memory = Memory(shape=signed(WORD.bits), depth=depth, init=[], attrs=attributes)
        domain = LENT if "shared" in self.signature.members else "sync"
        read, write = memory.read_port(domain=domain), memory.write_port(domain=domain)
        if "shared" in self.signature.members:
            port = self.shared
            store, word = store | port.store, Mux(port.busy, port.write, word)
            m.d.comb += port.read.eq(read.data)
        m.d.comb += [
            read.addr.eq(address),
            read.en.eq(~store),
            write.addr.eq(read.addr),
            write.data.eq(word),
            write.en.eq(store),
        ]
        return read.data

    def _loadable(self, m: Module, address: Value) -> Value:
        shape, constants = TABLE_WRITE["data"].shape, self.program.table_constants
        words = [*self._table, *(constants[at] for at in sorted(constants))]
        writable = self.load.payload.address < len(self._table) if constants else 1
        m.submodules.table = table = Memory(
            shape=shape, depth=1 << TABLE_WRITE["address"].width, init=words, attrs=NO_COLLISIONS
        )
        read, write = table.read_port(), table.write_port()
        m.d.comb += [
            self.load.ready.eq(getattr(self, self.program.inputs[0]).ready),
            read.addr.eq(address),
            write.addr.eq(self.load.payload.address),
            write.data.eq(self.load.payload.data),
            write.en.eq(self.load.valid & self.load.ready & writable),
        ]
        return read.data
