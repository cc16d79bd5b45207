"""A core behind a bus. tests/hdl/test_examples.py runs the rhythm design with its driver on a real CPU."""

import itertools
import shutil
import subprocess

import pytest
from ecgate.api import Config, Model, export_verilog
from ecgate.golden.designs import DESIGNS
from ecgate.hdl.bus.map import TABLE_OFFSET, RegisterMap
from ecgate.sim.bus.check import BusCheck

SHORT = Config(order=4, segment=32)
RHYTHM = RegisterMap.of(DESIGNS["rhythm"], Config(), Model.load(), 24)


@pytest.mark.parametrize("bus, preset, channels", [("wishbone", "small", 1), ("axi-lite", "fast", 5)])
def test_the_regression_passes(bus, preset, channels, ecg, tmp_path):
    check = BusCheck(bus, DESIGNS["vf"], preset, SHORT.replace(channels=channels), Model.load())
    verdict = check(ecg[2900:3200], tmp_path)
    assert (verdict.mismatch, verdict.cases) == ("", 8)


def test_no_two_registers_or_fields_overlap():
    offsets = [each.offset for each in RHYTHM.registers]
    table = range(TABLE_OFFSET, TABLE_OFFSET + 4 * len(RHYTHM.table_words))
    assert len(set(offsets)) == len(offsets) and not set(offsets) & set(table)
    for register in RHYTHM.registers:
        assert register.mask < 1 << 32
        assert not any(a.mask & b.mask for a, b in itertools.combinations(register.fields, 2))


def test_released_registers_keep_their_places():
    offsets = {each.name: each.offset for each in RHYTHM.registers}
    released = dict(identity=0, version=4, features=8, layout=0xC, control=0x10, restart=0x14, state=0x18)
    released |= dict(irq_pending=0x20, irq_enable=0x24, seconds=0x30, alarms=0x34, sample=0x50, result=0x54)
    assert offsets.items() >= (released | dict(status=0x80, score=0x84, rate=0x98, weights=0x7FC)).items()
    assert [RHYTHM["irq_enable"][name].lowest for name in ("second", "sample_lost", "shock", "af")] == [
        0,
        6,
        16,
        21,
    ]


@pytest.mark.skipif(not (shutil.which("cc") and shutil.which("c++")), reason="needs C and C++ compilers")
def test_the_header_is_plain_c99_and_cpp(tmp_path):
    export_verilog(tmp_path, config=SHORT, bus="wishbone", name="Lead_2")
    (tmp_path / "main.c").write_text('#include "Lead_2.h"\nint main(void) { return lead_2_probe(0); }\n')
    for compiler in ("cc -std=c99", "c++ -x c++"):
        strict = "-pedantic -Wall -Wextra -Wconversion -Werror -fsyntax-only main.c"
        subprocess.run(f"{compiler} {strict}".split(), cwd=tmp_path, check=True)
