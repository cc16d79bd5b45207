"""Python's operators and the kernel language's functions, as the builder's operations."""

import ast
import functools
import operator
from typing import Any

from ...common.errors import KernelError
from ...golden import kernel
from .builder import Builder, compare
from .ir import Operand
from .places import Field, Part, Places, Port

_DIRECT = {ast.Add: "add", ast.Sub: "sub", ast.BitAnd: "and", ast.BitOr: "or"}
_CONSTANT_ONLY = {ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.Pow: operator.pow}
_INSTEAD = {
    ast.FloorDiv: "use `divide` for a ratio below one, or `>>` for a power of two",
    ast.Mod: "make the divisor a power of two, or compare and subtract",
    ast.LShift: "shift by a constant, or multiply",
    ast.RShift: "shift by a constant, or use `mul`",
}
#: Functions that are operations themselves, and are not inlined.
PRIMITIVES = (
    kernel.wrap,
    kernel.words,
    kernel.mul,
    kernel.divide,
    kernel.lend,
    kernel.get,
    kernel.put,
    kernel.at_most,
)


def binary(builder: Builder, op: ast.operator, a: Operand, b: Operand) -> Operand:
    pure = builder.pure
    match op:
        case _ if type(op) in _DIRECT:
            return pure(_DIRECT[type(op)], a, b)
        case ast.Mult():
            return pure("times", a, b, 0)
        case ast.BitXor() if b == -1:
            return pure("sub", -1, a)
        case ast.BitXor():
            return pure("sub", pure("or", a, b), pure("and", a, b))
        case ast.LShift() if isinstance(b, int):
            return pure("times", a, 1 << b, 0)
        case ast.RShift() if isinstance(b, int):
            return builder.shift_right(a, b)
        case ast.Mod() if isinstance(b, int) and b > 0 and b.bit_count() == 1:
            return pure("and", a, b - 1)
        case _ if type(op) in _CONSTANT_ONLY and isinstance(a, int) and isinstance(b, int):
            return _CONSTANT_ONLY[type(op)](a, b)
    sign = ast.unparse(ast.BinOp(ast.Name(""), op, ast.Name(""))).strip()
    remedy = _INSTEAD.get(type(op), "use `mul` or `divide`")
    raise KernelError(f"the sequencer has no `{sign}` for values that vary; {remedy}")


def primitive(builder: Builder, places: Places, callee: Any, arguments: list[Any]) -> Any:
    """A call to one of `PRIMITIVES` or to a built-in function."""
    numbers = [builder.number(argument) for argument in arguments]
    match getattr(callee, "__name__", ""), numbers:
        case "wrap" | "int", [x]:
            return x
        case "words", [Part(packed=True, count=None) as signals]:
            return signals.place
        case "len", [Field(length=length)]:
            return length
        case "len", [tuple(items)]:
            return len(items)
        case "abs", [x]:
            return builder.pure("abs", x)
        case "min" | "max" as kind, [x, *others] if not builder.flat:
            return functools.reduce(functools.partial(builder.pure, kind), others, x)
        case "min", [x, *others]:
            return functools.reduce(lambda a, b: builder.select(compare("less", a, b), a, b), others, x)
        case "max", [x, *others]:
            return functools.reduce(lambda a, b: builder.select(compare("less", a, b), b, a), others, x)
        case "mul", [a, b]:
            return builder.pure("mul", a, b, 0)
        case "divide", [a, b]:
            return builder.pure("divide", a, b)
        case "lend", [Port() as port, Field(kind="state") as memory]:
            return places.transfer("get", port, lent=memory)
        case "get" | "put" as kind, [Port() as port, *word]:
            return places.transfer(kind, port, *word)
        case "at_most", [int(times)] if builder.current:
            builder.current.at_most = times
            return None
    raise KernelError(
        f"cannot call {getattr(callee, '__name__', callee)} with these arguments; golden/kernel.py lists the functions"
    )
