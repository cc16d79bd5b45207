"""What a kernel stores: records, declared as classes."""

import functools
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, get_args

import numpy as np

from ..common.errors import KernelError
from .config import Config


@dataclass(frozen=True)
class _Array:
    length: int


def array(length: int) -> Any:
    """Declares a field as an array: `history: list[int] = array(256)`."""
    return _Array(length)


class Member(NamedTuple):
    #: The record that the field, or each of its elements, is; None for words.
    part: "type[State] | None"
    #: None for a field that is no array.
    length: int | None


class Record:
    """Base of all records. A subclass is only a declaration; its instances are NumPy records."""

    _integer: type = np.int32

    @classmethod
    @functools.cache
    def members(cls) -> dict[str, Member]:
        members = {}
        for base in reversed(cls.__mro__):
            for name, kind in inspect.get_annotations(base).items():
                if name in members:
                    raise KernelError(f"{cls.__name__} has two fields named '{name}'; rename one")
                if not name.startswith("_"):
                    element = (get_args(kind) or (kind,))[0]
                    part = element if isinstance(element, type) and issubclass(element, State) else None
                    members[name] = Member(part, vars(base)[name].length if name in vars(base) else None)
        return members

    @classmethod
    @functools.cache
    def dtype(cls) -> np.dtype[np.void]:
        fields = [
            (name, part.dtype() if part else cls._integer, () if length is None else (length,))
            for name, (part, length) in cls.members().items()
        ]
        return np.dtype((np.record, fields), align=True)

    @classmethod
    def size(cls) -> int:
        """In words."""
        return cls.dtype().itemsize // np.dtype(cls._integer).itemsize

    @classmethod
    def address(cls, name: str) -> int:
        """The number of words before a field."""
        fields: Any = cls.dtype().fields
        return fields[name][1] // np.dtype(cls._integer).itemsize

    @classmethod
    def filled(cls, values: Mapping[str, Any]) -> Self:
        """A record holding `values`, with zero in every other place."""
        record: Any = np.zeros(1, cls.dtype())[0]
        for name, value in values.items():
            if record.dtype[name].shape:
                record[name][: np.size(value)] = np.ravel(value).tolist()
            else:
                record[name] = int(value)
        return record


class State(Record):
    """A block's variables, which last from call to call. All are zero after reset.

    Only kernels in the file that declares it may write its words, or reach the blocks that are fields of it.
    Others may read the words of a state that they are handed. `folder=True` makes all kernels of the file's
    folder one block.
    """

    _owner: str = ""

    def __init_subclass__(cls, folder: bool = False) -> None:
        owners = {base._owner for base in cls.__bases__ if issubclass(base, State)} - {""}
        if cls.__module__ != __name__:
            cls._owner = cls.__module__.rpartition(".")[0] if folder else cls.__module__
        if any(not owns(cls.__module__, owner) for owner in owners):
            raise KernelError(
                f"{cls.__module__}: {cls.__name__} inherits another block's state; make that a field of it"
            )
        cls._owner = min(owners, default=cls._owner)

    @classmethod
    def new(cls) -> Self:
        return cls.filled({})


class Signals(State):
    """Named words that a block shows to others, who may read all its parts. `kernel.words` gives them in order."""


def owns(module: str, owner: str) -> bool:
    """Whether a kernel in `module` belongs to the block of that file or folder."""
    return owner in (module, module.rpartition(".")[0])


class Constants(Record):
    """Values fixed at synthesis, which combine by inheritance. Each class gives its own fields in `derive`."""

    _integer = np.int64

    @staticmethod
    def derive(config: Config) -> dict[str, Any]:
        return {}

    @classmethod
    @functools.lru_cache(32)
    def of(cls, config: Config) -> Self:
        """Shared between callers, so not to be changed."""
        values: dict[str, Any] = {}
        for base in cls.__mro__:
            if "derive" in vars(base):
                values |= vars(base)["derive"](config)
        return cls.filled(values)


class Table(Record):
    """16-bit words that a host can load without resynthesis, addressed in the order of declaration.

    Tables combine by inheritance. Addresses are public, so new fields go last.
    """

    _integer = np.int16


def table_words(table: Any) -> list[int]:
    """A table's contents by address."""
    return np.frombuffer(table.tobytes(), np.int16).tolist()
