"""Where the fields of a kernel's records live: registers, memory, the table, or ports."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.errors import KernelError
from ...golden.kernel import no_field
from ...golden.storage import State, Table
from ..component import TABLE_WRITE
from . import isa
from .builder import Builder
from .ir import Operand, Variable

#: Where an array that another unit shares begins in memory.
SHARED_BASE = 1536
#: The last addresses of the table port are the network unit's.
_TABLE_END = (1 << TABLE_WRITE["address"].width) - 2


@dataclass(frozen=True)
class Style:
    """How a kernel is to be compiled."""

    #: Trade some clocks for instructions: no loop is `grouped`, branches replace chains of selections, and
    #: arrays of small constants, which the program would have to store after reset, stand in the spare words
    #: of this table's memory.
    compact_with: type[Table] | None = None
    #: An array of the state that another unit works on while the kernel waits at a port.
    shared: str = ""


class NeedsMemory(Exception):
    """An array that was tried in registers has a computed index."""


@dataclass(frozen=True)
class Port:
    """Stands for a stream among a kernel's arguments."""

    name: str
    #: For an output, the clocks that its receiver needs from one word to the next.
    interval: int = 1


@dataclass(frozen=True)
class Field:
    """A field of the state or the table, or an array of constants."""

    name: str
    length: int
    kind: str
    values: tuple[int, ...] = ()
    offset: int = 0


class Places:
    """Reads and writes fields. Arrays named in `in_memory` go to memory, and other state to registers."""

    def __init__(self, builder: Builder, in_memory: set[str], style: Style) -> None:
        self._builder, self._in_memory, self.style = builder, in_memory | {style.shared}, style
        self.in_table: dict[Field, int] = {}
        self.registers: dict[tuple[str, int], Variable] = {}
        self.addresses: dict[Field, int] = {}
        self.memory_words = self.private_words = 0
        self.ports: dict[str, list[Port]] = {"get": [], "put": []}

    @staticmethod
    def field(record: type[State] | type[Table], name: str) -> tuple[Field, bool]:
        """The field, and whether it is an array."""
        if name not in (names := record.dtype().names or ()):
            raise no_field(record.__name__, name, names)
        shape = record.dtype()[name].shape
        length = shape[0] if shape else 1
        if issubclass(record, Table):
            return Field(name, length, "table", offset=record.address(name)), bool(shape)
        return Field(name, length, "state"), bool(shape)

    @staticmethod
    def constants(values: Any) -> Field:
        listed = tuple(np.asarray(values).tolist())
        return Field(str(listed), len(listed), "constant", listed)

    def read(self, field: Field, index: Operand) -> Operand:
        builder, index = self._builder, self._checked(field, index)
        if field.kind == "constant" and isinstance(index, int):
            return field.values[index]
        if field.kind == "constant":
            field = self._tabled(field)
        key = (field, index)
        if key not in builder.known:
            if field.kind != "state" or field.name in self._in_memory:
                base, offset = self._locate(field, index)
                kind = "table" if field.kind == "table" else "load"
                builder.known[key] = builder.fresh(kind, base, offset=offset, array=field.name)
            else:
                builder.known[key] = builder.fresh("move", self._register(field, index))
        return builder.known[key]

    def _tabled(self, constants: Field) -> Field:
        table, half = self.style.compact_with, 1 << TABLE_WRITE["data"].width - 1
        if (
            table
            and constants not in self.in_table
            and all(-half <= each < half for each in constants.values)
        ):
            start = table.dtype().itemsize // 2 + sum(each.length for each in self.in_table)
            if start + constants.length <= _TABLE_END:
                self.in_table[constants] = start
        if constants not in self.in_table:
            return constants
        return Field(constants.name, constants.length, "table", offset=self.in_table[constants])

    def write(self, field: Field, index: Operand, value: Operand) -> None:
        builder, index = self._builder, self._checked(field, index)
        if field.kind != "state":
            raise KernelError(f"'{field.name}' is read-only; copy it to a local or to a field of the state")
        if builder.predicate != 1:
            value = builder.select(builder.predicate, value, self.read(field, index))
        if field.name in self._in_memory:
            base, offset = self._locate(field, index)
            builder.append("store", None, base, value, offset=offset, array=field.name)
            builder.known = {key: known for key, known in builder.known.items() if key[0] != field}
        else:
            builder.append("move", self._register(field, index), value)
        builder.known[field, index] = value

    def transfer(self, kind: str, port: Port, *value: Operand) -> Variable | None:
        builder, ports = self._builder, self.ports[kind]
        if port not in ports:
            ports.append(port)
        result = Variable() if kind == "get" else None
        builder.append(kind, result, *value, offset=ports.index(port), array=self.style.shared)
        # While the kernel waits, the host may load the table and another unit may work on the shared array.
        builder.known = {
            key: known
            for key, known in builder.known.items()
            if not (
                isinstance(field := key[0], Field)
                and (field.kind == "table" or field.name == self.style.shared)
            )
        }
        return result

    @staticmethod
    def _checked(field: Field, index: Operand) -> Operand:
        if isinstance(index, int) and not -field.length <= index < field.length:
            raise KernelError(f"index {index} is outside '{field.name}'; declare a longer array")
        return index % field.length if isinstance(index, int) else index

    def _locate(self, field: Field, index: Operand) -> tuple[Operand, int]:
        """An element's address, as a computed and a constant part."""
        if field.kind != "table" and field not in self.addresses:
            shared = field.name == self.style.shared
            self.addresses[field] = SHARED_BASE if shared else self.private_words
            self.private_words += 0 if shared else field.length
            self.memory_words = max(self.memory_words, self.addresses[field] + field.length)
        base, offset = index, self.addresses.get(field, field.offset)
        if isinstance(index, int):
            base, offset = 0, offset + index
        for key, value in self._builder.known.items():  # the address adder takes a constant for free
            match key:
                case ("add", (Variable() as addend, int(more))) if value is index:
                    base, offset = addend, offset + more
        if field.name == self.style.shared and offset >= (reach := 1 << isa.ADDRESS_BITS):
            return self._builder.pure("add", base, reach), offset - reach
        return base, offset

    def _register(self, field: Field, index: Operand) -> Variable:
        if not isinstance(index, int):
            raise NeedsMemory(field.name)
        name = field.name if field.length == 1 else f"{field.name}[{index}]"
        return self.registers.setdefault((field.name, index), Variable(name))
