"""Turns a register map into logic: the addresses, the read data, and the refusals."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..component import NO_COLLISIONS, TABLE_WRITE
from ..plumbing import passing, selected
from .map import ADDRESS_BITS, TABLE_OFFSET, Register

#: `address` counts registers, and `whole` says that a write has all four bytes.
REQUEST = data.StructLayout({"address": ADDRESS_BITS - 2, "write": 1, "whole": 1, "data": 32})
#: A bus, as the registers see it. A request acts in the clock where it is taken, and is answered in the next.
ACCESS = wiring.Signature(
    {"request": Out(REQUEST), "valid": Out(1), "ready": In(1), "data": In(32), "error": In(1)}
)


class Decoder:
    """Answers `access` in `m`, and offers writes to the table on `load`, keeping a copy that can be read.

    By a register's name, `value` is what it reads as, and `reading` and `writing` are high as it is accessed.
    This drives the values that are constant or written; the others are the caller's.
    """

    def __init__(
        self, m: Module, access: Any, registers: Sequence[Register], table: Sequence[int], load: Any
    ) -> None:
        request, taken = access.request, passing(access)
        reads, writes = taken & ~request.write, taken & request.write & request.whole
        at = {each.name: request.address == each.offset // 4 for each in registers}
        readable = [each for each in registers if "read" in each.access]
        writable = [each for each in registers if each.access != "read"]
        self.reading = {each.name: reads & at[each.name] for each in readable}
        self.writing = {each.name: writes & at[each.name] for each in writable}
        self.value = {
            each.name: Signal(each.layout, name=each.name, init=each.layout.from_bits(each.first))
            for each in readable
        }
        for each in registers:
            if each.access == "read, write":
                with m.If(self.writing[each.name]):
                    m.d.sync += self.value[each.name].eq(request.data & each.mask)

        in_table = request.address[-1] & (request.address[:-1] < len(table))
        to_core = in_table | Cat(at[each.name] for each in writable if each.offset >= TABLE_OFFSET).any()
        m.d.comb += access.ready.eq(~(request.address[-1] & load.valid))
        with m.If(writes & to_core):
            m.d.sync += [load.valid.eq(1), load.payload.eq(Cat(request.data[:16], request.address))]
        with m.Elif(load.ready):
            m.d.sync += load.valid.eq(0)

        answer = Signal(32, reset_less=True)
        from_table = Signal()
        allowed = Mux(
            request.write,
            request.whole & Cat(in_table, *(at[each.name] for each in writable)).any(),
            Cat(in_table, *(at[each.name] for each in readable)).any(),
        )
        m.d.sync += [
            answer.eq(selected((at[name], value.as_value()) for name, value in self.value.items())),
            from_table.eq(in_table & ~request.write),
            access.error.eq(~allowed),
        ]
        m.d.comb += access.data.eq(Mux(from_table, _copy(m, table, request.address[:-1], load), answer))


def _copy(m: Module, table: Sequence[int], address: Value, load: Any) -> Value:
    """The word at `address`, a clock later. It is not asked for while a write waits."""
    shape = TABLE_WRITE["data"].shape
    m.submodules.table_copy = copy = Memory(
        shape=shape, depth=1 << len(address), init=table, attrs=NO_COLLISIONS
    )
    read = copy.read_port()
    write = copy.write_port()
    m.d.comb += [
        read.addr.eq(address),
        write.addr.eq(load.payload.address),
        write.data.eq(load.payload.data),
        write.en.eq(passing(load)),
    ]
    return read.data
