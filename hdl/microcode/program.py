"""Compiles a kernel to a program for the sequencer: registers, instructions, and the cycle bound."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...common.errors import KernelError
from . import isa
from .ir import Block, Instruction, Operation, Routine
from .isa import Op
from .lower import lower, where
from .optimise import hoist_moves, optimise
from .places import within_reach
from .registers import SCRATCH, Registers
from .schedule import schedule
from .spill import cheapest, spill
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
#: Memory shares the register file if that takes no more than this many constants out of it.
_MOST_DISPLACED = 32

Code = dict[Block, list[Instruction]]


@dataclass(frozen=True)
class Program:
    words: list[int]
    #: The first contents of the register file, which hold the constants.
    registers: list[int]
    #: Of a memory of its own. A small one stands in `registers` instead.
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

    @functools.cached_property
    def ops(self) -> set[Op]:
        """Those that it uses; the sequencer leaves out what others would need."""
        return {Op(isa.INSTRUCTION.from_bits(word).op) for word in self.words}

    @property
    def reads_table(self) -> bool:
        return Op.TABLE in self.ops

    def listing(self) -> str:
        return "\n".join(self.lines) + "\n"


def compile_kernel(function: Callable[..., None], arguments: Sequence[Any], grouping: bool = True) -> Program:
    """See `lower.lower` for the arguments."""
    isa.require_sound_limits()
    optimise(routine := lower(function, arguments, grouping=grouping))
    hoist_moves(routine)
    needs = f"{where(function)}: {function.__name__} needs"

    draft = _Draft(routine)
    shared = draft.registers.count + routine.memory_words <= isa.REGISTERS + _MOST_DISPLACED
    shared &= draft.registers.variables + routine.memory_words <= isa.REGISTERS - _MOST_DISPLACED
    while (excess := (draft := _Draft(routine, shared)).file_words - isa.REGISTERS) > 0:
        if not (chosen := cheapest(routine, excess, variables=not shared)):
            raise KernelError(
                f"{needs} {draft.file_words} registers at once and the sequencer has {isa.REGISTERS}; "
                "keep fewer locals, or keep them in an array of the state"
            )
        spill(routine, chosen)
    if routine.memory_words > isa.MEMORY_WORDS:
        raise KernelError(
            f"{needs} {routine.memory_words} words of memory and the sequencer has {isa.MEMORY_WORDS}; "
            "shorten an array"
        )

    code = draft.linked()
    addresses = _addresses(code)
    instructions = [each for block in code.values() for each in block]
    if len(instructions) > isa.PROGRAM_WORDS:
        files = Counter(each.line.partition(":")[0] for each in instructions).most_common(3)
        raise KernelError(
            f"{needs} {len(instructions)} instructions and the sequencer has {isa.PROGRAM_WORDS}; every call is "
            f"inlined, so turn repeats into loops ({', '.join(f'{file} has {n}' for file, n in files)})"
        )
    words, lines = [], []
    for at, each in enumerate(instructions):
        if isinstance(each.offset, Block):
            shown = replace(each, offset=addresses[each.offset])
            each = replace(each, offset=addresses[each.offset] - at - isa.BRANCH_PENALTY)
        elif shared and each.op in (Op.LOAD, Op.STORE):
            op = Op.STORE_REGISTER if each.op is Op.STORE else each.op
            shown = each = replace(each, op=op, offset=each.offset + draft.registers.count)
        else:
            shown = each
        words.append(draft.registers.encode(each))
        lines.append(f"{at:4}  {draft.registers.describe(shown):100} {each.line}")
    return Program(
        words,
        draft.registers.contents() + [0] * (shared * routine.memory_words),
        0 if shared else routine.memory_words,
        routine.inputs,
        routine.outputs,
        Timing(replace(routine, blocks=list(code), start=draft.start), code),
        lines,
        routine.table_constants,
    )


class _Draft:
    """A scheduled copy of a routine, with its registers. If `shared`, its memory follows them in their file."""

    def __init__(self, routine: Routine, shared: bool = False) -> None:
        reset, *body = routine.blocks
        copies = {
            block: replace(block, operations=schedule(block.operations, routine.intervals)) for block in body
        }
        copies = {reset: replace(reset), **copies}
        for copy in copies.values():
            copy.targets = [copies[target] for target in copy.targets]
        self.start, self.registers = copies[routine.start], Registers(list(copies.values()))
        self._blocks = _clearing(routine, self.registers.variables, self.start) + list(copies.values())[1:]
        for instructions in self._code(Op.BRANCH_EQUAL).values():
            for instruction in instructions:
                self.registers.reserve(instruction)
        self.file_words = self.registers.count + shared * routine.memory_words

    def _code(self, jump: Op) -> Code:
        pairs = itertools.zip_longest(self._blocks, self._blocks[1:])
        return {
            block: [each for operation in block.operations for each in _instructions(operation)]
            + _exit(block, following, jump)
            for block, following in pairs
        }

    def linked(self) -> Code:
        """A branch that does not reach its target leads to a jump that does."""
        code = self._code(Op.BRANCH_EQUAL)
        if sum(map(len, code.values())) <= 1 << isa.OFFSET_BITS:  # addresses wrap, so all are in reach
            return code
        while True:
            code = self._code(Op.JUMP)
            addresses = _addresses(code)
            far = [
                (block, each.offset)
                for block, instructions in code.items()
                for at, each in enumerate(instructions, addresses[block] + isa.BRANCH_PENALTY)
                if each.op in isa.BRANCHES
                and isinstance(each.offset, Block)
                and not isa.fits(addresses[each.offset] - at, isa.OFFSET_BITS)
            ]
            if not far:
                return code
            for block, target in far:
                block.targets[block.targets.index(target)] = step = Block(targets=[target])
                self._blocks.insert(self._blocks.index(block) + 1, step)


def _addresses(code: Code) -> dict[Block, int]:
    return dict(zip(code, itertools.accumulate(map(len, code.values()), initial=0), strict=False))


def _clearing(routine: Routine, variables: int, start: Block) -> list[Block]:
    """What runs after reset: it zeroes the memory and the variables' registers, and stores the constant arrays."""
    blocks = []
    for kind, words, last in ("store", routine.memory_words, 0), ("store register", variables, 1):
        if words > last:
            count = Operation("add", SCRATCH, [SCRATCH, -1])
            loop = Block([count, Operation(kind, None, [SCRATCH, 0])], repeats=words - last)
            loop.test = Operation("less", None, [last, SCRATCH])
            blocks += [Block([Operation("move", SCRATCH, [words])], targets=[loop]), loop]
    stores = [
        Operation("store", None, [within_reach(at)[0], value], offset=within_reach(at)[1])
        for at, value in routine.memory_constants.items()
    ]
    blocks.append(Block(stores, targets=[start]))
    for loop, following in itertools.pairwise(blocks):
        if loop.test:
            loop.targets = [loop, following]
    return blocks


