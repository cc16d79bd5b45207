"""The sequencer's instructions and their timing."""

from enum import Enum

from amaranth.lib import data

REGISTERS = 256
ADDRESS_BITS = 11
IMMEDIATE_BITS = 10

#: Clocks from `MUL`, `TIMES` or `DIVIDE` to the instruction that can collect the result.
PRODUCT_LATENCY = 4
QUOTIENT_LATENCY = 17
#: Clocks between multiplications, which take two passes.
PRODUCT_INTERVAL = 2
#: Clocks that a taken branch costs beyond its own.
BRANCH_PENALTY = 2


class Op(Enum):
    """`d`, `a` and `b` are registers, and `b` may be an immediate instead."""

    ADD = 0
    SUB = 1
    #: d = a + the product, or a - the product.
    ADD_PRODUCT = 2
    SUB_PRODUCT = 3
    AND = 4
    OR = 5
    #: d = a if the last instruction's a was less than (or equal to) its b, else b.
    IF_LESS = 6
    IF_EQUAL = 7
    MOVE = 8
    QUOTIENT = 9
    #: d = memory[a + address], or table[a + address]. These take two clocks.
    LOAD = 10
    TABLE = 11
    #: d = a word from the port numbered by the immediate.
    GET = 12
    #: d = the lesser of a and b, or the greater. These take two clocks.
    MIN = 13
    MAX = 14
    #: d = a - b where b is negative, or else b.
    ABS = 15
    #: Start a * b / ONE, a * b, or ONE * a / b.
    MUL = 16
    TIMES = 17
    DIVIDE = 19
    #: Send a to the port numbered by the immediate.
    PUT = 20
    #: memory[a + address] = b.
    STORE = 24
    BRANCH_LESS = 28
    BRANCH_NOT_LESS = 29
    BRANCH_EQUAL = 30
    BRANCH_NOT_EQUAL = 31


#: A branch or store has the address `d` extended by `high`, and a load `b` extended by `high`. Otherwise the top
#: bit of `high` says that `b`, extended by the other two, is a signed immediate.
INSTRUCTION = data.StructLayout({"b": 8, "a": 8, "d": 8, "high": 3, "op": Op})

MULTIPLIES = (Op.MUL, Op.TIMES)
PRODUCTS = (Op.ADD_PRODUCT, Op.SUB_PRODUCT)
LOADS = (Op.LOAD, Op.TABLE)
EXTREMES = (Op.MIN, Op.MAX)
TWO_CLOCKS = LOADS + EXTREMES
SELECTS = (Op.IF_LESS, Op.IF_EQUAL)
BRANCHES = (Op.BRANCH_LESS, Op.BRANCH_NOT_LESS, Op.BRANCH_EQUAL, Op.BRANCH_NOT_EQUAL)


def writes(op: Op) -> bool:
    return op.value < Op.MUL.value


def has_address(op: Op) -> bool:
    return op.value >= Op.STORE.value
