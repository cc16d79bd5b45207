"""The sequencer's instructions, their timing, and its limits."""

from enum import Enum

from amaranth.lib import data

from ...common.errors import KernelError

#: What does not fit these is kept in memory, or made where it is needed.
REGISTERS = 256
#: Half of the two single-port RAMs that an iCE40 shares between program and weights; and the other two.
PROGRAM_WORDS, MEMORY_WORDS = 8192, 16384

REGISTER_BITS = (REGISTERS - 1).bit_length()
#: How far a load or store reaches from its base register, and a branch to either side together.
OFFSET_BITS = REGISTER_BITS + 3
IMMEDIATE_BITS = REGISTER_BITS + 2
#: An offset extended by the field `a`.
LONG_BITS = OFFSET_BITS + REGISTER_BITS

#: Clocks from `MUL`, `TIMES` or `DIVIDE` to the instruction that can collect the result.
PRODUCT_LATENCY = 4
QUOTIENT_LATENCY = 17
#: Clocks between multiplications, which take two passes.
PRODUCT_INTERVAL = 2
#: Clocks that a taken branch costs beyond its own. Its offset counts from so many instructions behind it.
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
    #: d = memory[a + offset], or table[a + offset]. These take two clocks.
    LOAD = 10
    TABLE = 11
    #: d = a word from the port numbered by the immediate. Meanwhile a unit may work on the memory from a on.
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
    #: d = the long offset << IMMEDIATE_BITS.
    UPPER = 22
    #: memory[a + offset] = b, or registers[a + offset] = b.
    STORE = 24
    STORE_REGISTER = 25
    #: Go on by the long offset.
    JUMP = 26
    BRANCH_LESS = 28
    BRANCH_NOT_LESS = 29
    BRANCH_EQUAL = 30
    BRANCH_NOT_EQUAL = 31


#: A branch or store has the offset `d` extended by `high`, and a load `b` extended by `high`. Otherwise the top
#: bit of `high` says that `b`, extended by the other two, is a signed immediate.
INSTRUCTION = data.StructLayout({**dict.fromkeys("bad", REGISTER_BITS), "high": 3, "op": Op})

MULTIPLIES = (Op.MUL, Op.TIMES)
PRODUCTS = (Op.ADD_PRODUCT, Op.SUB_PRODUCT)
LOADS = (Op.LOAD, Op.TABLE)
STORES = (Op.STORE, Op.STORE_REGISTER)
EXTREMES = (Op.MIN, Op.MAX)
TWO_CLOCKS = LOADS + EXTREMES
SELECTS = (Op.IF_LESS, Op.IF_EQUAL)
BRANCHES = (Op.BRANCH_LESS, Op.BRANCH_NOT_LESS, Op.BRANCH_EQUAL, Op.BRANCH_NOT_EQUAL)
LONG = (Op.UPPER, Op.JUMP)


def writes(op: Op) -> bool:
    return op.value < Op.MUL.value or op is Op.UPPER


def offset_in_d(op: Op) -> bool:
    return op.value >= Op.STORE.value


def fits(value: int, bits: int) -> bool:
    """As a signed number."""
    return -1 << bits - 1 <= value < 1 << bits - 1


def require_sound_limits() -> None:
    if INSTRUCTION.size != 32:
        raise KernelError(
            f"{__file__}: {REGISTERS} REGISTERS make an instruction of {INSTRUCTION.size} bits, and the program "
            "store has 32; leave them between 129 and 256, since the compiler keeps the rest in memory"
        )
    if (OFFSET_BITS, IMMEDIATE_BITS, LONG_BITS) != (11, 10, 19):
        raise KernelError(
            f"{__file__}: these widths follow from an instruction's fields; for more room, raise "
            "PROGRAM_WORDS or MEMORY_WORDS"
        )
