"""cocotb tests of the converter controllers, which `controllers` launches."""

import os
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ReadOnly, RisingEdge, Timer

from .chips import Ads1298Model, Mcp3208Model, SpiChip

CLOCK_HZ = float(os.environ["CLOCK_HZ"])
#: The channel (I, II, V1...) on each input of the ADS1298.
ADS1298_ORDER = [7, 0, 1, 3, 4, 5, 6, 2]


def codes(bits: int) -> list[list[int]]:
    rows = np.random.default_rng(1).integers(-(1 << bits - 1), 1 << bits - 1, (40, 8))
    rows[0] = [-(1 << bits - 1), (1 << bits - 1) - 1, 0, -1, 1, 2, 3, 4]
    return rows.tolist()


async def start(dut: Any, overclock: int = 1) -> list[tuple[float, list[int | None]]]:
    """Gives a growing list of instants: the time in ms, and each channel's code or None."""
    instants = []

    async def collect() -> None:
        row = {}
        while True:
            await RisingEdge(dut.taken)
            await ReadOnly()
            row[int(dut.channel.value)] = None if dut.off.value else dut.code.value.to_signed()
            if dut.last.value:
                instants.append((get_sim_time("ms"), [row.pop(channel) for channel in range(8)]))

    dut.rst.value = dut.adc_cipo.value = 1
    Clock(dut.clk, 2 * round(5e11 / CLOCK_HZ / overclock), "ps", impl="gpi").start()
    await Timer(1, "us")
    dut.rst.value = 0
    cocotb.start_soon(collect())
    return instants


def breaches(chip: SpiChip) -> set[str]:
    return {violation.partition(":")[0] for violation in chip.violations}


@cocotb.test()
async def mcp3208_reads_every_input_at_500_hz(dut: Any) -> None:
    instants = await start(dut)
    await Timer(3, "ms")
    assert dut.fault.value and instants.pop()[1] == [None] * 8  # no chip yet
    chip = Mcp3208Model(dut, iter(codes(12)))
    await Timer(8, "ms")
    times, rows = zip(*instants, strict=True)
    assert list(rows) == codes(12)[:4] and not dut.fault.value
    assert np.allclose(np.diff(times), 2, rtol=1e-3)
    assert chip.violations == []


@cocotb.test()
async def mcp3208_model_objects_to_haste(dut: Any) -> None:
    await start(dut, overclock=8)
    chip = Mcp3208Model(dut, iter(codes(12)))
    await Timer(0.4, "ms")
    assert {"clock period", "clock pulse", "chip select high"} <= breaches(chip)


@cocotb.test(timeout_time=2, timeout_unit="sec")
async def ads1298_starts_reads_and_notices_faults(dut: Any) -> None:
    instants = await start(dut)
    chip = Ads1298Model(dut, iter(codes(24)), identity=0xD2, clock_error=-0.02)
    await dut.fault.falling_edge
    assert len(instants) > 600 and all(row == [None] * 8 for _, row in instants)
    wanted = {"CONFIG1": 0x86, "CONFIG3": 0xCC, "LOFF": 3, "CH8SET": 0, "LOFF_SENSP": 0xFF, "CONFIG4": 2}
    assert chip.registers.items() >= (wanted | {"WCT1": 0x0A, "WCT2": 0xE3}).items() and chip.resets == 1

    instants.clear()
    await Timer(11, "ms")
    times, rows = zip(*instants, strict=True)
    assert [[row[channel] for channel in ADS1298_ORDER] for row in rows] == codes(24)[:6]
    assert np.allclose(np.diff(times), 1.96, rtol=1e-3)  # the chip's pace, not the board's

    for chip.positive_off, chip.negative_off, electrodes, working in [
        (0b1000_0000, 0, 0b000001_000, [0, 1, 3, 4, 5, 6, 7]),  # V1
        (0b0000_0100, 0, 0b000000_100, [0]),  # LL, which Wilson's terminal needs too
        (0, 0b0000_0010, 0b000000_001, []),  # RA
    ]:
        await Timer(2 * 1960, "us")
        assert dut.electrodes_off.value == electrodes and not dut.fault.value
        assert [channel for channel, code in enumerate(instants[-1][1]) if code is not None] == working

    chip.negative_off, chip.converting = 0, False
    instants.clear()
    await Timer(12, "ms")
    assert dut.fault.value and [row for _, row in instants] == [[None] * 8] * 5
    assert chip.violations == []


@cocotb.test()
async def ads1298_leaves_another_chip_alone(dut: Any) -> None:
    await start(dut, overclock=20)
    chip = Ads1298Model(dut, iter([]), identity=0x90)
    await Timer(52, "ms")
    assert chip.resets == 1 and chip.registers["CONFIG1"] == 0x06 and not chip.converting and dut.fault.value
    assert {"power-on wait", "command decode", "chip select hold"} <= breaches(chip)  # from the overclocking
