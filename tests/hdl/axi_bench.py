"""Drives an AXI4-Stream core with cocotbext-axi, for `test_export`."""

import itertools
import json
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def packets_equal_the_model(dut):
    job, rng = json.loads(Path("job.json").read_text()), random.Random(0)
    Clock(dut.clk, 10, "ns").start()
    samples = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst, byte_size=24)
    table = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis_table"), dut.clk, dut.rst, byte_size=24)
    results = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst, byte_size=16)
    for end in (samples, table, results):
        end.set_pause_generator(itertools.cycle([rng.random() < 0.4 for _ in range(97)]))
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    await table.send([address << 16 | word & 0xFFFF for address, word in enumerate(job["table"])])
    await table.wait()
    await samples.send([sample & 0xFFFFFF for sample in job["samples"]])
    for packet in job["packets"]:
        assert list((await results.recv()).tdata) == [word & 0xFFFF for word in packet]
