"""The designs in examples/, at a scaled clock."""

import ctypes
import importlib
import re
import runpy
import subprocess
import sys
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


def test_the_firmware_prints_the_models_rhythms_and_the_alarm(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES / "soc")
    example = importlib.import_module("run")
    core = example.prepare(ecg := example.microvolts(), tmp_path)
    first, *changes, last = example.simulate_plain(core, tmp_path).splitlines()

    analysis = analyze(np.trunc(ecg * 16.384) / 16384, 250)
    spans = [(int(span["start"]) + 1, span["rhythm"]) for span in analysis.spans]
    printed = [(int(found[1]), found[2]) for line in changes if (found := re.match(r"(\d+) s: (\w+)", line))]
    assert printed == spans[spans[0][1] == "other" :] and "sinus, 7" in changes[0]
    assert "VF" in changes[-1] and changes[-1].endswith("; ALARM shock; EVENT VF")
    reported = [
        beat for beat in analysis.beats if beat["t"] < analysis.duration_s - 1.3
    ]  # the others need a flush
    assert (first, last) == ("The tachycardia limit is 140 bpm.", f"{len(reported)} beats in all.")

    # `run.py --litex` simulates that system too, which would double this test's time.
    script = "import sys, pathlib; from litex_soc.system import generate; p = pathlib.Path(sys.argv[1])"
    script += "; generate(p, [], 10**6, 10**5, p.parent)"
    subprocess.run([sys.executable, "-c", script, core], cwd=EXAMPLES / "soc", check=True)
    example.compile_firmware(example.HERE / "firmware" / "main.c", tmp_path, [example.HERE / "litex_soc"])
    assert "ecgate_rhythm ecgate_rhythm(" in (tmp_path / "litex_soc.v").read_text()
