"""Every small slip that could be made in a source file, and a seeded draw from them."""

import ast
import copy
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

_OPERATORS: dict[type, tuple[type, ...]] = {
    ast.Add: (ast.Sub,),
    ast.Sub: (ast.Add,),
    ast.LShift: (ast.RShift,),
    ast.RShift: (ast.LShift,),
    ast.BitAnd: (ast.BitOr,),
    ast.BitOr: (ast.BitAnd,),
    ast.BitXor: (ast.BitOr,),
    ast.And: (ast.Or,),
    ast.Or: (ast.And,),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.Lt: (ast.LtE, ast.GtE),
    ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE),
    ast.GtE: (ast.Gt, ast.Lt),
}
#: Messages and types compute nothing.
_INERT = (ast.Raise, ast.Assert, ast.JoinedStr)
_TYPES = ("annotation", "returns", "decorator_list")


@dataclass(frozen=True)
class Bug:
    """`wrong` in place of `right`, which stands once in `file`."""

    file: str
    right: str
    wrong: str

    def planted(self, root: Path) -> str:
        source = (root / self.file).read_text()
        if source.count(self.right) != 1:
            raise ValueError(f"{self.file} has '{self.right}' {source.count(self.right)} times, not once")
        return source.replace(self.right, self.wrong)

    def __str__(self) -> str:
        pairs = zip(
            self.right.splitlines(), [*self.wrong.splitlines(), *[""] * len(self.right)], strict=False
        )
        right, wrong = next(pair for pair in pairs if pair[0] != pair[1])
        return f"{self.file}: `{right.strip()}` -> `{wrong.strip()}`"


def _nodes(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in _TYPES and not isinstance(child, _INERT):
                yield from _nodes(child)


def _changed(node: ast.AST, **fields: object) -> ast.AST:
    vars(node := copy.copy(node)).update(fields)
    return node


def _slips(node: ast.AST, fields: dict[str, list[str]]) -> Iterator[ast.AST]:
    """`fields` lists, for each name in the file, the attributes that are read from it."""
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op):
            yield from (_changed(node, op=other()) for other in _OPERATORS.get(type(op), ()))
        case ast.Compare(ops=[op, *rest]):
            yield from (_changed(node, ops=[other(), *rest]) for other in _OPERATORS.get(type(op), ()))
        case ast.UnaryOp(op=ast.Not() | ast.Invert() | ast.USub(), operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(value + max(value // 4, 1))
        case ast.Constant(value=float(value)):
            yield ast.Constant(value * 1.25 or 0.25)
        case ast.Call(func=ast.Name(id="min" | "max" | "abs" | "clamp"), args=[first, *_]):
            yield first
        case ast.Call(func=ast.Attribute(attr="eq"), args=[value]) if not isinstance(value, ast.Constant):
            yield _changed(node, args=[ast.Constant(1)])
        case ast.Attribute(value=ast.Name(id=name), attr=attribute, ctx=ast.Load()) if name in fields:
            alike = [other for other in fields[name] if other != attribute and _kin(other, attribute)]
            yield from (_changed(node, attr=other) for other in alike[:1])
    match node:
        case ast.AugAssign() | ast.Assign(targets=[ast.Attribute() | ast.Subscript()]) | ast.Expr(ast.Call()):
            yield ast.Pass()


def _kin(a: str, b: str) -> bool:
    """Whether two names end in the same word, as those of one unit do."""
    return "_" in a.strip("_") and a.rpartition("_")[2] == b.rpartition("_")[2]


def bugs_in(root: Path, file: str) -> Iterator[Bug]:
    source = (root / file).read_text()
    nodes, lines = list(_nodes(ast.parse(source))), source.splitlines(keepends=True)
    fields: dict[str, list[str]] = {}
    for node in nodes:
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            fields.setdefault(node.value.id, []).append(node.attr)
    for node in nodes:
        if not isinstance(node, ast.expr | ast.stmt) or not node.end_lineno:
            continue
        first, stop = node.lineno - 1, node.end_lineno
        before = lines[first].encode()[: node.col_offset].decode()
        after = lines[stop - 1].encode()[node.end_col_offset :].decode()
        for slip in _slips(node, fields):
            text = ast.unparse(slip)
            if not isinstance(slip, ast.stmt | ast.Constant | ast.Name | ast.Attribute | ast.Call):
                text = f"({text})"
            start = first
            while source.count("".join(lines[start:stop])) > 1 and start:
                start -= 1
            yield Bug(file, "".join(lines[start:stop]), "".join([*lines[start:first], before, text, after]))


def drawn(root: Path, folders: list[str], seed: int) -> list[Bug]:
    """All bugs in random order. A bug's rank rests on its own text, so an edit elsewhere leaves the order alone."""
    paths = sorted(path for each in folders for path in [root / each, *(root / each).rglob("*.py")])
    files = [path.relative_to(root).as_posix() for path in paths if path.suffix == ".py"]
    bugs = {bug for file in files for bug in bugs_in(root, file)}
    return sorted(bugs, key=lambda bug: hashlib.sha256(f"{seed} {bug!r}".encode()).digest())
