"""The core behind its UART, driven on the pins."""

import json
from pathlib import Path

import pytest
from amaranth import Module
from ecgate.api import Config, InputError, Model, make_core
from ecgate.golden.designs import DESIGNS
from ecgate.golden.device.acquisition import CONVERTERS
from ecgate.golden.device.flash import flash_contents, package
from ecgate.golden.engines import rounds
from ecgate.golden.formats import encode_samples
from ecgate.hdl.bridge import Bridge
from ecgate.hdl.core import SmallCore
from ecgate.hdl.device.device import ALARMS
from ecgate.hdl.device.flash import FLASH_PORTS
from ecgate.hdl.device.spi import forward_pins
from ecgate.hdl.uart import clocks_per_bit
from ecgate.hdl.verilog import convert
from ecgate.sim import verilator
from ecgate.sim.bench import run_cocotb
from ecgate.sim.device.board import DRIVER, Harness, SimulatedBoard
from ecgate.sim.regression.network import unusual


def command(value):
    return [value >> 21 & 127, value >> 14 & 127, value >> 7 & 127, value & 127 | 128]


def replies(packets):
    return [
        byte
        for packet in packets
        for n, word in enumerate((packet & 0xFFFF).tolist())
        for byte in (word >> 14 | 128 * (n == 0), word >> 7 & 127, word & 127)
    ]


def test_samples_that_arrive_during_a_computation_are_not_lost(ecg, tmp_path):
    config, classic = Config(order=4, segment=32), Model.load("classic")
    codes, table = encode_samples(ecg[3500 : 3500 + 5 * 64])[0], DESIGNS["vf"].words(classic, config)
    values = [1 << 24 | address << 16 | word & 0xFFFF for address, word in enumerate(table)]
    values += (codes & 0xFFFFFF).tolist()
    # Two stray bytes first: the marked last byte of a command puts the receiver right.
    sent = [5, 77] + [byte for value in values for byte in command(value)]
    expected = replies(rounds(codes, DESIGNS["vf"], config, classic))
    (tmp_path / "job.json").write_text(json.dumps({"sent": sent, "expected": expected, "divisor": 8}))
    verilog = convert(Bridge(make_core(config=config), 8), "bridge")
    run_cocotb(verilog, "bridge", Path(__file__).with_name("bridge_bench.py"), tmp_path)
    assert "PASS=1" in (tmp_path / "cocotb.log").read_text()


class BridgeHarness(Harness):
    """A bridge on the simulated board's pins, with `fault` as the only output."""

    def elaborate(self, platform):
        m = Module()
        m.submodules.bridge = bridge = self._device
        forward_pins(m, self, bridge, {name: self._pins[name] for name in ("rx", "tx", *FLASH_PORTS)})
        m.d.comb += self.outputs.eq(bridge.fault << ALARMS.index("fault"))
        return m


def test_the_rhythm_core_takes_its_weights_from_the_flash(ecg):
    config, design, model = Config(), DESIGNS["rhythm"], Model.load().replace(networks=unusual())
    core = SmallCore(design, config, model, large_memory=True)
    bridge = Bridge(core, 8, flash_clock_hz=1e6)
    verilog = convert(BridgeHarness(bridge), "bridge")
    library = verilator.build(verilog, "bridge", DRIVER, compiler_flags=["-O1", "-shared"])
    codes, good = encode_samples(ecg[:500])[0], package(unusual())
    answers = []
    for weights, networks in (good, unusual()), (good[:-9], None):
        board, received = SimulatedBoard(library, CONVERTERS["mcp3208"], 1_000_000, 125_000), b""
        board.program(flash_contents(b"", unusual(), core.program.words))
        board.program_weights(weights)
        for part in codes.reshape(-1, 50):  # as much as the FIFO holds; the first comes during the load
            board.send(bytes(byte for code in part.tolist() for byte in command(code & 0xFFFFFF)))
            received += board.run(0.06 if board.seconds else 0.7)
        answers.append([byte & 127 for byte in received + board.run(0.1)])
        expected = replies(rounds(codes, design, config, model.replace(networks=networks)))
        assert answers[-1] == [byte & 127 for byte in expected]
        assert board.flash_at_rest and board.outputs == (set() if networks else {"fault"})
    assert answers[0] != answers[1]


@pytest.mark.parametrize("baud", [0, 2_200_000, 6_000_000])
def test_a_rate_that_the_clock_cannot_make_is_refused(baud):
    with pytest.raises(InputError, match=f"cannot make {baud} baud"):
        clocks_per_bit(12e6, baud)
