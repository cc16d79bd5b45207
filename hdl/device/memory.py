"""A memory with one port, as an iCE40's SPRAM is, for one user or shared by several."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out, Signature

from ..component import SCRATCH_MEMORY


def single_port(m: Module, name: str, address: Value, store: Value, word: Value, large_memory: bool) -> Value:
    """Gives the word that `address` named in the last clock. `large_memory` asks for an SPRAM."""
    attributes = SCRATCH_MEMORY | ({"ram_style": "huge"} if large_memory else {})
    m.submodules[name] = memory = Memory(shape=len(word), depth=1 << len(address), init=[], attrs=attributes)
    read, write = memory.read_port(), memory.write_port()
    m.d.comb += [
        read.addr.eq(address),
        read.en.eq(~store),
        write.addr.eq(read.addr),
        write.data.eq(word),
        write.en.eq(store),
    ]
    return read.data


def memory_port(words: int) -> Signature:
    """A user's side. In a clock where it is `granted`, it stores `word`, or reads what is `stored` in the next."""
    return Signature(
        {"address": Out(range(words)), "store": Out(1), "word": Out(16), "stored": In(16)}
        | {"wanted": Out(1), "granted": In(1)}
    )


def serve(m: Module, name: str, ports: Sequence[Any], large_memory: bool = False) -> None:
    """One memory for one or two `memory_port`s. The second is granted only while the first is not `wanted`."""
    first, *others = ports
    address, store, word = first.address, first.store, first.word
    m.d.comb += first.granted.eq(1)
    if others:
        (second,) = others
        m.d.comb += second.granted.eq(~first.wanted)
        address = Cat(Mux(first.wanted, address, second.address), first.wanted)
        store, word = Mux(first.wanted, store, second.store), Mux(first.wanted, word, second.word)
    stored = single_port(m, name, address, store, word, large_memory)
    m.d.comb += [port.stored.eq(stored) for port in ports]
