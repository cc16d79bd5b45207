"""Makes room in the register file: seldom used state goes to memory, and such constants are made where needed."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from ...golden.kernel import wrap
from . import isa
from .ir import Block, Operand, Operation, Routine, Variable, live_in
from .places import within_reach

#: For each kind of operation, the operands that can be an immediate.
_IMMEDIATES = {
    **dict.fromkeys(("add", "sub", "and", "or", "min", "max", "mul", "times", "divide"), (1,)),
    **dict.fromkeys(("move", "abs", "upper"), (0,)),
    **dict.fromkeys(("less", "equal"), (1, 3)),
}
#: So many clocks in a run of the kernel cost as much as an instruction.
_CLOCKS_PER_INSTRUCTION = 10


def _in_registers(operation: Operation, is_test: bool) -> Iterator[tuple[int, Operand]]:
    """Each operand that takes a register, with its place."""
    free = () if is_test else _IMMEDIATES.get(operation.kind, ())
    for place, operand in enumerate(operation.operands):
        small = isinstance(operand, int) and (
            isa.fits(operand, isa.IMMEDIATE_BITS) or operation.kind == "upper"
        )
        if not (small and place in free):
            yield place, wrap(operand) if isinstance(operand, int) else operand


def _halves(constant: int) -> tuple[int, int]:
    """What `UPPER` must give, and the immediate that is added to it."""
    half = 1 << isa.IMMEDIATE_BITS - 1
    low = (constant + half) % (2 * half) - half
    return constant - low, low


def _runs(blocks: list[Block]) -> dict[Block, float]:
    """How often each block can run in one run of the kernel."""
    position, runs = {block: n for n, block in enumerate(blocks)}, dict.fromkeys(blocks, 1.0)
    for head in (block for block in blocks if block.repeats):
        end = max((position[block] for block in blocks if head in block.targets), default=0)
        reached = {head: 1.0}
        for block in blocks[position[head] : end + 1]:
            share = block.at_most / head.repeats if block.at_most else reached.get(block, 1.0)
            runs[block] *= max(head.repeats * share, 1)
            for target in block.targets:
                reached[target] = max(reached.get(target, 0), share)
    return runs


def cheapest(routine: Routine, count: int, variables: bool) -> set[Operand]:
    """Up to `count` constants, or also `variables` that last, which cost least outside the registers."""
    lasting = live_in(routine.blocks)[routine.start] if variables else set()
    costs: Counter[Operand] = Counter()
    for block, runs in _runs(routine.blocks[1:]).items():
        used = {each: 1 for o in block for _, each in _in_registers(o, o is block.test)}
        for each in [*used, *(o.result for o in block if o.result)]:
            steps = sum(map(bool, _halves(each))) if isinstance(each, int) else 1
            costs[each] += round(steps * (_CLOCKS_PER_INSTRUCTION + runs))
    bits = isa.LONG_BITS + isa.IMMEDIATE_BITS
    possible = [
        each
        for each in costs
        if (each != 0 and isa.fits(_halves(each)[0], bits) if isinstance(each, int) else each in lasting)
    ]
    return set(sorted(possible, key=costs.__getitem__)[:count])


def spill(routine: Routine, spilled: set[Operand]) -> None:
    reset, *body = routine.blocks
    moved = [o.result for block in routine.blocks for o in block if o.result in spilled]
    slots = {variable: routine.memory_words + n for n, variable in enumerate(dict.fromkeys(moved))}
    routine.memory_words += len(slots)
    reset.operations = [each for each in reset.operations if each.result not in spilled]
    for block in body:
        _rewrite(block, spilled, slots)


def _rewrite(block: Block, spilled: set[Operand], slots: Mapping[Any, int]) -> None:
    operations, block.operations = list(block), []
    copies: dict[Operand, Variable] = {}

    def emit(kind: str, result: Variable | None, *operands: Operand, slot: Variable | None = None) -> None:
        operation = Operation(kind, result, list(operands), line=line)
        if slot:
            page, operation.offset = within_reach(slots[slot])
            operation.operands, operation.array = [page, *operands], f"slot {slots[slot]}"
        block.operations.append(operation)

    def fetch(source: Operand, copy: Variable) -> Variable:
        if isinstance(source, Variable):
            emit("load", copy, slot=source)
            return copy
        upper, low = _halves(source)
        emit("upper" if upper else "move", copy, upper or low)
        if upper and low:
            emit("add", copy, copy, low)
        return copy

    for operation in operations:
        line, result = operation.line, operation.result
        wanted = [pair for pair in _in_registers(operation, operation is block.test) if pair[1] in spilled]
        if operation.kind == "move" and wanted and result and result not in spilled:
            fetch(wanted[0][1], result)
            continue
        for place, source in wanted:
            if source not in copies:
                copies[source] = fetch(source, Variable(getattr(source, "name", "")))
            operation.operands[place] = copies[source]
        if result and result in spilled and operation.kind == "move":
            emit("store", None, operation.operands[0], slot=result)
            copies.pop(result, None)
            continue
        if operation is not block.test:
            block.operations.append(operation)
        if result and result in spilled:
            operation.result = copies[result] = Variable(result.name)
            emit("store", None, operation.result, slot=result)
