"""Finds overflows that no format intends. Model and RTL wrap alike, so comparing the two cannot.

Every kernel that a design reaches is rewritten with a test around each sum, product and magnitude. Whatever
stands inside `wrap(...)`, or under a constant mask, may overflow: that is how a kernel says that it is meant.
"""

import ast
import functools
import inspect
import textwrap
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...golden import kernel as language
from ...golden.config import Config
from ...golden.designs import Design
from ...golden.engines import FixedCore
from ...golden.formats import WORD, Integers
from ...golden.kernel import entry, kernel, wrap
from ...golden.model import Model

_GROWING = (ast.Add, ast.Sub, ast.Mult, ast.LShift)
_LOG = "_overflows"
_FRACTION, _LOWEST, _LARGEST = WORD.fraction, -WORD.largest - 1, WORD.largest
#: A field of a record, several times as fast as `np.record` gives it.
_FIELD: Any = np.void.__getitem__
_compiled = functools.cache(entry)


@dataclass(frozen=True)
class Overflow:
    #: What the statement assigns, or else the expression.
    signal: str
    kernel: str
    line: str
    #: A value that did not fit.
    value: int

    def __str__(self) -> str:
        bits = (~self.value if self.value < 0 else self.value).bit_length() + 1
        return f"'{self.signal}' in {self.kernel} ({self.line}) needs {bits} bits and has {WORD.bits}"


def describe(overflows: Sequence[Overflow]) -> str:
    more = f", and {len(overflows) - 1} more signals" * (len(overflows) > 1)
    return f"overflow: {overflows[0]}{more}; scale it down, or put wrap() around it if that is meant"


@kernel
def _fits(log: Integers, site: int, value: int) -> int:
    """Notes a value that is no word, and goes on as the hardware does."""
    if _LOWEST <= value <= _LARGEST:
        return value
    if log[site] == 0:
        log[site] = value
    return wrap(value)


@kernel
def _product(log: Integers, site: int, a: int, b: int) -> int:
    """`mul`, whose factors must also keep clear of the codes that it wraps early."""
    _fits(log, site, max(a, b) + 0x8000)
    _fits(log, site, wrap(a) * wrap(b) >> _FRACTION)
    return language.mul(a, b)


def _element(holder: Any, key: Any) -> Any:
    """Without Numba: a field or an array's word, as a Python integer, since NumPy's own wrap without a word."""
    if isinstance(holder, np.void):
        found = _FIELD(holder, key)
    else:
        found = getattr(holder, key) if isinstance(key, str) else holder[key]
    return int(found) if isinstance(found, np.integer) else found


