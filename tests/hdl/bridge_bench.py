"""A host that sends without a pause, 1.5 % too fast, for `test_bridge`."""

import json
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, Timer


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def bytes_equal_the_model(dut):
    job = json.loads(Path("job.json").read_text())
    bit_ps = job["divisor"] * 9_850
    Clock(dut.clk, 10, "ns", impl="gpi").start()
    dut.rx.value = dut.rst.value = 1
    await Timer(25, "ns")
    dut.rst.value = 0
    await Timer(100, "ns")

    async def send():
        for byte in job["sent"]:
            for level in (0, *(byte >> n & 1 for n in range(8)), 1):
                dut.rx.value = level
                await Timer(bit_ps, "ps")

    cocotb.start_soon(send())
    for expected in job["expected"]:
        await FallingEdge(dut.tx)
        await Timer(bit_ps // 2, "ps")
        bits = 0
        for n in range(9):
            await Timer(bit_ps, "ps")
            bits |= int(dut.tx.value) << n
        assert bits == expected | 256
