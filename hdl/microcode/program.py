"""Compiles a kernel to a program for the sequencer: registers, instructions, and the cycle bound."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...common.errors import KernelError
from ...golden.kernel import wrap
from . import isa
from .ir import Block, Instruction, Operand, Operation, Routine, Variable, interference
from .isa import Op
from .lower import lower, where
from .optimise import hoist_moves, optimise
from .places import Style
from .schedule import schedule
from .timing import Timing

_PLAIN = {
    "add": Op.ADD,
    "sub": Op.SUB,
    "and": Op.AND,
    "or": Op.OR,
    "min": Op.MIN,
    "max": Op.MAX,
    "start mul": Op.MUL,
    "start times": Op.TIMES,
    "start divide": Op.DIVIDE,
}
_BRANCHES = {"less": (Op.BRANCH_LESS, Op.BRANCH_NOT_LESS), "equal": (Op.BRANCH_EQUAL, Op.BRANCH_NOT_EQUAL)}
#: The register that takes results which matter for one clock at most.
_SCRATCH = Variable("scratch")


@dataclass(frozen=True)
class Program:
    words: list[int]
    #: The first contents of the register file, which hold the constants.
    registers: list[int]
    memory_words: int
    inputs: list[str]
    outputs: list[str]
    timing: Timing
    lines: list[str]
    table_constants: dict[int, int]

    @property
    def worst_cycles(self) -> int:
        """Clocks for one run of the kernel, if no port makes it wait."""
        return self.timing.run

    @property
    def reset_cycles(self) -> int:
        """Clocks for clearing the state after reset."""
        return self.timing.reset

    @property
    def reads_table(self) -> bool:
        return any(isa.INSTRUCTION.from_bits(word).op == Op.TABLE.value for word in self.words)

    def listing(self) -> str:
        return "\n".join(self.lines) + "\n"


def compile_kernel(
    function: Callable[..., None], arguments: Sequence[Any], style: Style | None = None
) -> Program:
    """See `lower.lower` for the arguments."""
    optimise(routine := lower(function, arguments, set(), style=style))
    if style and style.compact_with:
        hoist_moves(routine)
    code: dict[Block, list[Instruction]] = {}
    for block, following in itertools.zip_longest(routine.blocks, routine.blocks[1:]):
        schedule(block, routine.intervals)
        code[block] = [i for operation in block.operations for i in _instructions(operation)] + _exit(
            block, following
        )
    addresses = dict(zip(code, itertools.accumulate(map(len, code.values()), initial=0), strict=False))
    instructions = [
        replace(i, address=addresses[i.address]) if isinstance(i.address, Block) else i
        for c in code.values()
        for i in c
    ]
    if len(instructions) > (room := 1 << isa.ADDRESS_BITS):
        file, count = Counter(each.line.partition(":")[0] for each in instructions).most_common(1)[0]
        raise KernelError(
            f"{where(function)}: {function.__name__} needs {len(instructions)} instructions and the sequencer has "
            f"{room}; every call is inlined, so turn repeats into loops ({file} has the most, {count})"
        )

    registers = _Registers(routine)
    words = [registers.encode(instruction) for instruction in instructions]
    if len(registers.contents()) > isa.REGISTERS:
        raise KernelError(
            f"{where(function)}: {function.__name__} needs {len(registers.contents())} registers and the sequencer "
            f"has {isa.REGISTERS}; share large constants, or keep state in an array with a computed index"
        )
    lines = [_describe(address, instruction, registers) for address, instruction in enumerate(instructions)]
    return Program(
        words,
        registers.contents(),
        routine.memory_words,
        routine.inputs,
        routine.outputs,
        Timing(routine, code),
        lines,
        routine.table_constants,
    )


def _instructions(operation: Operation) -> list[Instruction]:
    d, offset = operation.result, operation.offset
    match operation.kind, operation.operands:
        case kind, [a, b] if kind in _PLAIN:
            parts = [Instruction(_PLAIN[kind], d, a, b)]
        case "move", [b]:
            parts = [Instruction(Op.MOVE, d, 0, b)]
        case "mul" | "times", [a]:
            parts = [Instruction(Op.SUB_PRODUCT if operation.negate else Op.ADD_PRODUCT, d, a)]
        case "divide", []:
            parts = [Instruction(Op.QUOTIENT, d)]
        case "less" | "equal" as kind, [a, b, then, otherwise]:
            choose = Op.IF_LESS if kind == "less" else Op.IF_EQUAL
            parts = [Instruction(Op.SUB, _SCRATCH, a, b), Instruction(choose, d, then, otherwise)]
        case "abs", [x]:
            parts = [Instruction(Op.ABS, d, 0, x)]
        case "load" | "table" as kind, [a]:
            parts = [Instruction(Op.LOAD if kind == "load" else Op.TABLE, d, a, 0, offset)]
        case "store", [a, b]:
            parts = [Instruction(Op.STORE, None, a, b, offset)]
        case "get", []:
            parts = [Instruction(Op.GET, d, 0, offset)]
        case "put", [a]:
            parts = [Instruction(Op.PUT, None, a, offset)]
        case _:
            raise AssertionError(operation)
    return [replace(part, line=operation.line) for part in parts]


def _exit(block: Block, following: Block | None) -> list[Instruction]:
    """The branches that end a block; none where it runs on into `following`."""
    parts, last = [], block.targets[-1]
    if block.test:
        opposite = block.targets[0] is following
        op, (a, b) = _BRANCHES[block.test.kind][opposite], block.test.operands
        parts.append(Instruction(op, None, a, b, block.targets[opposite], block.test.line))
        last = block.targets[not opposite]
    return parts if last is following else [*parts, Instruction(Op.BRANCH_EQUAL, address=last)]


class _Registers:
    """Variables share registers where they can, and constants follow them."""

    def __init__(self, routine: Routine) -> None:
        self.numbers: dict[Operand, int] = {_SCRATCH: 0}
        for variable, others in interference(routine.blocks).items():
            taken = {self.numbers.get(other) for other in others}
            self.numbers[variable] = next(n for n in itertools.count(1) if n not in taken)
        self._count = max(self.numbers.values()) + 1

    def number(self, operand: Operand) -> int:
        operand = wrap(operand) if isinstance(operand, int) else operand
        if operand not in self.numbers:
            self.numbers[operand], self._count = self._count, self._count + 1
        return self.numbers[operand]

    def contents(self) -> list[int]:
        constants = {number: value for value, number in self.numbers.items() if isinstance(value, int)}
        return [constants.get(number, 0) for number in range(self._count)]

    def encode(self, instruction: Instruction) -> int:
        op, b, address = instruction.op, instruction.b, instruction.address
        assert isinstance(address, int)
        half = 1 << isa.IMMEDIATE_BITS - 1
        d = self.number(instruction.d) if instruction.d else address
        if isa.has_address(op):
            b, high = self.number(b), address >> 8
        elif op in isa.LOADS:
            b, high = address, address >> 8
        elif isinstance(b, int) and -half <= b < half:
            high = 4 | b >> 8 & 3
        else:
            b, high = self.number(b), 0
        fields = {
            "b": b & 255,
            "a": self.number(instruction.a) & 255,
            "d": d & 255,
            "high": high & 7,
            "op": op,
        }
        return isa.INSTRUCTION.const(fields).as_bits()


def _describe(address: int, instruction: Instruction, registers: _Registers) -> str:
    def name(operand: Operand) -> str:
        return (
            str(operand)
            if isinstance(operand, int)
            else f"r{registers.numbers[operand]}:{operand.name}".rstrip(":")
        )

    text = f"{instruction.op.name} {name(instruction.a)}, {name(instruction.b)}"
    if isa.has_address(instruction.op) or instruction.op in isa.LOADS:
        text += f" @{instruction.address}"
    if instruction.d:
        text = f"{name(instruction.d)} = {text}"
    return f"{address:4}  {text:80} {instruction.line}"
