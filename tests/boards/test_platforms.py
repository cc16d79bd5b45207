"""Computers for which PyPI has no Verilator or cocotb."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from ecgate.boards import build
from ecgate.sim import verilator
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
WITHOUT = "import sys; sys.modules.update(verilator=None, cocotb=None, cocotb_tools=None)\n"


@pytest.mark.parametrize(
    "system, machine, left_out",
    [
        ("linux", "x86_64", set()),
        ("linux", "aarch64", {"verilator", "cocotb"}),
        ("darwin", "x86_64", {"verilator"}),
        ("darwin", "arm64", set()),
        ("win32", "AMD64", set()),
    ],
)
def test_only_what_has_a_wheel_is_required(system, machine, left_out):
    computer = {"sys_platform": system, "platform_machine": machine}
    wanted = map(Requirement, PROJECT["dependencies"])
    required = {each.name for each in wanted if not each.marker or each.marker.evaluate(computer)}
    assert {"verilator", "cocotb", "numba"} - required == left_out


def test_the_commands_load_without_them_and_simulation_says_what_it_lacks(tmp_path):
    script = WITHOUT + (
        "import ecgate.api, ecgate.monitor.web.server, ecgate.sim.regression.verification, ecgate.sim.engine.cycles\n"
        "from ecgate.cli.main import main; main()"
    )
    command = [sys.executable, "-c", script, "board", "--port", "virtual"]
    done = subprocess.run(command, env=os.environ | {"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "install Verilator 5.036" in done.stderr


@pytest.fixture
def system_verilator(tmp_path, monkeypatch):
    def install(version):
        program = tmp_path / "verilator"
        program.write_text(
            f'#!/bin/sh\n[ $1 = --version ] && echo "Verilator {version} 2025" || echo /opt/v\n'
        )
        program.chmod(0o755)
        monkeypatch.setenv("VERILATOR", str(program))
        verilator.find.cache_clear()

    yield install
    verilator.find.cache_clear()


def test_a_system_verilator_must_be_new_enough(system_verilator):
    system_verilator("5.040")
    assert (verilator.find().version, verilator.find().root) == ("5.040", Path("/opt/v"))
    system_verilator("5.006")
    with pytest.raises(verilator.NoSimulator, match="is version 5.006"):
        verilator.find()
    assert verilator.optional(lambda _: verilator.find(), "it")(build.Target("icebreaker")) is None
