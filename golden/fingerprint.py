"""Names the machine code of a routine after all that goes into it, so that an edit recompiles only what it reaches.

Numba's own cache misses a change to a callee or a constant in another file.
"""

import dis
import hashlib
import pickle
from collections.abc import Iterator
from enum import EnumType
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

#: These teach Numba what no routine's code shows.
_EXTENSIONS = b"".join(Path(__file__).with_name(name).read_bytes() for name in ("kernel.py", "linking.py"))


def fingerprint(function: Any) -> str:
    """Of its bytecode, and of every function and constant that it reaches. Numba adds the arguments' types."""
    return hashlib.sha256(b"\0".join([_EXTENSIONS, *_parts(function, (), [])])).hexdigest()[:16]


def _parts(value: Any, names: tuple[str, ...], seen: list[Any]) -> Iterator[bytes]:
    """`names` are the attributes that may be read from `value`."""
    match value:
        case FunctionType() if value in seen:
            yield b"function %d" % seen.index(value)
        case FunctionType(__code__=code):
            seen.append(value)
            codes = list(_nested(code))
            names = tuple(name for each in codes for name in each.co_names)
            steps = (step for each in codes for step in dis.get_instructions(each))
            read = dict.fromkeys(step.argval for step in steps if step.opname == "LOAD_GLOBAL")
            for each in codes:
                constants = [constant for constant in each.co_consts if not isinstance(constant, CodeType)]
                yield repr([each.co_code, constants, each.co_names, each.co_varnames]).encode()
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            for each in (*map(value.__globals__.get, read), *cells, *(value.__defaults__ or ())):
                yield from _parts(each, names, seen)
        case ModuleType():
            for name in names:
                if name in vars(value):
                    yield from _parts(vars(value)[name], tuple(each for each in names if each != name), seen)
        case EnumType():
            yield repr(dict(value.__members__)).encode()
        case _:
            yield pickle.dumps(value)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
