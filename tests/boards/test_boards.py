import json
import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring
from ecgate.boards.build import Target, build
from ecgate.boards.catalog import BOARDS
from ecgate.boards.device import make_device
from ecgate.boards.flow import Flow
from ecgate.boards.program import program
from ecgate.common.errors import FlowError, InputError
from ecgate.golden.config import Config
from ecgate.golden.device.acquisition import find_converter
from ecgate.golden.device.flash import FLASH_OFFSET, PROGRAM_OFFSET, package
from ecgate.golden.model import Model
from ecgate.golden.network.settings import pack
from ecgate.hdl.device.device import LOWEST_CLOCK_HZ, Device
from ecgate.records.synthetic import synthesize
from ecgate.sim.regression.netlist import check_netlist
from ecgate.sim.regression.network import unusual

MANUAL = (Path(__file__).parents[2] / "docs" / "device.md").read_text()


def device(name, **options):
    return make_device(BOARDS[name], Config(), Model.load(), **options)


@pytest.mark.parametrize("name", BOARDS)
def test_pins_exist_and_are_the_documented_ones(name):
    board, column = BOARDS[name], list(BOARDS).index(name)
    platform = board.open()
    usable = {pin for connector in platform.connectors.values() for pin in connector.mapping.values()}
    for (kind, _), resource in platform.resources.items():
        if kind in ("led", "rgb_led", "uart", "spi_flash_1x"):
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
    report = build(Target("icebreaker", "device"), tmp_path, lambda target: None)
    assert report["logic_cells"] <= 0.95 * report["logic_cells_available"] and report["timing_met"]
    written, packed = ((tmp_path / name).read_bytes() for name in ("device.bin", "work/top.bin"))
    assert len(packed) > 100_000 and written.startswith(packed)
    assert written[FLASH_OFFSET:].startswith(package(Model.load().networks))
    assert len(written) == PROGRAM_OFFSET + 4 * report["program"]["used"] + 8
    assert report["program"]["used"] <= 2 / 3 * report["program"]["capacity"]


def test_a_clock_or_a_number_of_leads_beyond_the_device_is_refused():
    converter = find_converter("ads1298")
    with pytest.raises(InputError, match="faster --clock"):
        Device(Config(), Model.load(), converter, LOWEST_CLOCK_HZ, large_memory=True)
    with pytest.raises(InputError, match="this device analyses 1"):
        make_device(BOARDS["icebreaker"], Config(leads=2), Model.load("rules"))


def test_the_netlist_equals_the_fixed_model():
    networks = unusual()  # few weights, so the flash is soon read
    codes = networks.beat[-1].codes
    codes[0] = 0  # no say on what is a beat, so that there are some
    layers = (*networks.beat[:-1], networks.beat[-1].replace(weights=pack(codes)))
    model = Model.load().replace(networks=networks.replace(beat=layers))
    leads = synthesize([("sinus", 2), ("vf", 1)]).leads
    verdict = check_netlist(np.column_stack([leads["II"], leads["V1"]]), Config(), model)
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


@pytest.mark.parametrize(
    "script, good",
    [
        ("echo Download done.; echo unable to read DFU status after completion >&2", True),
        ("echo unable to read DFU status after completion >&2", False),
        ("echo No DFU capable USB device available >&2", False),
    ],
)
def test_the_orangecrabs_bootloader_may_leave_early(script, good, bitstream):
    stand_in(bitstream.with_name("dfu-suffix"), "")
    stand_in(bitstream.with_name("dfu-util"), f"{script}; exit 74")
    with nullcontext() if good else pytest.raises(FlowError, match="hold the button"):
        program(BOARDS["orangecrab"], bitstream)


def test_the_ulx3s_gets_a_bit_file_whose_chip_the_programmer_checks(bitstream, capsys):
    stand_in(bitstream.with_name("openFPGALoader"), 'echo $3 ${4##*.} $#; read line < "$4"; echo $line')
    program(BOARDS["ulx3s"], bitstream)
    assert capsys.readouterr().err.split() == ["-f", "bit", "4", "bits"]


def test_an_image_for_another_size_names_the_right_one(bitstream):
    refusal = (
        "mismatch between target's idcode and bitstream idcode\n\tbitstream has 0x41111043 hardware requires"
    )
    stand_in(bitstream.with_name("openFPGALoader"), f'echo "{refusal} 0x41113043"; exit 1')
    with pytest.raises(FlowError, match="was not written; build it with --fpga 85F"):
        program(BOARDS["ulx3s"], bitstream)


def test_the_upduinos_led_has_a_limited_current(tmp_path):
    class Lamp(wiring.Component):
        rx: wiring.In(1)
        shock: wiring.Out(1)

        def elaborate(self, platform):
            m = Module()
            m.d.sync += self.shock.eq(self.shock ^ self.rx)
            return m

    flow = Flow(Lamp(), BOARDS["upduino_v3"], tmp_path)
    flow.synthesise()
    flow.route()  # which refuses a driver on any other pins
    cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()
    (driver,) = (cell for cell in cells if cell["type"] == "SB_RGBA_DRV")
    assert {value.strip() for value in driver["parameters"].values()} == {"0b1", "0b000001"}
    assert [driver["connections"][f"RGB{n}PWM"] == ["0"] for n in range(3)] == [True, True, False]
    assert sum(cell["type"].endswith("_IO") for cell in cells) == 2  # the clock and rx


def test_a_failing_programmer_fails(bitstream):
    stand_in(bitstream.with_name("iceprog"), "exit 2")
    with pytest.raises(FlowError, match="could not program"):
        program(BOARDS["icebreaker"], bitstream)