def _instructions(operation: Operation) -> list[Instruction]:
    d, offset = operation.result, operation.offset
    match operation.kind, operation.operands:
        case kind, [a, b] if kind in _PLAIN:
            parts = [Instruction(_PLAIN[kind], d, a, b)]
        case "move", [b]:
            parts = [Instruction(Op.MOVE, d, 0, b)]
        case "upper", [int(value)]:
            parts = [Instruction(Op.UPPER, d, offset=value >> isa.IMMEDIATE_BITS)]
        case "mul" | "times", [a]:
            parts = [Instruction(Op.SUB_PRODUCT if operation.negate else Op.ADD_PRODUCT, d, a)]
        case "divide", []:
            parts = [Instruction(Op.QUOTIENT, d)]
        case "less" | "equal" as kind, [a, b, then, otherwise]:
            choose = Op.IF_LESS if kind == "less" else Op.IF_EQUAL
            parts = [Instruction(Op.SUB, SCRATCH, a, b), Instruction(choose, d, then, otherwise)]
        case "abs", [x]:
            parts = [Instruction(Op.ABS, d, 0, x)]
        case "load" | "table" as kind, [a]:
            parts = [Instruction(Op.LOAD if kind == "load" else Op.TABLE, d, a, 0, offset)]
        case "store" | "store register" as kind, [a, b]:
            parts = [Instruction(Op.STORE if kind == "store" else Op.STORE_REGISTER, None, a, b, offset)]
        case "get", lent:
            parts = [Instruction(Op.GET, d, lent[0] if lent else 0, offset)]
        case "put", [a]:
            parts = [Instruction(Op.PUT, None, a, offset)]
        case _:
            raise AssertionError(operation)
    return [replace(part, line=operation.line) for part in parts]


def _exit(block: Block, following: Block | None, jump: Op) -> list[Instruction]:
    """The branches that end a block; none where it runs on into `following`."""
    parts, last = [], block.targets[-1]
    if block.test:
        opposite = block.targets[0] is following
        op, (a, b) = _BRANCHES[block.test.kind][opposite], block.test.operands
        parts.append(Instruction(op, None, a, b, block.targets[opposite], block.test.line))
        last = block.targets[not opposite]
    return parts if last is following else [*parts, Instruction(jump, offset=last)]
