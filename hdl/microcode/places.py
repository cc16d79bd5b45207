"""Where the fields of a kernel's records live: registers, memory, the table, or ports."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...common.errors import KernelError
from ...golden.kernel import no_field
from ...golden.storage import Signals, State, Table
from ..component import TABLE_WRITE
from . import isa
from .builder import Builder
from .ir import Operand, Variable
from .layout import Layout, Needs

#: The last addresses of the table port are the network unit's.
TABLE_END = (1 << TABLE_WRITE["address"].width) - 2


@dataclass(frozen=True)
class Port:
    """Stands for a stream among a kernel's arguments."""

    name: str
    #: For an output, the clocks that its receiver needs from one word to the next.
    interval: int = 1


@dataclass(frozen=True)
class Field:
    """Some words of the state or the table, or an array of constants.

    A `Signals` record is one array, named after the outermost. In a name, "[]" stands for any record of an array.
    """

    name: str
    length: int
    kind: str
    values: tuple[int, ...] = ()
    #: Of its first word, within that array or the table.
    offset: int = 0
    #: The file or folder whose kernels may write it.
    owner: str = ""
    #: The record of its group: a number, or a variable that holds how far it stands from the first.
    member: Operand | None = None


@dataclass(frozen=True)
class Part:
    """A record of the state, or with `count` an array of them. `place` has its name and where it starts."""

    record: type[State]
    place: Field
    count: int | None = None
    #: Whether it lies within a `Signals` record, or is one.
    packed: bool = False

    @classmethod
    def top(cls, record: type[State]) -> "Part":
        return cls(record, Field("", record.size(), "state"), packed=issubclass(record, Signals))

    def field(self, name: str) -> "tuple[Field | Part, bool]":
        """The field, and whether it is more than one word."""
        if name not in (members := self.record.members()):
            raise no_field(self.record.__name__, name, members)
        (part, length), place = members[name], self.place
        if self.packed:
            place = replace(place, offset=place.offset + self.record.address(name))
        else:
            place = replace(place, name=f"{place.name}.{name}".lstrip("."))
        if part is None:
            return replace(place, length=length or 1, owner=self.record._owner), length is not None
        if length and self.packed:
            raise KernelError(f"'{name}' is an array of records among Signals; make its record a State")
        place = replace(place, length=part.size(), owner=part._owner)
        return Part(part, place, length, self.packed or issubclass(part, Signals)), True


