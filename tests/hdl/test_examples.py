"""The designs in examples/, from an MCP3208's pins to the LEDs, at a scaled clock."""

import ctypes
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from ecgate.api import analyze
from ecgate.hdl.verilog import convert
from ecgate.records.synthetic import synthesize
from ecgate.sim import verilator
from ecgate.sim.device.board import DRIVER

EXAMPLES = Path(__file__).parents[2] / "examples"
AMARANTH = runpy.run_path(str(EXAMPLES / "shock_led.py"))
CLOCK_HZ = 200_000


@pytest.mark.parametrize("language", ["verilog", "amaranth"])
def test_the_led_follows_the_advice(language, ecgate, tmp_path):
    if language == "verilog":
        command = re.search(r"ecgate (verilog .*)", (EXAMPLES / "README.md").read_text())[1]
        assert ecgate(*command.split(), cwd=tmp_path).returncode == 0
        text = (EXAMPLES / "shock_led.v").read_text() + (tmp_path / "build" / "ecgate_vf.v").read_text()
        flags = [f"-GCLOCK_HZ={CLOCK_HZ}"]
    else:
        text, flags = convert(AMARANTH["ShockLed"](CLOCK_HZ), "shock_led"), []
    library = verilator.build(
        text,
        "shock_led",
        Path(__file__).with_name("example_driver.cpp"),
        verilator_flags=flags,
        compiler_flags=["-O1", "-shared", f"-I{DRIVER.parent}"],
    )
    signal = synthesize([("sinus", 4), ("vf", 8), ("sinus", 6)], fs=500).signal
    codes, leds = np.zeros((len(signal), 8), np.int32), np.zeros(len(signal), np.uint8)
    codes[:, 0] = AMARANTH["ADC"].counts(signal) - 2048
    play = ctypes.CDLL(str(library)).play
    play.argtypes = [ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64, ctypes.c_void_p]
    play(codes.ctypes.data, len(codes), CLOCK_HZ, leds.ctypes.data)

    advice = [second["shock"] for second in analyze(signal, 500, design="vf").seconds][:-1]
    assert (leds[750::500] & 1).astype(bool).tolist() == advice and any(advice) and not advice[-1]
    assert (leds & 2).all()


def test_both_use_the_same_pins():
    lines = [line.split()[-2:] for line in (EXAMPLES / "shock_led.pcf").read_text().splitlines()]
    assert dict(lines) == AMARANTH["PINS"] | {"clk": "35"}
