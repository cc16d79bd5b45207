"""Kernels: integer routines that are both the fixed-point model and the schedule of the hardware.

Numba compiles a kernel for the fixed engine; `hdl.microcode` compiles the same source for the sequencer.
A kernel may use

- locals, and fields of records: it writes its own block's `State`, and reads what it is handed (`golden.storage`);
- `+ - * & | ^`, `<<` and `>>` by a constant, `%` by a power of two, comparisons, `and or not`, `a if test else b`;
- `abs`, `min`, `max`, `len` of a field, the functions below, integer globals, and other kernels (inlined);
- `if`, `for` over `range` (constant stop and step), `grouped` or `unrolled`; `break`, `continue` and `return`.

There is no `while`, so every kernel has a cycle bound. Words are 32 bits. Sums wrap in hardware but not in
Numba, so a value that can overflow passes through `wrap` before it is compared.
"""

import difflib
import dis
import functools
import re
import threading
import traceback
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config as numba_config
from numba.core.errors import NumbaError
from numba.extending import lower_builtin, register_jitable, type_callable
from numpy.typing import ArrayLike

from ..common.errors import KernelError
from ..common.files import cache_folder
from .fingerprint import fingerprint
from .formats import QUOTIENT, WORD, Integers
from .linking import CalleeCompiler

F = TypeVar("F", bound=Callable[..., Any])

#: A stream as the model sees it: element 0 counts the words that have passed, and the words follow.
Port = Integers

ONE = WORD.one
_FRACTION = WORD.fraction
_QUOTIENT_BITS = QUOTIENT.fraction
# Kernels allocate nothing, so Numba need not count references to their arrays. And only kernels call them.
_LEAN: Any = {"_nrt": False, "no_cfunc_wrapper": True, "pipeline_class": CalleeCompiler}

_KERNELS: list[Callable[..., Any]] = []
_SETTING = threading.Lock()


def kernel(function: F) -> F:
    """Marks a routine that kernels can call."""
    _KERNELS.append(function)
    return cast(F, register_jitable(**_LEAN)(function))


def entry(function: F) -> F:
    """Compiles a routine that Python calls, and caches the machine code."""

    @functools.cache
    def compiled() -> Any:
        settings: Any = vars(numba_config)
        with _SETTING:
            usual, settings["CACHE_DIR"] = (
                settings["CACHE_DIR"],
                str(cache_folder("numba", fingerprint(function))),
            )
            try:
                return numba.njit(cache=True, nogil=True)(function)
            finally:
                settings["CACHE_DIR"] = usual

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return compiled()(*arguments)
        except NumbaError as error:
            raise KernelError(_first_mistake(str(error), function)) from None
        except KeyError as error:  # all that Numba says of a misspelt field; its frames know the rest
            owners = [frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__)]
            place: Any = next((each for each in reversed(owners) if hasattr(each, "loc")), None)
            if place is None or not isinstance(record := owners[-1], numba.types.Record):
                raise
            mistake = no_field("the record", error.args[0], record.fields)
            raise KernelError(f"{place.loc.filename}:{place.loc.line}: {mistake}") from None

    call.__dict__["py_func"] = function
    return cast(F, call)


def _first_mistake(report: str, function: Callable[..., Any]) -> str:
    """One line from Numba's report, which names the innermost mistake first and then every call that led there."""
    report = re.sub(r"\x1b\[[0-9;]*m", "", report)
    place = re.search(r'File "(.*)", line (\d+)|During: .* at (.*) \((\d+)\)', report)
    where = ":".join(filter(None, place.groups())) if place else function.__code__.co_filename
    if unknown := re.search(r"name '(\w+)' is not defined", report):  # Numba places only the call
        for each in _KERNELS:
            for step in dis.get_instructions(each) if unknown[1] not in each.__globals__ else ():
                if (step.opname, step.argval) == ("LOAD_GLOBAL", unknown[1]) and step.positions:
                    where = f"{each.__code__.co_filename}:{step.positions.lineno}"
        return f"{where}: {unknown[0]}; set it first, or correct its spelling"
    before = report[: place.start() if place else None].rpartition("(step: nopython frontend)")[2]
    cause = next((line.strip() for line in before.splitlines() if line.strip()), "Numba cannot compile this")
    return f"{where}: {cause[:160]}; golden/kernel.py says what a kernel may use"