class Places:
    """Reads and writes fields as `layout` places them, and notes in `needs` what the next layout must provide."""

    def __init__(self, builder: Builder, layout: Layout, table: type[Table] | None) -> None:
        self._builder, self.layout, self._table = builder, layout, table
        self.needs = Needs(dict(layout.needs.indexed), dict(layout.needs.groups), set())
        self.in_table: dict[Field, int] = {}
        self.registers: dict[tuple[str, Operand | None, int], Variable] = {}
        self.ports: dict[str, list[Port]] = {"get": [], "put": []}

    @staticmethod
    def field(record: type[State] | type[Table], name: str) -> tuple[Any, bool]:
        """A field of a top record, and whether it is more than one word."""
        if issubclass(record, State):
            return Part.top(record).field(name)
        if name not in (members := record.members()):
            raise no_field(record.__name__, name, members)
        length = members[name].length
        return Field(name, length or 1, "table", offset=record.address(name)), length is not None

    @staticmethod
    def constants(values: Any) -> Field:
        listed = tuple(np.asarray(values).tolist())
        return Field(str(listed), len(listed), "constant", listed)

    def element(self, records: Part, index: Operand) -> Part:
        """One of an array of records."""
        group, count = records.place.name, records.count
        if count is None or records.place.member is not None:
            raise KernelError(f"'{group}' takes no index here; only one array of records may lie on a path")
        member = index = self._checked(replace(records.place, length=count), index)
        if isinstance(index, Variable):
            self._need(self.needs.groups, group, min(self._builder.bounds.get(index, count), count))
            member = self._builder.fresh("times", index, self.layout.stride.get(group, 0), 0)
        elif group in self.needs.groups:
            self._need(self.needs.groups, group, index + 1)
        return replace(records, place=replace(records.place, name=f"{group}[]", member=member), count=None)

    def read(self, field: Field, index: Operand) -> Operand:
        builder, index, written = self._builder, self._checked(field, index), self.layout.needs.written
        if field.kind == "constant":
            if isinstance(index, int):
                return field.values[index]
            field = self._stored(field)
        elif field.kind == "state" and written is not None and not self._names(field, index) & written:
            return 0
        key = self._key(field, index)
        if key not in builder.known:
            if field.kind == "table" or self._in_memory(field, index):
                base, offset = self._locate(field, index)
                kind = "table" if field.kind == "table" else "load"
                builder.known[key] = builder.fresh(kind, base, offset=offset, array=field.name)
            else:
                builder.known[key] = builder.fresh("move", self._register(field, index))
        return builder.known[key]

    def write(self, field: Field, index: Operand, value: Operand) -> None:
        builder, index = self._builder, self._checked(field, index)
        if field.kind != "state":
            raise KernelError(f"'{field.name}' is read-only; copy it to a local or to a field of the state")
        if builder.predicate != 1:
            value = builder.select(builder.predicate, value, self.read(field, index))
        if (
            value == 0
            and (written := self.layout.needs.written) is not None
            and not self._names(field, index) & written
        ):
            return
        if value != 0 and self.needs.written is not None:
            self.needs.written |= self._names(field, index)
        key = self._key(field, index)
        if self._in_memory(field, index):
            base, offset = self._locate(field, index)
            builder.append("store", None, base, value, offset=offset, array=field.name)
            builder.forget(lambda other: other[:2] == key[:2] and not _apart(other, key))
        else:
            builder.append("move", self._register(field, index), value)
        builder.known[key] = value

    def transfer(self, kind: str, port: Port, *value: Operand, lent: Field | None = None) -> Variable | None:
        """While the kernel waits, the host may load the table, and another unit may work on what is `lent`."""
        builder, ports, array = self._builder, self.ports[kind], ""
        if port not in ports:
            ports.append(port)
        if lent:
            self._in_memory(lent, anywhere := Variable())
            if self.needs.written is not None:
                self.needs.written |= self._names(lent, anywhere)
            value, array = (builder.pure("add", *self._locate(lent, 0)),), lent.name
        result = Variable() if kind == "get" else None
        builder.append(kind, result, *value, offset=ports.index(port), array=array)
        builder.forget(lambda key: key[0] == "table" or key[:2] == ("state", array))
        return result

    def _stored(self, constants: Field) -> Field:
        """Small constants stand in the spare words of the table's memory. The program stores others after reset."""
        bits = TABLE_WRITE["data"].width
        if (
            self._table
            and constants not in self.in_table
            and all(isa.fits(n, bits) for n in constants.values)
        ):
            start = self._table.size() + sum(each.length for each in self.in_table)
            if start + constants.length <= TABLE_END:
                self.in_table[constants] = start
        if constants in self.in_table:
            return Field(constants.name, constants.length, "table", offset=self.in_table[constants])
        self.needs.constants[constants.name] = constants.values
        return constants

    @staticmethod
    def _need(sizes: dict[str, int], name: str, size: int) -> None:
        sizes[name] = max(sizes.get(name, 0), size)

    @staticmethod
    def _checked(field: Field, index: Operand) -> Operand:
        if isinstance(index, int) and not -field.length <= index < field.length:
            raise KernelError(f"index {index} is outside '{field.name}'; declare a longer array")
        return index % field.length if isinstance(index, int) else index

    @staticmethod
    def _names(field: Field, index: Operand) -> set[str]:
        """Of the words that it may be."""
        places = [index] if isinstance(index, int) else range(field.length)
        return {f"{field.name}:{field.offset + place}" for place in places}

    @staticmethod
    def _key(field: Field, index: Operand) -> tuple[Any, ...]:
        place = (None, field.offset + index) if isinstance(index, int) else (index, field.offset)
        return field.kind, field.name, field.member, *place

    def _in_memory(self, field: Field, index: Operand) -> bool:
        if field.kind == "constant":
            return True
        if self._home(field) in self.needs.indexed or Variable in (type(index), type(field.member)):
            stop = index + 1 if isinstance(index, int) else self._builder.bounds.get(index, field.length)
            self._need(self.needs.indexed, self._home(field), field.offset + min(stop, field.length))
        return self._home(field) in self.needs.indexed

    def _home(self, field: Field) -> str:
        """Records that are only ever named by number need not stand together."""
        if field.member is None or field.name.partition("[]")[0] in self.needs.groups:
            return field.name
        return field.name.replace("[]", f"[{field.member}]")

    def _locate(self, field: Field, index: Operand) -> tuple[Operand, int]:
        """An element's address, as a computed and a constant part."""
        builder, base, offset = self._builder, index, field.offset
        if field.kind != "table":
            offset += self.layout.start.get(self._home(field), 0)
        if isinstance(index, int):
            base, offset = 0, offset + index
        elif (total := builder.sums.get(index)) and offset + total[
            1
        ] >= 0:  # the address adder is there anyway
            base, offset = total[0], offset + total[1]
        if isinstance(field.member, Variable):
            base = builder.pure("add", field.member, base)
        elif field.member and self._home(field) == field.name:
            offset += field.member * self.layout.stride.get(field.name.partition("[]")[0], 0)
        page, offset = within_reach(offset)
        return builder.pure("add", base, page), offset

    def _register(self, field: Field, index: Operand) -> Variable:
        assert isinstance(index, int)
        name = field.name.replace("[]", f"[{field.member}]")
        if field.length > 1 or field.offset:
            name += f"[{field.offset + index}]"
        return self.registers.setdefault((field.name, field.member, field.offset + index), Variable(name))


def within_reach(address: int) -> tuple[int, int]:
    """What a base register must add, and the offset."""
    offset = address % (1 << isa.OFFSET_BITS)
    return address - offset, offset


def _apart(one: tuple[Any, ...], other: tuple[Any, ...]) -> bool:
    """Whether two keys of one array name different words for certain."""
    return one[2:4] == other[2:4] and one[4] != other[4]
