"""Emits operations and control flow, folding what is known at synthesis."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ...golden import kernel
from .ir import Block, Operand, Operation, Variable

#: Local names and their values: operands, tuples of values, or anything known at synthesis.
Scope = dict[str, Any]
#: A block that has not ended yet, with the names as they stand at its end.
Edge = tuple[Block, Scope]

_FOLD: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "and": operator.and_,
    "or": operator.or_,
    "abs": abs,
    "min": min,
    "max": max,
    "divide": kernel.divide,
    "mul": lambda a, b, _: kernel.mul(a, b),
    "times": lambda a, b, _: a * b,
}


@dataclass(frozen=True)
class Comparison:
    """`a < b` or `a == b`, or its opposite, not yet turned into a branch or a number."""

    kind: str
    a: Operand
    b: Operand
    holds: bool = True

    def opposite(self) -> "Comparison":
        return Comparison(self.kind, self.a, self.b, not self.holds)


def compare(kind: str, a: Operand, b: Operand, holds: bool = True) -> Comparison | int:
    if isinstance(a, int) and isinstance(b, int):
        return int((a < b if kind == "less" else a == b) == holds)
    if isinstance(a, int):  # only `b` can be an immediate
        return Comparison(kind, b, a + 1, not holds) if kind == "less" else Comparison(kind, b, a, holds)
    return Comparison(kind, a, b, holds)


class Builder:
    def __init__(self, flat: bool = False, grouping: bool = True) -> None:
        self.flat, self.grouping = flat, grouping
        #: Writes to the state take effect only where this holds.
        self.predicate: Comparison | int = 1
        self.blocks: list[Block] = []
        #: None after a jump, while no code can be reached.
        self.current: Block | None = None
        #: Values already computed or stored on every way here; and the same where each open block ends.
        self.known: dict[Any, Operand] = {}
        self._known_after: dict[Block, dict[Any, Operand]] = {}
        #: Variables that are another plus a constant, and what loop counters stay below.
        self.sums: dict[Variable, tuple[Variable, int]] = {}
        self.bounds: dict[Operand, int] = {}
        self.line = ""

    def begin(self, block: Block, after: Sequence[Edge] = ()) -> Block:
        """Continues in `block`, with what is known at the end of all the edges that it comes `after`."""
        self.blocks.append(block)
        first, *others = [self._known_after[each] for each, _ in after] or [{}]
        self.current = block
        self.known = {key: value for key, value in first.items() if all(o.get(key) == value for o in others)}
        return block

    def forget(self, stale: Callable[[Any], bool]) -> None:
        self.known = {key: value for key, value in self.known.items() if not stale(key)}

    def append(self, kind: str, result: Variable | None, *operands: Operand, **details: Any) -> None:
        assert self.current is not None
        self.current.operations.append(Operation(kind, result, list(operands), line=self.line, **details))

    def fresh(self, kind: str, *operands: Operand, **details: Any) -> Variable:
        self.append(kind, result := Variable(), *operands, **details)
        return result

    def pure(self, kind: str, *operands: Operand) -> Operand:
        """An operation without side effects."""
        if kind in _FOLD and all(isinstance(operand, int) for operand in operands):
            return _FOLD[kind](*operands)
        if kind in ("add", "and", "or", "min", "max", "mul", "times") and isinstance(operands[0], int):
            operands = (operands[1], operands[0], *operands[2:])
        match kind, operands:
            case ("add" | "sub" | "or", (a, 0)) | ("times", (a, 1, 0)) | ("mul", (a, kernel.ONE, 0)):
                return a
            case ("mul" | "times" | "and", (_, 0, *_)):
                return 0
            case ("add", (Variable() as a, int(b))) if a in self.sums:
                return self.pure("add", self.sums[a][0], self.sums[a][1] + b)
            case ("sub", (Variable() as a, int(b))):
                return self.pure("add", a, -b)
            case ("times", (a, 2, 0)):
                return self.pure("add", a, a)
            case ("times", (a, -1, 0)):
                return self.pure("sub", 0, a)
        if (kind, operands) not in self.known:
            self.known[kind, operands] = result = self.fresh(kind, *operands)
            match kind, operands:
                case "add", (Variable() as a, int(b)):
                    self.sums[result] = a, b
        return self.known[kind, operands]

    def shift_right(self, value: Operand, places: int) -> Operand:
        if isinstance(value, int):
            return value >> places
        if self.flat:
            return self.pure("shift", value, places)
        if kernel.ONE >> places == 0:
            return self.shift_right(self.shift_right(value, 16), places - 16)
        return self.pure("mul", value, kernel.ONE >> places, 0)

    def select(self, test: Comparison | int, then: Operand, otherwise: Operand) -> Operand:
        if isinstance(test, int):
            return then if test else otherwise
        choices = (then, otherwise) if test.holds else (otherwise, then)
        return self.pure(test.kind, test.a, test.b, *choices)

    def number(self, value: Any) -> Any:
        return self.select(value, 1, 0) if isinstance(value, Comparison) else value

    def leave(self, scope: Scope) -> list[Edge]:
        """Ends the current block, to be continued by `join`."""
        block, self.current = self.current, None
        if block is None:
            return []
        self._known_after[block] = self.known
        return [(block, dict(scope))]

    def branch(self, test: Comparison | int, scope: Scope) -> tuple[list[Edge], list[Edge]]:
        """Ends the current block in a test, and gives the edges on which it holds and fails."""
        if isinstance(test, int):
            return (self.leave(scope), []) if test else ([], self.leave(scope))
        ((block, _),) = self.leave(scope)
        block.test = Operation(test.kind, None, [test.a, test.b], line=self.line)
        block.targets = [Block(), Block()]
        self._known_after |= dict.fromkeys(block.targets, self.known)
        holds, fails = block.targets if test.holds else block.targets[::-1]
        return [(holds, dict(scope))], [(fails, dict(scope))]

    def join(self, edges: list[Edge]) -> Scope:
        """Continues where `edges` meet. A name with different values on them gets a variable of its own."""
        if not edges:
            return {}
        if len(edges) == 1:
            block, scope = edges[0]
            if block is self.blocks[-1]:
                self.current, self.known = block, dict(self._known_after[block])
            elif block in self.blocks:
                block.targets = [self.begin(Block(), edges)]
            else:
                self.begin(block, edges)
            return scope
        names = [name for name in edges[0][1] if all(name in scope for _, scope in edges)]
        merged = {name: _home(name, [scope[name] for _, scope in edges]) for name in names}
        target = Block()
        self.connect(edges, target, merged)
        self.begin(target, edges)
        return merged

    def connect(self, edges: list[Edge], target: Block, homes: Scope) -> None:
        """Leads `edges` to `target`, moving each name's value to its home on the way."""
        for block, scope in edges:
            if block not in self.blocks:
                self.blocks.append(block)
            self.current, self.known = block, {}
            moves = [pair for name, home in homes.items() for pair in _moves(home, scope[name])]
            # In two steps, since one name's home may hold another's value.
            for home, copy in [(home, self.fresh("move", self.number(value))) for home, value in moves]:
                self.append("move", home, copy)
            block.targets, self.known = [target], {}
        self.current = None


def _home(name: str, values: list[Any]) -> Any:
    first = values[0]
    if all(value is first or isinstance(value, int) and value == first for value in values):
        return first
    return new_home(name, first)


def new_home(name: str, like: Any) -> Any:
    return tuple(new_home(name, item) for item in like) if isinstance(like, tuple) else Variable(name)


def _moves(home: Any, value: Any) -> list[tuple[Variable, Any]]:
    if isinstance(home, tuple):
        return [pair for item in zip(home, value, strict=True) for pair in _moves(*item)]
    return [(home, value)] if isinstance(home, Variable) and home is not value else []
