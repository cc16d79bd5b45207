"""The exported Verilog equals the fixed model."""

import logging
import re
from dataclasses import replace

import numpy as np
import pytest
from ecgate.cli.main import app
from ecgate.golden.config import Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import FixedCore
from ecgate.golden.model import Model
from ecgate.hdl.blocks import NAMES
from ecgate.hdl.designs import make_core
from ecgate.records.reader import read_lead
from ecgate.records.synthetic import synthesize
from ecgate.sim.bench import simulators
from ecgate.sim.engine.engine import RtlCore
from ecgate.sim.regression import subjects
from ecgate.sim.regression import suite as regression
from ecgate.sim.regression.stimuli import signals
from ecgate.sim.regression.subjects import block_subject, core_subject
from ecgate.sim.regression.verify import cases, check
from typer.testing import CliRunner

CONFIG, MODEL = Config(), Model.load()


def assert_equal(subject, signal, folder, config=CONFIG, simulator="verilator", corner_segments=2):
    verdict = check(subject, cases(subject, signal, config, MODEL, corner_segments), folder, simulator)
    assert verdict.mismatch == "" and verdict.cases >= 9 and verdict.words > 0


@pytest.mark.parametrize("name", NAMES)
def test_block(name, ecg, tmp_path):
    assert_equal(block_subject(name, CONFIG, MODEL), ecg[2000:4000], tmp_path)


@pytest.mark.parametrize(("design", "preset"), [("vf", "small"), ("vf", "fast"), ("rhythm", "small")])
def test_core(design, preset, ecg, tmp_path):
    assert_equal(core_subject(design, CONFIG, MODEL, preset), ecg, tmp_path)


def test_core_on_a_real_onset(data, tmp_path):
    signal = read_lead(data / "cudb" / "cu01")[205 * 250 : 225 * 250]
    assert_equal(core_subject("rhythm", CONFIG, MODEL), signal, tmp_path, corner_segments=1)


@pytest.mark.skipif("icarus" not in simulators(), reason="needs Icarus Verilog")
def test_core_under_icarus(ecg, tmp_path):
    config = Config(order=4, segment=32)
    assert_equal(core_subject("vf", config, MODEL), ecg[:64], tmp_path, config, "icarus", 1)


@pytest.mark.parametrize(
    ("design", "preset", "config"),
    [
        ("vf", "small", Config(order=4, segment=50, error_bits=12, reflection_bits=14)),
        ("vf", "small", Config(order=12, segment=250, error_bits=24, reflection_bits=22)),
        ("vf", "fast", Config(order=11, segment=64, error_bits=16, reflection_bits=16, iterations=3)),
        ("rhythm", "fast", Config(order=7, shape_samples=16)),
    ],
)
def test_other_sizes_equal_the_model_within_their_cycle_bound(design, preset, config):
    script = [("pvc", 20), ("vf", 15), ("asystole", 6), ("af", 40), ("vt", 10)]
    codes = np.concatenate(list(signals(synthesize(script).signal, config, 8).values()))
    rtl, fixed = RtlCore(DESIGNS[design], config, MODEL, preset), FixedCore(DESIGNS[design], config, MODEL)
    bound = make_core(design, preset, config, MODEL).latency_cycles
    for segment in codes.reshape(-1, 2 * config.segment):
        before = rtl.clocks
        assert rtl(segment).tolist() == fixed(segment).tolist()
        assert rtl.clocks - before <= bound


def test_64_channels_each_equal_their_own_run(ecg, tmp_path):
    config = Config(channels=64, segment=40)
    subject = core_subject("vf", config, MODEL, "fast")
    listed = cases(subject, ecg[2800:3200], config, MODEL, 1)
    chosen = [case for case in listed if case.name in ("recording", "random stalls", "reset in mid-segment")]
    assert len({tuple(lead) for lead in np.reshape(chosen[0].answers[-1], (64, -1))}) > 32
    assert check(subject, chosen, tmp_path).mismatch == ""


@pytest.mark.parametrize("record", ["cudb/cu01", "cudb/cu30", "mitdb/207"])
def test_whole_recordings(ecgate, data, record):
    design = "vf" if record.startswith("mitdb") else "rhythm"
    done = ecgate("verify", "--whole", "--design", design, data / record)
    assert done.returncode == 0 and "equal" in done.stdout, done.stderr


def test_a_planted_bit_fails_the_regression(monkeypatch, tmp_path):
    def planted(name, *arguments):
        """Flips a low bit of the last constant in the register file."""
        subject = subjects.block_subject(name, *arguments)
        *_, last = re.finditer(r"registers\[\d+\] = 32'd([1-9]\d*);", subject.dut.verilog)
        verilog = subject.dut.verilog
        verilog = f"{verilog[: last.start(1)]}{int(last[1]) ^ 256}{verilog[last.end(1) :]}"
        return replace(subject, dut=replace(subject.dut, verilog=verilog))

    for setting in ("handlers", "propagate", "level"):  # the command line changes these
        monkeypatch.setattr(log := logging.getLogger("ecgate"), setting, getattr(log, setting))
    monkeypatch.setattr(regression, "block_subject", planted)
    monkeypatch.setattr(regression, "BLOCKS_OF", {"vf": ["filters"]})
    arguments = [
        "verify",
        "--design",
        "vf",
        "--seconds",
        "3",
        "--simulator",
        "verilator",
        "--out",
        str(tmp_path),
    ]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 1
    found = re.search(
        r"filters .*MISMATCH.* segment \d+.* model gives (-?\d+), the RTL (-?\d+)", result.stdout
    )
    assert found and found[1] != found[2]
    assert "$enddefinitions" in (tmp_path / "ecgate_filters-verilator.vcd").read_text()
    assert re.search(r"vf core +verilator +equal", result.stdout)
