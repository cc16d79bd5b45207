import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring
from ecgate.api import Config, FlowError
from ecgate.boards import build, catalog
from ecgate.boards.flow import Flow
from ecgate.hdl.arithmetic import registered

ROOT = Path(__file__).parents[2]
CONTRACT = {
    "board",
    "design",
    "preset",
    "logic_cells",
    "dsp",
    "ram",
    "clock_mhz",
    "fmax_mhz",
    "timing_met",
    "tools",
}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """A wheel of the tracked files, unpacked far from the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    ignored = ("out", "build", "tests", "docs", "*.egg-info", "__pycache__", ".*")
    shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(*ignored))
    command = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        folder,
        folder / "source",
    ]
    subprocess.run(command, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    return folder


def test_demo_from_a_wheel_runs_through_to_a_bitstream(wheel):
    def listed(top):
        return {path.relative_to(top) for path in top.glob("*/**/*.*")}

    assert listed(wheel / "site" / "ecgate") >= {
        path for path in listed(wheel / "source") if (wheel / "site" / "ecgate" / path.parts[0]).exists()
    }
    script = "import ecgate.cli.main as m, sys; assert sys.argv.pop() in m.__file__; m.main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "demo", str(wheel / "site")],
        cwd=wheel,
        env=os.environ | {"PYTHONPATH": str(wheel / "site")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    out = wheel / "out" / "demo"
    page, report = (out / "report.html").read_text(), json.loads((out / "report.json").read_text())
    assert "synthetic" in page and "Bit-true" in page and page.count('src="data:image/png') == 4
    assert report.keys() >= CONTRACT and report["timing_met"]
    assert report["logic_cells"] <= 2400 and report["dsp"] <= 4
    assert 0 < report["cycles_per_segment"]["mean"] <= report["cycles_per_segment"]["worst"]
    assert (out / report["bitstream"]).stat().st_size > 100_000


def test_ulx3s(ecgate, tmp_path):
    config = Config(order=4, segment=32, error_bits=12, reflection_bits=12).save(tmp_path / "config.json")
    done = ecgate("build", "--board", "ulx3s", "--config", config, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["fmax_mhz"] > report["clock_mhz"] == 25 and (tmp_path / report["bitstream"]).is_file()
    assert "core.burg" in done.stdout and "Critical path" in done.stdout


class Squares(wiring.Component):
    """Multiplications in a row, then an adder of any width."""

    rx: wiring.In(1)
    tx: wiring.Out(1)
    worst_cycles = 1

    def __init__(self, multipliers, width):
        super().__init__()
        self.multipliers, self.width = multipliers, width

    def elaborate(self, platform):
        m, total = Module(), Signal(self.width)
        word = total[-16:]
        for n in range(self.multipliers):
            word = registered(m, (word * word)[8:24], f"square_{n}")
        m.d.sync += [total.eq(total + self.rx), self.tx.eq(word.xor())]
        return m


def test_a_design_that_does_not_fit_says_why(tmp_path):
    flow = Flow(Squares(9, 16), catalog.BOARDS["icebreaker"], tmp_path)
    flow.synthesise()
    with pytest.raises(FlowError, match="does not fit: it needs 9 of 8 ICESTORM_DSP"):
        flow.cells()


def test_a_design_that_misses_timing_says_why_and_leaves_no_bitstream(monkeypatch, tmp_path):
    monkeypatch.setattr(build.Target, "make", lambda self: (Squares(0, 400),) * 2)
    (tmp_path / "vf.bin").write_text("from an earlier build")
    report = build.build(build.Target("icebreaker"), tmp_path, lambda target: None)
    assert "Clocks per segment: 1 at most" in build.describe(report)  # as without a simulator
    assert not json.loads((tmp_path / "report.json").read_text())["timing_met"]
    assert not (tmp_path / "vf.bin").exists()
    with pytest.raises(FlowError, match="misses timing.*12 MHz"):
        build.require_timing(report)


@pytest.mark.parametrize(
    ("flag", "value"),
    [("--board", "arduino"), ("--design", "all"), ("--baud", "7000000"), ("--adc", "mcp3208")],
)
def test_a_wrong_choice_gets_one_line(ecgate, tmp_path, flag, value):
    done = ecgate("build", "--board", "icebreaker", flag, value, "--out", tmp_path)
    assert done.returncode == 2 and value in done.stderr and done.stderr.count("\n") == 1
