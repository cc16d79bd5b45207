"""A program's cycle bounds: the longest paths through it, with every loop run out."""

from collections.abc import Collection

from . import isa
from .ir import Block, Instruction, Routine
from .isa import Op


def _clocks(instructions: list[Instruction], intervals: list[int]) -> int:
    """The clocks of straight-line code, with its waits for the multiplier, the divider and slow outputs."""
    clock = multiplier_free = quotient = 0
    products: list[int] = []
    port_free = [interval - 1 for interval in intervals]
    for instruction in instructions:
        op = instruction.op
        if op in isa.MULTIPLIES:
            clock = max(clock, multiplier_free)
            products.append(clock + isa.PRODUCT_LATENCY)
            multiplier_free = clock + isa.PRODUCT_INTERVAL
        elif op in isa.PRODUCTS:
            clock = max(clock, products.pop(0))
            assert not products or clock < products[0], "a product was overwritten before it was collected"
        elif op is Op.PUT and isinstance(port := instruction.b, int):
            clock = max(clock, port_free[port])
            port_free[port] = clock + intervals[port]
        elif op is Op.DIVIDE:
            quotient = clock + isa.QUOTIENT_LATENCY
        elif op is Op.QUOTIENT:
            clock = max(clock, quotient)
        clock += 2 if op in isa.TWO_CLOCKS else 1
    return clock


class Timing:
    """`reset` and `run` bound the clearing of the state and one run of the kernel, if no port makes it wait."""

    def __init__(self, routine: Routine, code: dict[Block, list[Instruction]]) -> None:
        self._routine, self._code = routine, code
        blocks = routine.blocks
        self._position = position = {block: n for n, block in enumerate(blocks)}
        self._weight = weight = {block: _clocks(code[block], routine.intervals) for block in blocks}
        rare = {block for block in blocks if block.at_most}
        ends = {
            head: max((position[block] for block in blocks if head in block.targets), default=0)
            for head in blocks
            if head.repeats
        }
        for head, end in reversed(
            ends.items()
        ):  # inner loops first; a loop's further passes count at its head
            inside = {block for block in rare if position[head] <= position[block] <= end}
            usual = self._longest(head, head, inside)
            if not any(position[outer] < position[head] <= stop for outer, stop in ends.items()):
                weight[head] += sum(
                    b.at_most * max(0, self._longest(head, head, inside - {b}) - usual) for b in inside
                )
            weight[head] += (head.repeats - 1) * usual
        self.reset = self._longest(blocks[0], routine.start)
        self.run = self._longest(routine.start, routine.start)

    def between(self, output: str, input: str) -> int:
        """The part of `run` that lies after the last word to one port and before the first from another."""

        def using(op: Op, port: int) -> list[Block]:
            return [
                block for block, code in self._code.items() if any((i.op, i.b) == (op, port) for i in code)
            ]

        sender = using(Op.PUT, self._routine.outputs.index(output))[-1]
        receiver = using(Op.GET, self._routine.inputs.index(input))[0]
        return 0 if sender is receiver else self._longest(sender, receiver) - self._weight[sender]

    def _longest(self, first: Block, last: Block, avoided: Collection[Block] = ()) -> int:
        """From the start of `first` to the start of `last`."""
        reached, best = {first: 0}, 0
        for block in self._routine.blocks[self._position[first] :]:
            for target in block.targets if block in reached and block not in avoided else ():
                jumps = any(instruction.offset is target for instruction in self._code[block])
                total = reached[block] + self._weight[block] + isa.BRANCH_PENALTY * jumps
                if target is last:
                    best = max(best, total)
                elif self._position[target] > self._position[block]:
                    reached[target] = max(reached.get(target, 0), total)
        return best
