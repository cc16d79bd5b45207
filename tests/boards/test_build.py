import json
import logging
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
from ecgate.boards.report.page import write_report
from ecgate.cli.main import main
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
    assert "<code>vf</code> core on" in page and "V beats" not in page and (out / "build.html").is_file()
    assert report.keys() >= CONTRACT and report["timing_met"]
    assert report["logic_cells"] <= 2400 and report["dsp"] <= 4
    assert 0 < report["cycles_per_segment"]["mean"] <= report["cycles_per_segment"]["worst"] <= 20_000
    assert (out / report["bitstream"]).stat().st_size > 100_000


def test_ulx3s(ecgate, tmp_path):
    config = Config(order=4, segment=32, error_bits=12, reflection_bits=12).save(tmp_path / "config.json")
    earlier = {"board": "icebreaker", "logic_cells": 1, "fmax_mhz": 1.0, "blocks": {"gone": {"luts": 7}}}
    (tmp_path / "report.json").write_text(json.dumps(earlier))
    options = ("--clock", "40", "--fpga", "12f", "--revision", "3.1", "--against", tmp_path / "report.json")
    done = ecgate("build", "--board", "ulx3s", "--config", config, *options, "--out", tmp_path)
    assert done.returncode == 0 and "Unused" not in done.stderr, done.stderr
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["fmax_mhz"] > report["clock_mhz"] == 40 and (tmp_path / report["bitstream"]).is_file()
    assert "core.burg" in done.stdout and "Critical path" in done.stdout
    assert b"LFE5U-12F" in (tmp_path / report["bitstream"]).read_bytes()[:100]
    assert {"signal": "wifi_gpio0 of v3.1", "pin": "F1", "use": "held high"} in report["pins"]
    assert 'LOCATE COMP "high_F1_0__io" SITE "F1"' in (tmp_path / "work" / "top.lpf").read_text()

    # Our own timing analysis agrees with nextpnr's.
    paths, page = report["worst_paths"], (tmp_path / "report.html").read_text()
    slacks = [path["slack_ns"] for path in paths]
    assert (
        len(paths) == 10
        and slacks == sorted(slacks)
        and slacks[0] == pytest.approx(report["slack_ns"], abs=0.03)
    )
    assert all(path[end] in page and "TRELLIS" not in path[end] for path in paths for end in ("from", "to"))
    assert report["floorplan"].keys() >= {"core.burg", "core.sequencer"}
    assert all(f'id="{part}"' in page for part in ("changes", "resources", "slack", "floorplan", "pins"))
    assert "gone: LUTs" in done.stdout and "gone: LUTs" in page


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
    assert (
        report["slack_ns"] < 0
        and "Timing missed" in write_report(tmp_path / "report.html", report).read_text()
    )
    with pytest.raises(FlowError, match="misses timing.*12 MHz"):
        build.require_timing(report)


@pytest.mark.parametrize(
    "choice",
    [
        *(
            "--board arduino",
            "--design all",
            "--baud 7000000",
            "--adc mcp3208",
            "--fpga 85F",
            "--revision 3.1",
        ),
        *("--clock fast", "--clock 5", "--clock nan", "--against missing.json", "--against list.json"),
    ],
)
def test_a_wrong_choice_gets_one_line(choice, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("list.json").write_text("[1]")
    for setting in ("handlers", "propagate", "level"):  # which `main` changes
        monkeypatch.setattr(log := logging.getLogger("ecgate"), setting, getattr(log, setting))
    monkeypatch.setattr(sys, "argv", ["ecgate", "build", "--board", "icebreaker", *choice.split()])
    with pytest.raises(SystemExit, match="2"):
        main()
    error = capsys.readouterr().err
    assert choice.split()[1] in error and error.count("\n") == 1
