import re
from pathlib import Path

import pytest
from ecgate.boards.catalog import BOARDS
from ecgate.boards.device import make_device
from ecgate.boards.flow import Flow
from ecgate.boards.program import program
from ecgate.common.errors import FlowError, InputError
from ecgate.golden.config import Config
from ecgate.golden.model import Model
from ecgate.records.synthetic import synthesize
from ecgate.sim.regression.netlist import check_netlist

MANUAL = (Path(__file__).parents[2] / "docs" / "device.md").read_text()


def device(name, **options):
    return make_device(BOARDS[name], Config(), Model.load(), **options)


@pytest.mark.parametrize("name", BOARDS)
def test_pins_exist_and_are_the_documented_ones(name):
    board, column = BOARDS[name], list(BOARDS).index(name)
    platform = board.open()
    usable = {pin for connector in platform.connectors.values() for pin in connector.mapping.values()}
    for (kind, _), resource in platform.resources.items():
        if kind in ("led", "rgb_led", "uart"):
            usable |= set(re.findall(r"\(pins(?:-n)? \w+ (\w+)\)", repr(resource)))
    pins = [pin.removeprefix("~") for pin in board.pins.values()]
    assert set(pins) <= usable and len(set(pins)) == len(pins)
    assert board.pins.keys() <= device(name).signature.members.keys()

    wiring = MANUAL[MANUAL.index("## Wiring") : MANUAL.index("### ADS1298")]
    rows = [line.split("|")[1:-1] for line in wiring.splitlines() if line.startswith("| `")]
    assert {
        row[0].strip(" `"): row[2 + column].split()[0] for row in rows if row[2 + column].strip()
    } == board.pins


@pytest.mark.parametrize(
    "options, cause",
    [({"baud": 57_600}, "twelve leads"), ({"baud": 2_700_000}, "cannot make"), ({"adc": "x"}, "ADC")],
)
def test_impossible_devices_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        device("icebreaker", **options)


def test_the_device_routes_on_the_up5k(tmp_path):
    flow = Flow(device("icebreaker"), BOARDS["icebreaker"], tmp_path)
    flow.synthesise()
    cells = flow.cells()
    assert cells["logic_cells"] <= 0.9 * cells["logic_cells_available"]
    assert flow.route()["fmax_mhz"] >= flow.clock_mhz
    assert flow.pack().stat().st_size > 100_000


def test_the_netlist_equals_the_fixed_model():
    verdict = check_netlist(synthesize([("sinus", 2), ("vf", 1)]).signal, Config(), Model.load())
    assert verdict.mismatch == "" and verdict.words > 5 * 7


@pytest.fixture
def bitstream(tmp_path, monkeypatch):
    """Also hides every real programmer."""
    monkeypatch.setenv("PATH", str(tmp_path))
    for variable in ("ICEPROG", "DFU_UTIL", "DFU_SUFFIX", "OPENFPGALOADER"):
        monkeypatch.delenv(variable, raising=False)
    (tmp_path / "device.bit").write_text("bits\n")
    return tmp_path / "device.bit"


def stand_in(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


@pytest.mark.parametrize("name", BOARDS)
def test_a_missing_programmer_is_named(name, bitstream):
    with pytest.raises(FlowError, match=f"install {re.escape(BOARDS[name].install)}"):
        program(BOARDS[name], bitstream)


def test_the_programmer_gets_a_prepared_copy(bitstream, capsys):
    stand_in(bitstream.with_name("dfu-suffix"), 'echo suffix >> "$6"')
    stand_in(bitstream.with_name("dfu-util"), 'echo $1 $2 $3; while read line; do echo $line; done < "$4"')
    program(BOARDS["orangecrab"], bitstream)
    assert capsys.readouterr().err.split() == ["-a", "0", "-D", "bits", "suffix"]
    assert bitstream.read_text() == "bits\n"


def test_a_failing_programmer_fails(bitstream):
    stand_in(bitstream.with_name("iceprog"), "exit 2")
    with pytest.raises(FlowError, match="could not program"):
        program(BOARDS["icebreaker"], bitstream)
