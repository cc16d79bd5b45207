import csv
import json
import os
import subprocess

import pytest


@pytest.fixture(scope="module")
def run(ngspice, ecgate, tmp_path_factory):
    out = tmp_path_factory.mktemp("frontend")
    done = ecgate("frontend", "--json", "--boards", 10, "--out", out)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), out


def test_twelve_lead(run):
    found = run[0]["twelve_lead"]
    assert [found["gain"], found["lowpass_hz"]] == pytest.approx([1000, 159], rel=0.01)
    assert found["drive_corner_hz"] == pytest.approx(8700, rel=0.03)
    assert found["cmrr_with_drive_db"] - found["cmrr_without_drive_db"] == pytest.approx(26, abs=1)
    assert found["saturation_offset_mv"] > 300 and found["published_saturation_offset_mv"] < 2
    assert found["drive_phase_margin_deg"] > 45


def test_af_alarm(run):
    found = run[0]["af_alarm"]
    assert [found["gain"], found["lowpass_hz"], found["highpass_hz"]] == pytest.approx(
        [2000, 2.92, 1.67], rel=0.01
    )
    led = {tone["hz"]: tone["led"] for tone in found["tones"]}
    assert (led[1.0], led[2.3], found["tones_agree"]) == (False, True, True)
    assert found["drive_phase_margin_deg"] > 45 and found["published_drive_phase_margin_deg"] < 0


@pytest.mark.parametrize("name", ["twelve_lead", "af_alarm"])
def test_files(run, name):
    out = run[1]
    done = subprocess.run(["ngspice", "-b", out / f"{name}.cir"], capture_output=True, text=True)
    assert done.returncode == 0 and "vm(out_ii)" in done.stdout
    rows = list(csv.DictReader((out / f"{name}_parts.csv").read_text().splitlines()))
    netlist = (out / f"{name}.cir").read_text()
    board = netlist[netlist.index("Ccable_rl") :].splitlines()[1:]
    parts = [line.split()[0] for line in board if line.startswith(tuple("RCXD"))]
    assert sorted(each for row in rows for each in row["names"].split()) == sorted(parts)
    assert (out / "frontend.png").read_bytes().startswith(b"\x89PNG")


def test_without_ngspice(ecgate, tmp_path):
    done = ecgate("frontend", env=os.environ | {"PATH": str(tmp_path)}, cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "apt install ngspice" in done.stderr
    assert not list(tmp_path.iterdir())
