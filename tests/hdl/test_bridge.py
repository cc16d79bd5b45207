"""The core behind its UART, driven on the pins."""

import json
from pathlib import Path

import pytest
from ecgate.api import Config, InputError, Model, make_core
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import rounds
from ecgate.golden.formats import encode_samples
from ecgate.hdl.bridge import Bridge
from ecgate.hdl.uart import clocks_per_bit
from ecgate.hdl.verilog import convert
from ecgate.sim.bench import run_cocotb


def command(value):
    return [value >> 21 & 127, value >> 14 & 127, value >> 7 & 127, value & 127 | 128]


def test_samples_that_arrive_during_a_computation_are_not_lost(ecg, tmp_path):
    config, classic = Config(order=4, segment=32), Model.load("classic")
    codes, table = encode_samples(ecg[3500 : 3500 + 5 * 64])[0], DESIGNS["vf"].words(classic, config)
    values = [1 << 24 | address << 16 | word & 0xFFFF for address, word in enumerate(table)]
    values += (codes & 0xFFFFFF).tolist()
    # Two stray bytes first: the marked last byte of a command puts the receiver right.
    sent = [5, 77] + [byte for value in values for byte in command(value)]
    packets = rounds(codes, DESIGNS["vf"], config, classic)
    expected = [
        byte
        for packet in packets
        for n, word in enumerate((packet & 0xFFFF).tolist())
        for byte in (word >> 14 | 128 * (n == 0), word >> 7 & 127, word & 127)
    ]
    (tmp_path / "job.json").write_text(json.dumps({"sent": sent, "expected": expected, "divisor": 8}))
    verilog = convert(Bridge(make_core(config=config), 8), "bridge")
    run_cocotb(verilog, "bridge", Path(__file__).with_name("bridge_bench.py"), tmp_path)
    assert "PASS=1" in (tmp_path / "cocotb.log").read_text()


@pytest.mark.parametrize("baud", [0, 2_200_000, 6_000_000])
def test_a_rate_that_the_clock_cannot_make_is_refused(baud):
    with pytest.raises(InputError, match=f"cannot make {baud} baud"):
        clocks_per_bit(12e6, baud)
