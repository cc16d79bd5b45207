"""The cocotb side of `streams`: plays the runs in `runs.json` and writes what came out to `outputs.json`."""

import itertools
import json
import random
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, RisingEdge, SimTimeoutError, Timer, with_timeout
from cocotb.utils import get_sim_time

PERIOD_NS = 10
#: Clocks after the last word in which no other may come.
_QUIET = 16


class Stream:
    """One valid/ready stream. Waits are on handshakes and timers, since waking on every clock is slow."""

    def __init__(self, dut: Any, names: Sequence[str]) -> None:
        self.edge = RisingEdge(dut.clk)
        self.valid, self.ready, *self.fields = (getattr(dut, name) for name in names)
        self.faults: list[str] = []
        self.taken_ns, self.sent = -1.0, 0

    def _read(self) -> list[int]:
        data, *others = (field.value for field in self.fields)
        return [data.to_signed(), *map(int, others)]

    async def _until(self, signal: Any) -> None:
        await self.edge
        while not signal.value:
            await RisingEdge(signal)
            await self.edge

    async def _idle(self, signal: Any, chance: float, rng: random.Random) -> None:
        if rng.random() < chance:
            signal.value = 0
            await Timer(rng.choice((0, 1, 2, 7, 60)) * PERIOD_NS + 1, "ns")
            await self.edge

    async def send(self, items: Iterable[Sequence[int]], stalls: float, rng: random.Random) -> None:
        for item in items:
            await self._idle(self.valid, stalls, rng)
            self.valid.value = 1
            for field, value in zip(self.fields, item, strict=True):
                field.value = value & (1 << len(field)) - 1
            await self._until(self.ready)
            self.sent, self.taken_ns = self.sent + 1, get_sim_time("ns")
        self.valid.value = 0

    async def receive(
        self, into: list[list[int]], count: int, stalls: float, rng: random.Random, taken: Callable[[], None]
    ) -> None:
        while len(into) < count:
            offered = None
            if stalls:  # a receiver may also wait for `valid` before it gets ready
                self.ready.value = 0
                await self._until(self.valid)
                offered = self._read()
                await self._idle(self.ready, stalls, rng)
            self.ready.value = 1
            await self._until(self.valid)
            into.append(self._read())
            self.taken_ns = get_sim_time("ns")
            taken()
            if offered and offered != into[-1]:
                self.faults.append(f"word {len(into) - 1} changes while it is on offer")
        self.ready.value = 0

    async def hold(self, name: str, signal: Any) -> None:
        """Watches a signal that may change only at the clock edge where a word is taken."""
        while True:
            await signal.value_change
            changed_ns = get_sim_time("ns")
            await Timer(1, "ns")
            if changed_ns != self.taken_ns:
                self.faults.append(f"the port '{name}' changes between two words")
                return

    async def note_pulses(self, name: str, signal: Any, into: list[int]) -> None:
        while True:
            await RisingEdge(signal)
            into.append(self.sent - 1)
            await Timer(PERIOD_NS + 1, "ns")
            if signal.value:
                self.faults.append(f"the port '{name}' is high for more than a clock")

    async def rest(self, name: str, idle: Any) -> None:
        """Watches a signal that may fall only at the clock edge where this stream takes a word."""
        while True:
            await FallingEdge(idle)
            fell_ns = get_sim_time("ns")
            await Timer(1, "ns")
            if not idle.value and fell_ns != self.taken_ns:
                self.faults.append(f"the port '{name}' falls with nothing taken")
                return

    async def wake(self, name: str, idle: Any) -> None:
        """Watches a signal that must be low whenever this stream begins to offer."""
        while True:
            await RisingEdge(self.valid)
            await Timer(1, "ns")
            if self.valid.value and idle.value:
                self.faults.append(f"the port '{name}' is high beside a result")
                return


@cocotb.test()
async def play(dut: Any) -> None:
    job = json.loads(Path("runs.json").read_text())
    source, sink = Stream(dut, job["input"]), Stream(dut, job["output"])
    table = Stream(dut, job["table"]) if job["table"] else None
    Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)

    async def reset() -> None:
        dut.rst.value = 1
        for signal in (source.valid, sink.ready, *([table.valid] if table else [])):
            signal.value = 0
        await source.edge
        sink.faults += [
            f"the port '{name}' is high in reset" for name in job["in_reset"] if dut[name].value != 0
        ]
        dut.rst.value = 0

    def note_table() -> None:
        if table and table.ready.value:
            sink.faults.append("the table port is ready while a word is on offer")
        if table and (writes := run["meanwhile"]):
            written.append(writes[(table.sent - 1) % len(writes)] if table.sent else None)

    outputs = []
    for seed, run in enumerate(job["runs"]):
        rng, words, pulses, written = random.Random(seed), [], [], []
        sink.faults = source.faults = []
        await reset()
        if run["interrupted"]:
            sink.ready.value = 1
            await with_timeout(source.send(run["interrupted"], 0, rng), run["patience"] * PERIOD_NS, "ns")
            await Timer(run["reset_after"] * PERIOD_NS + 1, "ns")
            await source.edge
            await reset()
        if table and (run["table"] or run["writes"]):
            writes = [[word] for word in run["writes"]]
            writes += [[address << 16 | word & 0xFFFF] for address, word in enumerate(run["table"])]
            await with_timeout(table.send(writes, run["stalls"], rng), run["patience"] * PERIOD_NS, "ns")
        source.sent = 0
        tasks = [cocotb.start_soon(source.send(run["items"], run["stalls"], rng))]
        if table and run["meanwhile"]:
            table.sent, endless = 0, itertools.cycle(zip(run["meanwhile"]))
            tasks.append(cocotb.start_soon(table.send(endless, run["stalls"], rng)))
        start = get_sim_time("ns")
        await Timer(1, "ns")  # the reset has acted
        tasks += [cocotb.start_soon(sink.hold(name, dut[name])) for name in job["levels"]]
        if job["pulse"]:
            tasks.append(cocotb.start_soon(source.note_pulses(job["pulse"], dut[job["pulse"]], pulses)))
        if idle := job["idle"]:
            tasks += [cocotb.start_soon(watch(idle, dut[idle])) for watch in (source.rest, sink.wake)]
        with suppress(SimTimeoutError):
            receiving = sink.receive(words, run["count"], run["stalls"], rng, note_table)
            await with_timeout(receiving, run["patience"] * PERIOD_NS, "ns")
        clocks = round((get_sim_time("ns") - start) / PERIOD_NS)
        await Timer(_QUIET * PERIOD_NS + 1, "ns")
        if len(words) == run["count"] and sink.valid.value:
            sink.faults.append("a word too many is on offer")
        if idle and len(words) == run["count"] and not dut[idle].value:
            try:
                await with_timeout(RisingEdge(dut[idle]), run["patience"] * PERIOD_NS, "ns")
            except SimTimeoutError:
                sink.faults.append(f"the port '{idle}' stays low after the last result")
        outputs.append(dict(words=words, clocks=clocks, faults=sink.faults, pulses=pulses, written=written))
        for task in tasks:
            task.cancel()
        await source.edge
    Path("outputs.json").write_text(json.dumps(outputs))
