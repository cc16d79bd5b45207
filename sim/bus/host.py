"""A CPU as the bus regression plays it: registers by name, samples both ways, and packets on the interrupt."""

import random
from collections.abc import Sequence
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge, Timer

from ..regression.stream_bench import PERIOD_NS, Stream
from .masters import MASTERS

#: Clocks between two looks at a register. Waking on every clock is slow.
_POLL = 300


def expect(what: str, got: object, wanted: object) -> None:
    if got != wanted:
        shown = (
            hex(each) if type(each) is int else "a refusal" if each is None else each
            for each in (wanted, got)
        )
        raise AssertionError("{}: the model gives {}, the RTL {}".format(what, *shown))


class Host:
    def __init__(self, dut: Any, job: dict[str, Any]) -> None:
        self.dut, self.job, self.rng = dut, job, random.Random(1)
        self.registers: dict[str, Any] = job["registers"]
        self.bus = MASTERS[job["bus"]](dut, self.rng)
        self._stream = Stream(dut, ("sample_valid", "sample_ready", "sample_data"))

    def mask(self, register: str, *fields: str) -> int:
        return sum(self.registers[register]["fields"][field] for field in fields)

    def field(self, register: str, field: str, word: int) -> int:
        mask = self.mask(register, field)
        return (word & mask) // (mask & -mask)

    async def reset(self) -> None:
        self.dut.rst.value, self.dut.sample_valid.value = 1, 0
        await ClockCycles(self.dut.clk, 1)
        self.dut.rst.value = 0
        await ClockCycles(self.dut.clk, 1)

    async def read(self, register: str, field: str | None = None) -> int:
        (word,) = await self.bus([(self.registers[register]["offset"], None, 4)])
        assert word is not None, f"a read of '{register}' is refused"
        return self.field(register, field, word) if field else word

    async def write(self, register: str, *words: int) -> None:
        given = await self.bus(
            [(self.registers[register]["offset"], word & 0xFFFF_FFFF, 4) for word in words]
        )
        assert None not in given, f"a write to '{register}' is refused"

    async def load(self, writes: Sequence[int]) -> None:
        """Words for the table port, with no regard for `table_busy`."""
        accesses = [(self.job["table_offset"] + 4 * (each >> 16), each & 0xFFFF, 4) for each in writes]
        assert None not in await self.bus(list(accesses)), "a write to the table is refused"

    async def irq(self) -> bool:
        await ClockCycles(self.dut.clk, 2)
        return bool(self.dut.irq.value)

    async def rest(self) -> None:
        """Returns once the core has nothing more to do."""
        await ClockCycles(self.dut.clk, 2)
        while not self.dut.idle.value:
            await RisingEdge(self.dut.idle)
            await RisingEdge(self.dut.clk)

    async def stream(self, samples: Sequence[int], stalls: float = 0) -> None:
        await self._stream.send([[sample] for sample in samples], stalls, self.rng)

    async def put(self, samples: Sequence[int]) -> None:
        for sample in samples:
            while not await self.read("state", "sample_room"):
                await Timer(_POLL * PERIOD_NS + 1, "ns")
                await RisingEdge(self.dut.clk)
            await self.write("sample", sample)

    async def packets(self) -> list[list[int]]:
        """Empties the FIFO. Each packet is its lead, and then its words."""
        taken: list[list[int]] = []
        for _ in range(await self.read("state", "packets")):
            taken.append([])
            while True:
                word = await self.read("result")
                assert self.field("result", "valid", word), "a packet in the FIFO is cut short"
                taken[-1] = [self.field("result", "channel", word), *taken[-1][1:], word & 0xFFFF]
                if self.field("result", "last", word):
                    break
        return taken

    async def serve(self, samples: Sequence[int], count: int) -> list[list[int]]:
        """Streams `samples` with stalls, and meanwhile takes `count` packets as `irq` calls."""
        taken: list[list[int]] = []
        await self.write("irq_enable", self.mask("irq_enable", "results"))
        sending = cocotb.start_soon(self.stream(samples, 0.2))
        while len(taken) < count:
            await ClockCycles(self.dut.clk, 2)
            while not self.dut.irq.value:
                await RisingEdge(self.dut.irq)
            assert (more := await self.packets()), "`irq` is high while the FIFO is empty"
            taken += more
        await sending
        await self.rest()
        return taken