class _Rewriter(ast.NodeTransformer):
    """Adds the tests to one kernel, and passes the log on to the kernels that it calls."""

    def __init__(self, function: Any, watch: "_Watch") -> None:
        self._function, self._watch = function, watch
        self.names = function.__globals__ | inspect.getclosurevars(function).nonlocals
        self.names |= {"_fits": _fits, "_product": _product, "_element": _element}
        self._signal, self._meant, self._inner = "", False, False

    def _known(self, node: ast.expr) -> Any:
        """What a global name, or an attribute of a module, stands for."""
        if isinstance(node, ast.Attribute) and inspect.ismodule(module := self._known(node.value)):
            return getattr(module, node.attr)
        if isinstance(node, ast.Name) and node.id not in self._function.__code__.co_varnames:
            return self.names.get(node.id)
        return None

    def _under(self, node: ast.expr, meant: bool = False, inner: bool = False) -> ast.expr:
        before, self._meant, self._inner = (self._meant, self._inner), self._meant or meant, inner
        node = self.visit(node)
        self._meant, self._inner = before
        return node

    def _tested(self, test: str, node: ast.expr, text: str, *arguments: ast.expr) -> ast.expr:
        line = f"{Path(self._function.__code__.co_filename).name}:{node.lineno}"
        self._watch.sites.append((self._signal or text, self._function.__name__, line))
        site = ast.Constant(len(self._watch.sites) - 1)
        return _call(test, ast.Name(_LOG, ast.Load()), site, *arguments)

    def _assigning(self, target: ast.expr, value: ast.expr) -> ast.expr:
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            value.elts = [self._assigning(*pair) for pair in zip(target.elts, value.elts, strict=True)]
            return value
        self._signal = ast.unparse(target)
        value, self._signal = self._under(value), ""
        return value

    def visit_Assign(self, node: ast.Assign) -> ast.stmt:
        node.value = self._assigning(node.targets[-1], node.value)
        node.targets = [self.visit(target) for target in node.targets]
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        before = ast.increment_lineno(ast.parse(ast.unparse(node.target), mode="eval"), node.lineno - 1).body
        total = ast.copy_location(ast.BinOp(before, node.op, node.value), node)
        return self.visit(ast.copy_location(ast.Assign([node.target], total), node))

    def visit_Attribute(self, node: ast.Attribute | ast.Subscript) -> ast.expr:
        if self._known(node) is not None:
            return node
        node.value = self._under(node.value)
        if isinstance(node, ast.Subscript):
            node.slice = self._under(node.slice)
        key = node.slice if isinstance(node, ast.Subscript) else ast.Constant(node.attr)
        if self._watch.compiled or isinstance(key, ast.Slice):
            return node
        if isinstance(node.ctx, ast.Store):
            return ast.Subscript(node.value, key, ast.Store())
        return _call("_element", node.value, key)

    visit_Subscript = visit_Attribute

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        """Of a chain of sums only the end is tested, since what wraps on the way comes back."""
        text, grows = ast.unparse(node), isinstance(node.op, _GROWING)
        masked = isinstance(node.op, ast.BitAnd) and self._is_mask(node.right)
        node.left, node.right = (self._under(side, masked, grows) for side in (node.left, node.right))
        return self._tested("_fits", node, text, node) if grows and not (self._inner or self._meant) else node

    def _is_mask(self, node: ast.expr) -> bool:
        if isinstance(node, ast.BinOp):
            return self._is_mask(node.left) and self._is_mask(node.right)
        return isinstance(node, ast.Constant) or isinstance(self._known(node), int)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        text, negates = ast.unparse(node), isinstance(node.op, ast.USub) and not self._is_mask(node.operand)
        node.operand = self._under(node.operand, inner=negates)
        return (
            self._tested("_fits", node, text, node) if negates and not (self._inner or self._meant) else node
        )

    def visit_Call(self, node: ast.Call) -> ast.expr:
        text, callee = ast.unparse(node), self._known(node.func)
        node.args = [self._under(argument, meant=callee is wrap) for argument in node.args]
        for keyword in node.keywords:
            keyword.value = self._under(keyword.value)
        if callee is language.mul and not self._meant:
            return self._tested("_product", node, text, *node.args)
        if ast.unparse(node.func) == "abs" and not self._meant:
            return self._tested("_fits", node, text, node)
        if inspect.isfunction(callee := getattr(callee, "py_func", callee)):
            if callee.__module__ == language.__name__:
                return node
            name = f"_{callee.__module__}.{callee.__qualname__}".replace(".", "_")
            if getattr(callee, "peripheral", False):  # it has words of its own, which the RTL must equal
                self.names[name] = callee if self._watch.compiled else _compiled(callee)
            else:
                self.names[name] = self._watch.rewritten(callee)
                node.args.insert(0, ast.Name(_LOG, ast.Load()))
            node.func = ast.Name(name, ast.Load())
        return node


def _call(name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


class _Watch:
    """`run` is the kernel with its tests; its first argument is the log, a word for each of `sites`."""

    def __init__(self, top: Any, compiled: bool) -> None:
        self.sites: list[tuple[str, str, str]] = []
        self.compiled, self.rewritten = compiled, functools.cache(self._rewrite)
        self.run = self.rewritten(top)
        if compiled:
            # Numba's cache goes by this file and the name, and `entry` adds the kernels' code.
            copy = types.FunctionType(self.run.__code__.replace(co_filename=__file__), self.run.__globals__)
            copy.__qualname__ = f"{top.__module__}.{top.__name__}"
            self.run = entry(copy)

    def _rewrite(self, function: Any) -> Any:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
        definition = ast.increment_lineno(tree, function.__code__.co_firstlineno - 1).body[0]
        assert isinstance(definition, ast.FunctionDef)
        rewriter = _Rewriter(function, self)
        definition.body = [rewriter.visit(statement) for statement in definition.body]
        definition.args.args = [ast.arg(name) for name in (_LOG, *(a.arg for a in definition.args.args))]
        definition.decorator_list, definition.returns = [], None
        made: dict[str, Any] = {}
        exec(
            compile(ast.fix_missing_locations(tree), function.__code__.co_filename, "exec"),
            rewriter.names,
            made,
        )
        return kernel(made[definition.name])


_watch = functools.cache(_Watch)


class Watched:
    """Call it in place of a kernel; it notes each overflow.

    `compiled` takes Numba half a minute at first, and pays from some minutes of signal on.
    """

    def __init__(self, function: Callable[..., Any], compiled: bool = False) -> None:
        self._watch = _watch(getattr(function, "py_func", function), compiled)
        self._log = np.zeros(len(self._watch.sites), np.int64)

    def __call__(self, *arguments: Any) -> Any:
        return self._watch.run(self._log, *arguments)

    @property
    def overflows(self) -> list[Overflow]:
        """One for each signal that has overflowed so far."""
        pairs = zip(self._watch.sites, self._log.tolist(), strict=True)
        return [Overflow(*site, value) for site, value in {s: v for s, v in pairs if v}.items()]


def watched_core(design: Design, config: Config, model: Model, compiled: bool) -> tuple[FixedCore, Watched]:
    """The fixed model of a core, and what watches it."""
    watched = Watched(design.run, compiled)
    return FixedCore(replace(design, run=watched), config, model), watched
