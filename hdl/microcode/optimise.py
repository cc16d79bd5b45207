"""Makes a routine shorter without changing what it does."""

from collections import Counter
from itertools import permutations

from .ir import Block, Routine, Variable, interference, live_in, live_out


def optimise(routine: Routine) -> None:
    remove_dead(routine.blocks)
    fuse_products(routine.blocks)
    changed = True
    while changed:
        remove_dead(routine.blocks)
        while _coalesce(routine.blocks):
            pass
        _skip_empty(routine)
        changed = _thread_jumps(routine)


def hoist_moves(routine: Routine) -> None:
    """A lone move on one side of a branch costs a jump too. Where the other side does not mind, it goes first."""
    entries = Counter(target for block in routine.blocks for target in block.targets)
    live = live_in(routine.blocks)  # hoisting changes it only for `side`, which no other block leads to
    for block in routine.blocks:
        for side, other in permutations(block.targets, 2):
            if (
                side.test
                or side.at_most
                or entries[side] > 1
                or [o.kind for o in side.operations] != ["move"]
            ):
                continue
            assert block.test
            if side.operations[0].result not in {*live[other], *block.test.reads}:
                block.operations.append(side.operations.pop())
                break
    _skip_empty(routine)


def remove_dead(blocks: list[Block]) -> None:
    removed = True
    while removed:
        removed = False
        for block, live in live_out(blocks).items():
            live.update(block.test.reads if block.test else ())
            kept = []
            for operation in reversed(block.operations):
                if operation.result and operation.result not in live and operation.kind != "get":
                    removed = True
                else:
                    live -= {operation.result}
                    live.update(operation.reads)
                    kept.append(operation)
            block.operations = kept[::-1]


def fuse_products(blocks: list[Block]) -> None:
    """Collecting a product adds it to a register anyway, so one addition comes free."""
    uses = Counter(variable for block in blocks for operation in block for variable in operation.reads)
    for block in blocks:
        products = {}
        for operation in list(block.operations):
            if operation.kind in ("mul", "times") and operation.result and uses[operation.result] == 1:
                products[operation.result] = operation
            elif operation.kind in ("add", "sub"):
                for side in (1, 0) if operation.kind == "add" else (1,):
                    if product := products.pop(operation.operands[side], None):
                        block.operations.remove(product)
                        operation.operands = [*product.operands[:2], operation.operands[1 - side]]
                        operation.kind, operation.negate = product.kind, operation.kind == "sub"
                        break


def _coalesce(blocks: list[Block]) -> bool:
    """Gives both sides of a move one variable where they never differ while both matter."""
    conflicts = interference(blocks)
    merged: dict[Variable, Variable] = {}

    def final(variable: Variable) -> Variable:
        while variable in merged:
            variable = merged[variable]
        return variable

    for block in reversed(blocks):
        for move in block.operations:
            if move.kind == "move" and move.result and move.reads:
                kept, lost = sorted((final(move.result), final(move.reads[0])), key=lambda v: not v.name)
                if kept is not lost and lost not in conflicts[kept]:
                    merged[lost] = kept
                    conflicts[kept] |= conflicts[lost]
                    for other in conflicts[lost]:
                        conflicts[other].add(kept)
    for block in blocks:
        for operation in block:
            operation.result = operation.result and final(operation.result)
            operation.operands = [final(o) if isinstance(o, Variable) else o for o in operation.operands]
        block.operations = [o for o in block.operations if o.kind != "move" or o.operands != [o.result]]
    return bool(merged)


def _thread_jumps(routine: Routine) -> bool:
    """A block that sets a constant skips a test of it, such as follows the call of a kernel that returns early."""
    threaded = False
    for block in routine.blocks:
        test = (target := block.targets[0]).test
        if (
            block.test
            or not test
            or target.operations
            or target.repeats
            or target.at_most
            or target is routine.start
        ):
            continue
        tested, against = test.operands
        last = next((each for each in reversed(block.operations) if each.result is tested), None)
        if (
            last
            and last.kind == "move"
            and isinstance(value := last.operands[0], int)
            and isinstance(against, int)
        ):
            holds = value < against if test.kind == "less" else value == against
            block.targets, threaded = [target.targets[not holds]], True
    reached = {routine.blocks[0]}
    for block in routine.blocks:  # only a loop leads backwards, and its head is reached from before
        reached.update(block.targets if block in reached else ())
    routine.blocks = [block for block in routine.blocks if block in reached]
    return threaded


def _skip_empty(routine: Routine) -> None:
    def empty(block: Block) -> bool:
        special = block.repeats or block.at_most or block is routine.start or block is routine.blocks[0]
        return not (block.operations or block.test or special)

    def destination(block: Block) -> Block:
        return destination(block.targets[0]) if empty(block) else block

    for block in routine.blocks:
        block.targets = [destination(target) for target in block.targets]
    routine.blocks = [block for block in routine.blocks if not empty(block)]