def no_field(record: str, name: str, known: Iterable[str]) -> KernelError:
    alike = difflib.get_close_matches(name, list(known), 1)
    return KernelError(
        f"{record} has no '{name}'; " + (f"did you mean '{alike[0]}'?" if alike else "declare it")
    )


def peripheral(function: F) -> F:
    """Marks the model of separate hardware on a kernel's ports. The sequencer's compiler skips calls to it."""
    function.__dict__["peripheral"] = True
    return kernel(function)


def _primitive(function: F) -> F:
    """Marks what the hardware does in one operation, or for free."""
    return cast(F, register_jitable(**_LEAN)(function))


@_primitive
def wrap(x: int) -> int:
    """`x` as a 32-bit word. Free in hardware."""
    return ((x + 0x8000_0000) & 0xFFFF_FFFF) - 0x8000_0000


@_primitive
def mul(a: int, b: int) -> int:
    """`a * b / ONE`, rounded down: a product where one factor has the `COEFFICIENT` format.

    The multiplier splits a factor into two signed halves, so the top 2**15 codes of a word wrap early.
    """
    return wrap((wrap(a + 0x8000) - 0x8000) * (wrap(b + 0x8000) - 0x8000) >> _FRACTION)


@_primitive
def divide(a: int, b: int) -> int:
    """`ONE * a / b` for non-negative words, to 16 bits. Just under `ONE` where `a >= b`, so also for 0 / 0."""
    quotient = (1 << _QUOTIENT_BITS) - 1 if a >= b or a < 0 else (a << _QUOTIENT_BITS) // b
    return quotient << _FRACTION - _QUOTIENT_BITS


def words(signals: Any) -> list[int]:
    """All words of a `Signals` record as one array, in the order of their declaration."""
    return cast(Any, np.asarray(signals)).reshape(1).view(np.int32)


@type_callable(words)
def _type_of_words(_: Any) -> Callable[..., Any]:
    return lambda signals: numba.types.Array(numba.int32, 1, "C")


@lower_builtin(words, numba.types.Record)
def _view_as_words(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    view, size = context.make_array(signature.return_type)(context, builder), np.int32().itemsize
    count, stride = (context.get_constant(numba.intp, n) for n in (signature.args[0].size // size, size))
    data = builder.bitcast(values[0], view.data.type)
    context.populate_array(view, data=data, shape=[count], strides=[stride], itemsize=stride, meminfo=None)
    return view._getvalue()


@kernel
def unrolled(start: int, stop: int) -> range:
    """A range whose loop the hardware writes out, so that its counter is a constant."""
    return range(start, stop)


@kernel
def grouped(stop: int) -> range:
    """A range whose loop the hardware writes out a few passes at a time, to spend fewer clocks on branching."""
    return range(stop)


@kernel
def at_most(times: int) -> None:
    """Promises that the outermost loop gets here at most `times` times, which tightens the cycle bound. Do not nest."""


@kernel
def get(port: Port) -> int:
    """Waits for the next word of a stream."""
    port[0] += 1
    return int(port[port[0]])


@kernel
def lend(port: Port, memory: list[int]) -> int:
    """`get`, while the unit behind the port reads and writes `memory`."""
    return get(port)


@kernel
def put(port: Port, word: int) -> None:
    """Sends a word, waiting until it is taken."""
    port[0] += 1
    port[port[0]] = word


@kernel
def clamp(x: int, limit: int) -> int:
    """`x` saturated to +-`limit`."""
    return max(-limit, min(x, limit))


@kernel
def share(a: int, b: int) -> int:
    """`a / (a + b)`: one half where the two are equal, and bounded however they differ."""
    return divide(a, a + b)


def source(words: ArrayLike) -> Port:
    """A port from which a kernel will `get` these words."""
    return np.concatenate([[0], np.ravel(words)]).astype(np.int64)


def sink(capacity: int) -> Port:
    """A port that takes up to `capacity` words."""
    return np.zeros(capacity + 1, np.int64)


def sent(port: Port) -> Integers:
    """The words that were `put` on a sink."""
    return port[1 : port[0] + 1]
