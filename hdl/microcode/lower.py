"""Turns a kernel's Python source into blocks of operations. `golden.kernel` says what the source may use."""

import ast
import builtins
import functools
import inspect
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import KernelError
from ...golden import kernel
from ...golden.storage import Signals, State, Table, owns
from .builder import Builder, Comparison, Edge, Scope, compare, new_home
from .ir import Block, Operand, Operation, Routine, Variable
from .layout import Layout, Needs
from .operators import PRIMITIVES, binary, primitive
from .places import Field, Part, Places

#: Each comparison as its kind, whether the sides swap, and whether it holds when that kind does.
_COMPARISONS = {
    ast.Lt: ("less", False, True),
    ast.Gt: ("less", True, True),
    ast.GtE: ("less", False, False),
    ast.LtE: ("less", True, False),
    ast.Eq: ("equal", False, True),
    ast.NotEq: ("equal", False, False),
}
#: The most passes of a `grouped` loop between two branches.
_GROUP = 8
_ROOT = Path(__file__).parents[2]
#: Calls that are safe to evaluate on both sides of a conditional expression.
_HARMLESS = {"abs", "min", "max", "len", "int", "mul", "wrap", "clamp", "divide", "share"}


def lower(
    function: Callable[..., None], arguments: Sequence[Any], flat: bool = False, grouping: bool = True
) -> Routine:
    """`function` in an endless loop. Arguments are `State` and `Table` classes, constants, and `Port`s.

    If `flat`, an `if` around one call makes that call's writes conditional instead of branching. Without
    `grouping`, a `grouped` loop is a plain one.
    """
    classes = [each for each in arguments if isinstance(each, type)]
    table = next((each for each in classes if issubclass(each, Table)), None)
    given = [
        Part.top(each) if isinstance(each, type) and issubclass(each, State) else each for each in arguments
    ]
    needs = Needs()
    while True:  # each pass learns which fields need memory, and which stay zero
        builder = Builder(flat, grouping)
        places = Places(builder, layout := Layout(needs), table)
        start = builder.begin(Block())
        _Call(builder, places, function).run(given)
        if places.needs == needs:
            break
        settled = (places.needs.groups, places.needs.written) == (needs.groups, needs.written)
        needs = places.needs if settled else replace(places.needs, indexed={})
    builder.connect(builder.leave({}), start, {})
    zeroes = [Operation("move", register, [0], array=key[0]) for key, register in places.registers.items()]
    inputs, outputs = ([port.name for port in places.ports[kind]] for kind in ("get", "put"))
    return Routine(
        [Block(zeroes, targets=[start]), *builder.blocks],
        start,
        layout.words,
        inputs,
        outputs,
        [port.interval for port in places.ports["put"]],
        {at + n: value for each, at in places.in_table.items() for n, value in enumerate(each.values)},
        {
            layout.start[name] + n: value
            for name, all in needs.constants.items()
            for n, value in enumerate(all)
        },
    )


def where(function: Callable[..., Any], line: int | None = None) -> str:
    return f"{function.__code__.co_filename}:{line or function.__code__.co_firstlineno}"


@functools.cache
def _short_path(file: str) -> str:
    path = Path(file)
    return path.relative_to(_ROOT).as_posix() if path.is_relative_to(_ROOT) else path.name


@functools.cache
def _parse(function: Callable[..., Any]) -> ast.FunctionDef:
    lines, first = inspect.getsourcelines(function)
    tree = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first - 1).body[0]
    assert isinstance(tree, ast.FunctionDef)
    return tree


def _known(value: Any) -> Any:
    """A Python value as the compiler holds it."""
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, np.ndarray) or isinstance(value, tuple) and all(isinstance(v, int) for v in value):
        return Places.constants(value)
    return value


def _harmless(node: ast.expr) -> bool:
    calls = (child.func for child in ast.walk(node) if isinstance(child, ast.Call))
    return all(isinstance(callee, ast.Name) and callee.id in _HARMLESS for callee in calls)


class _Placed(KernelError):
    """An error that has its line, in the innermost kernel."""


@dataclass
class _Loop:
    breaks: list[Edge] = field(default_factory=list)
    continues: list[Edge] = field(default_factory=list)


