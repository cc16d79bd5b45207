"""The cocotb side of `check`: plays the cases with what is in `job.json`, and writes their faults to `faults.json`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import SimTimeoutError, with_timeout

from ..regression.stream_bench import PERIOD_NS
from .host import Host, expect
from .masters import Access

_ALL = 0xFFFF_FFFF


def _same_packets(got: Sequence[list[int]], wanted: Sequence[list[int]]) -> None:
    for number, pair in enumerate(zip(got, wanted, strict=False)):
        expect(f"packet {number}, behind its lead", *pair)
    expect("the number of packets", len(got), len(wanted))


async def _first_values(host: Host, *but: str) -> None:
    for name, register in host.registers.items():
        if "read" in register["access"] and name not in ("state", *but):
            expect(f"'{name}'", await host.read(name), register["first"])


async def _table_is(host: Host, words: Sequence[int]) -> None:
    read = await host.bus(
        [(host.job["table_offset"] + 4 * address, None, 4) for address in range(len(words))]
    )
    for address, (got, wanted) in enumerate(zip(read, words, strict=True)):
        expect(f"word {address} of the table", got, wanted & _ALL)


async def _shows(host: Host, run: dict[str, Any]) -> None:
    """The latest second of each lead, and the causes so far: each can raise `irq` alone, and be cleared alone."""
    control, leads = await host.read("control"), host.mask("control", "channel")
    for channel, latest in enumerate(run["latest"]):
        await host.write("control", control | channel * (leads & -leads))
        for name, wanted in latest.items():
            expect(f"'{name}' of lead {channel}", await host.read(name), wanted & _ALL)
    await host.write("control", control)
    pending = host.mask("irq_pending", *run["causes"])
    for cause, mask in host.registers["irq_pending"]["fields"].items():
        expect("'irq_pending'", await host.read("irq_pending"), pending)
        await host.write("irq_enable", mask)
        expect(f"`irq` with only '{cause}' enabled", await host.irq(), cause in run["causes"])
        await host.write("irq_pending", mask)
        expect(f"`irq` after '{cause}' is cleared", await host.irq(), False)
        pending &= ~mask


async def registers(host: Host) -> None:
    await _first_values(host)
    await _table_is(host, host.job["table"])
    await host.rest()
    expect("'state'", await host.read("state"), host.mask("state", "idle", "sample_room"))
    for name, register in host.registers.items():
        if register["access"] == "read, write":
            for word in (_ALL, 0, host.rng.getrandbits(32)):
                await host.write(name, word)
                expect(
                    f"'{name}' after a write", await host.read(name), word & sum(register["fields"].values())
                )


async def bad_addresses(host: Host) -> None:
    """Every access that the map does not allow is refused, and changes nothing."""
    table_offset = host.job["table_offset"]
    allowed = {each["offset"]: each["access"] for each in host.registers.values()}
    allowed |= {table_offset + 4 * address: "read, write" for address in range(len(host.job["table"]))}
    accesses: list[Access] = []
    for offset in range(0, 2 * table_offset, 4):
        access = allowed.get(offset, "")
        accesses += [(offset, None, 4)] * ("read" not in access)
        accesses.append((offset, _ALL, 4 if access in ("", "read") else host.rng.randint(1, 3)))
    for (offset, word, size), answer in zip(accesses, await host.bus(accesses), strict=True):
        expect(f"{'a read' if word is None else f'a write of {size} bytes'} at {offset:#x}", answer, None)
    await _first_values(host)
    await _table_is(host, host.job["table"])


async def samples_by_stream(host: Host) -> None:
    run = host.job["recording"]
    _same_packets(await host.serve(run["samples"], len(run["packets"])), run["packets"])
    await _shows(host, run)


async def samples_by_register(host: Host) -> None:
    """After a restart in mid-segment, with a packet left in the FIFO."""
    run = host.job["short"]
    await host.stream(run["samples"][: len(run["samples"]) * 3 // 4 - 1])
    await host.rest()
    await host.write("restart", 0)
    await host.write("irq_pending", _ALL)
    await _first_values(host)
    await host.put(run["samples"])
    await host.rest()
    _same_packets(await host.packets(), run["packets"])
    await _shows(host, run)


async def overflow(host: Host) -> None:
    """Nobody reads. The FIFO keeps the oldest packets, the registers go on, and later packets find room again."""
    run, size = host.job["long"], host.job["round"]
    await host.stream(run["samples"][:-size])
    await host.rest()
    kept = await host.packets()
    _same_packets(kept, run["packets"][: max(len(kept), host.job["least_kept"])])
    await host.stream(run["samples"][-size:])
    await host.rest()
    _same_packets(await host.packets(), run["packets"][-run["in_last_round"] :])
    await _shows(host, run | {"causes": [*run["causes"], "overflow"]})


async def without_the_fifo(host: Host) -> None:
    run = host.job["short"]
    await host.write("control", 0)
    await host.stream(run["samples"])
    await host.rest()
    _same_packets(await host.packets(), [])
    await _shows(host, run)


async def too_many_samples(host: Host) -> None:
    """A sequencer is slower than the bus; a pipeline may keep up. Either way a loss must show."""
    run = host.job["short"]
    await host.write("sample", *run["samples"])
    await host.rest()
    lost = await host.read("irq_pending", "sample_lost")
    expect("'sample_lost'", lost, int(await host.packets() != run["packets"]))


async def another_model(host: Host) -> None:
    """Written while the core computes, so that the bus is held. It is last, since a table outlasts a reset."""
    for run in host.job["others"]:
        await host.stream(run["samples"][: host.job["round"]])
        await host.load(run["writes"])
        await _table_is(host, run["table"])
        await host.write("restart", 0)
        await host.write("irq_pending", _ALL)
        _same_packets(await host.serve(run["samples"], len(run["packets"])), run["packets"])
        await _shows(host, run)


CASES = (
    registers,
    bad_addresses,
    samples_by_stream,
    samples_by_register,
    overflow,
    without_the_fifo,
    too_many_samples,
    another_model,
)


@cocotb.test()
async def play(dut: Any) -> None:
    job = json.loads(Path("job.json").read_text())
    Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    dut.rst.value = 1
    host, faults = Host(dut, job), {}
    for case in CASES:
        name = case.__name__.replace("_", " ")
        if job.get("only", name) != name:
            continue
        faults[name] = ""
        await host.reset()
        try:
            await with_timeout(case(host), job["patience"] * PERIOD_NS, "ns")
        except (AssertionError, SimTimeoutError) as error:
            faults[name] = str(error) or "the RTL does not finish within its cycle bound"
            break
    Path("faults.json").write_text(json.dumps(faults))
