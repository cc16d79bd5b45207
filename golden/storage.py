"""What a kernel stores: records declared as classes, which combine by inheritance."""

import functools
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from .config import Config

#: A measured quantity: an integer in the fixed engine, the same quantity unrounded in the float engine.
Real = Annotated[int, "real"]
Reals = Annotated[list[int], "real"]


@dataclass(frozen=True)
class _Array:
    length: int


def array(length: int) -> Any:
    """Declares a field as an array: `history: list[int] = array(256)`."""
    return _Array(length)


class Record:
    """Base of all records. A subclass is only a declaration; its instances are NumPy records."""

    _integer: type = np.int32

    @classmethod
    @functools.cache
    def dtype(cls, unrounded: bool = False) -> np.dtype[np.void]:
        fields = []
        for base in reversed(cls.__mro__):
            for name, kind in inspect.get_annotations(base).items():
                if not name.startswith("_"):
                    real = unrounded and kind in (Real, Reals)
                    shape = (vars(base)[name].length,) if name in vars(base) else ()
                    fields.append((name, np.float64 if real else cls._integer, shape))
        return np.dtype(fields, align=True)  # refuses a name that two bases share

    @classmethod
    def filled(cls, values: Mapping[str, Any], unrounded: bool = False) -> Self:
        """A record holding `values`, with zero in every other place."""
        record: Any = np.zeros(1, cls.dtype(unrounded)).view(np.recarray)[0]
        for name, value in values.items():
            if record.dtype[name].shape:
                record[name][: np.size(value)] = np.ravel(value).tolist()
            else:
                record[name] = int(value)
        return record


class State(Record):
    """Variables that last from call to call. All are zero after reset."""

    @classmethod
    def new(cls, unrounded: bool = False) -> Self:
        return cls.filled({}, unrounded)


class Constants(Record):
    """Values fixed at synthesis. Each class gives its own fields in `derive`."""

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

    Addresses are public, so new fields go last.
    """

    _integer = np.int16

    @classmethod
    def address(cls, name: str) -> int:
        fields: Any = cls.dtype().fields
        return fields[name][1] // 2


def table_words(table: Any) -> list[int]:
    """A table's contents by address."""
    return np.frombuffer(table.tobytes(), np.int16).tolist()