class _Call:
    """One inlined call."""

    def __init__(self, builder: Builder, places: Places, function: Callable[..., Any]) -> None:
        self.builder, self.places, self.function = builder, places, function
        self.scope: Scope = {}
        self.returns: list[Edge] = []
        self.loops: list[_Loop] = []
        #: Where the caller branches on the result: the returns of something other than zero.
        self.affirming: list[Edge] | None = None

    def _enter(self, arguments: Sequence[Any], keywords: Scope | None) -> None:
        bound = inspect.signature(self.function).bind(*arguments, **keywords or {})
        bound.apply_defaults()
        self.scope, line = dict(bound.arguments), self.builder.line
        self.statements(_parse(self.function).body)
        self.builder.line = line

    def run(self, arguments: Sequence[Any], keywords: Scope | None = None) -> Any:
        self._enter(arguments, keywords)
        return self.builder.join(self.returns + self.builder.leave({"result": None})).get("result")

    def decide(
        self, arguments: Sequence[Any], keywords: Scope, scope: Scope
    ) -> tuple[list[Edge], list[Edge]]:
        """`run` for a caller that only branches on the result, and goes on with `scope`."""
        self.affirming = []
        self._enter(arguments, keywords)
        if self.builder.current:
            raise KernelError(f"{self.function.__name__} gives no result on some path; add a `return`")
        holds, fails = (
            [(block, dict(scope)) for block, _ in each] for each in (self.affirming, self.returns)
        )
        return holds, fails

    def statements(self, nodes: list[ast.stmt]) -> None:
        for node in nodes:
            if self.builder.current is None:
                return
            self.builder.line = f"{_short_path(self.function.__code__.co_filename)}:{node.lineno}"
            try:
                self.statement(node)
            except _Placed:
                raise
            except (KernelError, IndexError, TypeError, ValueError) as error:
                remedy = (
                    "" if isinstance(error, KernelError) else "; golden/kernel.py says what a kernel may use"
                )
                raise _Placed(f"{where(self.function, node.lineno)}: {error}{remedy}") from None

    def statement(self, node: ast.stmt) -> None:
        builder = self.builder
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
                pass
            case ast.Expr(value):
                self.value(value)
            case ast.Assign(targets, value):
                result = self.value(value)
                for target in targets:
                    self.assign(target, result)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self.assign(target, self.value(value))
            case ast.AugAssign(target, op, value):
                self.assign(target, binary(builder, op, self.number(target), self.number(value)))
            case ast.If(test, [ast.Expr(ast.Call() as call)], []) if builder.flat:
                builder.predicate = self.test(test)
                self.value(call)
                builder.predicate = 1
            case ast.If(test, body, orelse):
                holds, fails = self.branch(test)
                self.scope = builder.join(self.arm(holds, body) + self.arm(fails, orelse))
            case ast.For(ast.Name(name), ast.Call(callee, bounds), body, []):
                self.loop(name, self.value(callee), [self.number(bound) for bound in bounds], body)
            case ast.Break():
                self.loops[-1].breaks += builder.leave(self.scope)
            case ast.Continue():
                self.loops[-1].continues += builder.leave(self.scope)
            case ast.Return(ast.expr() as value) if self.affirming is not None:
                holds, fails = self.branch(value)
                self.affirming += holds
                self.returns += fails
            case ast.Return(value):
                result = value and self.value(value)
                self.returns += builder.leave({"result": result})
            case ast.While():
                raise KernelError(
                    "`while` has no cycle bound; use `for` over a constant `range`, with `break`"
                )
            case _:
                raise _unknown(node)

    def arm(self, edges: list[Edge], body: list[ast.stmt]) -> list[Edge]:
        if not body or not edges:
            return edges
        self.scope = self.builder.join(edges)
        self.statements(body)
        return self.builder.leave(self.scope)

    def branch(self, test: ast.expr) -> tuple[list[Edge], list[Edge]]:
        match test:
            case ast.UnaryOp(ast.Not(), operand):
                holds, fails = self.branch(operand)
                return fails, holds
            case ast.BoolOp(op, [first, *others]):
                holds, fails = self.branch(first)
                if undecided := holds if isinstance(op, ast.And) else fails:
                    self.scope = self.builder.join(undecided)
                    more = self.branch(ast.BoolOp(op, others) if others[1:] else others[0])
                    return (
                        (more[0], fails + more[1]) if isinstance(op, ast.And) else (holds + more[0], more[1])
                    )
                return holds, fails
            case ast.Compare(_, [_, _, *_]):
                return self.branch(_unchained(test))
            case ast.Call(name) if _is_inlined(callee := self.value(name)) and not self.builder.flat:
                return _Call(self.builder, self.places, callee).decide(*self.arguments(test), self.scope)
        comparison = self.test(test)
        return self.builder.branch(comparison, self.scope)

    def loop(self, name: str, callee: Any, bounds: list[Any], body: list[ast.stmt]) -> None:
        builder = self.builder
        start, stop, stride = [0, *bounds, 1] if len(bounds) == 1 else [*bounds, 1][:3]
        counted = isinstance(start, int) or callee is range and stride > 0
        if callee not in (range, kernel.grouped, kernel.unrolled) or not (
            counted and type(stop) is type(stride) is int
        ):
            raise KernelError(
                "a loop needs `range` or `unrolled` with a constant stop and step; `break` leaves it early"
            )
        passes = range(start if isinstance(start, int) else 0, stop, stride)
        group = (
            next(n for n in range(_GROUP, 0, -1) if len(passes) % n == 0)
            if callee is kernel.grouped and builder.grouping
            else 1
        )
        self.loops.append(loop := _Loop())

        def run(index: Operand) -> None:
            if builder.current:
                self.scope[name] = index
                self.statements(body)
                self.scope, loop.continues = builder.join(loop.continues + builder.leave(self.scope)), []

        if callee is kernel.unrolled or isinstance(start, int) and len(passes) <= group:
            for index in passes:
                run(index)
            done = builder.leave(self.scope)
        else:

            def more(counter: Operand) -> Comparison | int:
                return compare("less", *((counter, stop) if stride > 0 else (stop, counter)))

            counter = f"counter {len(self.loops)}"
            entering, done = builder.branch(more(start), self.scope | {counter: start})
            stored = [
                n.id
                for s in body
                for n in ast.walk(s)
                if isinstance(n, ast.Name) and type(n.ctx) is ast.Store
            ]
            homes = {n: new_home(n, self.scope[n]) for n in stored if n in self.scope} | {
                counter: Variable(name)
            }
            head = Block(repeats=len(passes) // group)
            builder.connect(entering, head, homes)
            builder.begin(head, entering)
            builder.forget(lambda key: key[0] in ("state", "table"))  # a later pass may find other values
            bound = max(passes, default=0) + 1 if isinstance(start, int) else stop
            builder.bounds[homes[counter]] = bound
            self.scope |= homes
            run(homes[counter])
            for member in range(1, group):
                builder.bounds[index := builder.pure("add", homes[counter], member)] = bound
                run(index)
            if builder.current:
                self.scope[counter] = builder.pure("add", homes[counter], stride * group)
                again, finished = builder.branch(more(self.scope[counter]), self.scope)
                builder.connect(again, head, homes)
                done += finished
        self.scope = builder.join(self.loops.pop().breaks + done)

    def assign(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name(name):
                self.scope[name] = value
            case ast.Tuple(items):
                for item, part in zip(items, value, strict=True):
                    self.assign(item, part)
            case ast.Attribute(record, name):
                self.write(self.field(self.value(record), name)[0], 0, value)
            case ast.Subscript(array, index):
                self.write(self.value(array), self.number(index), value)
            case _:
                raise KernelError(f"cannot assign to '{ast.unparse(target)}'; use a local or a field")

    def field(self, record: Any, name: str) -> tuple[Any, bool]:
        """A field of the state or the table, and whether it is more than one word."""
        if not isinstance(record, Part):
            return Places.field(record, name)
        found, large = record.field(name)
        private = isinstance(found, Part) and not issubclass(found.record, Signals)
        if private and not owns(self.function.__module__, record.record._owner):
            raise KernelError(
                f"'{name}' is a block inside {record.record.__name__}, which only {record.record._owner} may "
                "reach; have it pass what you need as an argument"
            )
        return found, large

    def write(self, field: Any, index: Operand, value: Any) -> None:
        if not isinstance(field, Field):
            raise KernelError("a whole record cannot be assigned; set its fields")
        if field.owner and not owns(self.function.__module__, field.owner):
            raise KernelError(
                f"'{field.name}' is the state of {field.owner}, and only its kernels may write it; "
                "call one of them, or keep the value in this block's own state"
            )
        self.places.write(field, index, self.builder.number(value))

    def number(self, node: ast.expr) -> Any:
        value = self.builder.number(self.value(node))
        if not isinstance(value, int | Variable):
            raise KernelError(f"'{ast.unparse(node)}' is not an integer; take an element or a field of it")
        return value

    def test(self, node: ast.expr) -> Comparison | int:
        value = self.value(node)
        return value if isinstance(value, Comparison) else compare("equal", value, 0, holds=False)

    def value(self, node: ast.expr) -> Any:
        builder = self.builder
        match node:
            case ast.Constant(int(number)):
                return int(number)
            case ast.Name(name):
                for names in (self.scope, self.function.__globals__, vars(builtins)):
                    if name in names:
                        return names[name] if names is self.scope else _known(names[name])
                raise KernelError(
                    f"'{name}' is not set on every path; set it earlier, or correct its spelling"
                )
            case ast.Tuple(items):
                return tuple(self.value(item) for item in items)
            case ast.Attribute(owner, name):
                record = self.value(owner)
                if isinstance(record, Part) or isinstance(record, type) and issubclass(record, Table):
                    place, large = self.field(record, name)
                    return place if large else self.places.read(place, 0)
                if not hasattr(record, name):
                    known = record.dtype.names if isinstance(record, np.void) else dir(record)
                    raise kernel.no_field(f"'{ast.unparse(owner)}'", name, known or ())
                return _known(getattr(record, name))
            case ast.Subscript(array, index):
                items, position = self.value(array), self.number(index)
                if isinstance(items, Part):
                    return self.places.element(items, position)
                return self.places.read(items, position) if isinstance(items, Field) else items[position]
            case ast.BinOp(left, op, right):
                return binary(builder, op, self.number(left), self.number(right))
            case ast.UnaryOp(ast.USub(), operand):
                return builder.pure("sub", 0, self.number(operand))
            case ast.UnaryOp(ast.Invert(), operand):
                return builder.pure("sub", -1, self.number(operand))
            case ast.UnaryOp(ast.Not(), operand):
                test = self.test(operand)
                return test.opposite() if isinstance(test, Comparison) else int(not test)
            case ast.Compare(left, [op], [right]) if type(op) in _COMPARISONS:
                kind, swap, holds = _COMPARISONS[type(op)]
                a, b = self.number(left), self.number(right)
                return compare(kind, b, a, holds) if swap else compare(kind, a, b, holds)
            case ast.Compare(_, [_, _, *_]):
                return self.value(_unchained(node))
            case ast.BoolOp(op, [first, *others]):
                rest = ast.BoolOp(op, others) if others[1:] else others[0]
                if isinstance(op, ast.And):
                    return self.value(ast.IfExp(first, rest, ast.Constant(0)))
                boolean = isinstance(first, ast.Compare)
                return self.value(ast.IfExp(first, ast.Constant(1) if boolean else first, rest))
            case ast.IfExp(test, then, otherwise):
                return self.conditional(test, then, otherwise)
            case ast.Call(callee):
                return self.call(self.value(callee), *self.arguments(node))
        raise _unknown(node)

    def conditional(self, test: ast.expr, then: ast.expr, otherwise: ast.expr) -> Any:
        # A branch takes one instruction for each comparison, and a selection two.
        shorter = isinstance(test, ast.BoolOp) and not self.builder.flat
        if not shorter and all(
            _harmless(side) and not isinstance(side, ast.Tuple) for side in (then, otherwise)
        ):
            holds = self.test(test)
            if isinstance(holds, int):
                return self.value(then if holds else otherwise)
            return self.builder.select(holds, self.number(then), self.number(otherwise))
        chosen = ast.Name("chosen value")
        line = getattr(test, "lineno", 0)
        self.statement(
            ast.If(
                test,
                [ast.Assign([chosen], then, lineno=line)],
                [ast.Assign([chosen], otherwise, lineno=line)],
            )
        )
        return self.scope.pop(chosen.id)

    def arguments(self, call: ast.Call) -> tuple[list[Any], Scope]:
        given = [self.value(argument) for argument in call.args]
        return given, {str(keyword.arg): self.value(keyword.value) for keyword in call.keywords}

    def call(self, callee: Any, arguments: list[Any], keywords: Scope) -> Any:
        if getattr(callee, "peripheral", False):
            return None
        if _is_inlined(callee):
            return _Call(self.builder, self.places, callee).run(arguments, keywords)
        return primitive(self.builder, self.places, callee, arguments)


def _is_inlined(callee: Any) -> bool:
    return inspect.isfunction(callee) and callee not in PRIMITIVES


def _unknown(node: ast.AST) -> KernelError:
    text = ast.unparse(node).splitlines()[0]
    return KernelError(f"cannot compile '{text}'; golden/kernel.py says what a kernel may use")


def _unchained(node: ast.Compare) -> ast.BoolOp:
    sides = [node.left, *node.comparators]
    return ast.BoolOp(
        ast.And(), [ast.Compare(sides[n], [op], [sides[n + 1]]) for n, op in enumerate(node.ops)]
    )
