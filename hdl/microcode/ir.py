"""The compiler's form of a kernel: blocks of operations on variables."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from .isa import Op


@dataclass(eq=False)
class Variable:
    name: str = ""


Operand = Variable | int


@dataclass(eq=False)
class Operation:
    """`result = kind(*operands)`.

    | kind | operands |
    | --- | --- |
    | move | value |
    | upper | a constant whose low `isa.IMMEDIATE_BITS` are zero |
    | add, sub, and, or, min, max, divide | a, b |
    | mul, times | a, b, and an addend from which the product is subtracted if `negate` |
    | less, equal | a, b, the result if the comparison holds, the result if not |
    | abs | value |
    | shift | value, places to the right; only in a pipeline |
    | load, table | index, which is added to `offset` |
    | store, store register | index, value |
    | get | nothing, or the address of what it lends; `offset` is the port |
    | put | the value; `offset` is the port |
    """

    kind: str
    result: Variable | None
    operands: list[Operand]
    offset: int = 0
    negate: bool = False
    #: The field that a load or store touches, that a move clears after reset, or that a wait may change.
    array: str = ""
    line: str = ""

    @property
    def reads(self) -> list[Variable]:
        return [operand for operand in self.operands if isinstance(operand, Variable)]


@dataclass(eq=False)
class Block:
    """Straight-line code. It ends in `targets[0]`, or in `targets[1]` if there is a `test` and it fails."""

    operations: list[Operation] = field(default_factory=list)
    #: A "less" or "equal" on two operands.
    test: Operation | None = None
    targets: list["Block"] = field(default_factory=list)
    #: For the head of a loop, how often its body can run.
    repeats: int = 0
    #: How many passes of the loop around it can reach this block, if not all.
    at_most: int = 0

    def __iter__(self) -> Iterator[Operation]:
        yield from self.operations
        if self.test:
            yield self.test


@dataclass
class Routine:
    """A kernel in an endless loop. `blocks[0]` zeroes the state's variables, and `start` begins each pass."""

    blocks: list[Block]
    start: Block
    memory_words: int
    inputs: list[str]
    outputs: list[str]
    #: The least clocks between two words on each output.
    intervals: list[int]
    #: Constants that stand in the table's memory behind its fields, by address.
    table_constants: dict[int, int]
    #: And those that the program must put into its own memory after reset.
    memory_constants: dict[int, int]


@dataclass(frozen=True)
class Instruction:
    """An instruction before its variables have registers."""

    op: Op
    d: Variable | None = None
    a: Operand = 0
    b: Operand = 0
    offset: int | Block = 0
    line: str = ""


def live_in(blocks: list[Block]) -> dict[Block, set[Variable]]:
    """The variables whose values matter at the start of each block."""
    return _liveness(blocks)[0]


def live_out(blocks: list[Block]) -> dict[Block, set[Variable]]:
    """The variables whose values matter at the end of each block."""
    return _liveness(blocks)[1]


def _liveness(blocks: list[Block]) -> tuple[dict[Block, set[Variable]], dict[Block, set[Variable]]]:
    used: dict[Block, set[Variable]] = {}
    written: dict[Block, set[Variable]] = {}
    for block in blocks:
        used[block], written[block] = set(), set()
        for operation in block:
            used[block].update(v for v in operation.reads if v not in written[block])
            if operation.result:
                written[block].add(operation.result)
    entering = {block: set(used[block]) for block in blocks}
    leaving: dict[Block, set[Variable]] = {block: set() for block in blocks}
    changed = True
    while changed:
        changed = False
        for block in reversed(blocks):
            now = set().union(*(entering[target] for target in block.targets))
            if len(now) != len(leaving[block]):
                leaving[block], changed = now, True
                entering[block] = used[block] | (now - written[block])
    return entering, leaving


def interference(blocks: list[Block]) -> dict[Variable, set[Variable]]:
    """Which variables cannot share a register, keyed in order of first write."""
    conflicts: dict[Variable, set[Variable]] = {
        operation.result: set() for block in blocks for operation in block if operation.result
    }
    for block, live in live_out(blocks).items():
        for operation in reversed(list(block)):
            if operation.result:
                live.discard(operation.result)
                conflicts[operation.result] |= (
                    live - set(operation.reads) if operation.kind == "move" else live
                )
            live.update(operation.reads)
    for variable, others in conflicts.items():
        for other in others:
            conflicts[other].add(variable)
    return conflicts
