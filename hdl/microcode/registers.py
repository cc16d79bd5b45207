"""Gives variables and constants their registers, and instructions their bits."""

import itertools

from ...golden.kernel import wrap
from . import isa
from .ir import Block, Instruction, Operand, Variable, interference
from .isa import Op

#: The register that takes results which matter for one clock at most.
SCRATCH = Variable("scratch")


def _is_immediate(instruction: Instruction) -> bool:
    small = isinstance(instruction.b, int) and isa.fits(instruction.b, isa.IMMEDIATE_BITS)
    return small and not isa.offset_in_d(instruction.op)


class Registers:
    """Variables share registers where they can, and constants follow them."""

    def __init__(self, blocks: list[Block]) -> None:
        self._numbers: dict[Operand, int] = {SCRATCH: 0}
        for variable, others in interference(blocks).items():
            taken = {self._numbers.get(other) for other in others}
            self._numbers[variable] = next(n for n in itertools.count(1) if n not in taken)
        #: The registers of variables, and all so far.
        self.variables = self.count = max(self._numbers.values()) + 1

    def number(self, operand: Operand) -> int:
        operand = wrap(operand) if isinstance(operand, int) else operand
        if operand not in self._numbers:
            self._numbers[operand], self.count = self.count, self.count + 1
        return self._numbers[operand]

    def reserve(self, instruction: Instruction) -> None:
        """Gives its constants registers."""
        if instruction.op not in isa.LONG:
            self.number(instruction.a)
            if not _is_immediate(instruction):
                self.number(instruction.b)

    def contents(self) -> list[int]:
        constants = {number: value for value, number in self._numbers.items() if isinstance(value, int)}
        return [constants.get(number, 0) for number in range(self.count)]

    def encode(self, instruction: Instruction) -> int:
        op, offset, bits = instruction.op, instruction.offset, isa.REGISTER_BITS
        assert isinstance(offset, int)
        d = self.number(instruction.d) if instruction.d else offset
        a = offset >> isa.OFFSET_BITS if op in isa.LONG else self.number(instruction.a)
        if op in isa.LOADS + isa.LONG:
            b, high = offset, offset >> bits
        elif isinstance(instruction.b, int) and _is_immediate(instruction):
            b, high = instruction.b, 4 | instruction.b >> bits & 3
        else:
            b, high = self.number(instruction.b), offset >> bits
        fields = {"b": b % 2**bits, "a": a % 2**bits, "d": d % 2**bits, "high": high & 7, "op": op}
        return isa.INSTRUCTION.const(fields).as_bits()

    def describe(self, instruction: Instruction) -> str:
        def name(operand: Operand) -> str:
            if isinstance(operand, int):
                return str(operand)
            return f"r{self._numbers[operand]}:{operand.name}".rstrip(":")

        op, offset = instruction.op, instruction.offset
        text = f"{op.name} {name(instruction.a)}, {name(instruction.b)}"
        if op is Op.UPPER and isinstance(offset, int):
            text = f"{op.name} {offset << isa.IMMEDIATE_BITS}"
        elif isa.offset_in_d(op) or op in isa.LOADS:
            text += f" @{offset}"
        return f"{name(instruction.d)} = {text}" if instruction.d else text
