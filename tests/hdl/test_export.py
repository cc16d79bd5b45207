import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from ecgate.api import Adc, Config, InputError, Model, export_verilog
from ecgate.boards.tools import run_tool
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import rounds
from ecgate.golden.formats import encode_samples
from ecgate.hdl.export.job import Export, save
from ecgate.hdl.export.memories import memories
from ecgate.hdl.registers import registers
from ecgate.sim import verilator
from ecgate.sim.bench import run_cocotb

SHORT = Config(order=4, segment=32)
icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"design": "rhythm", "axi": True, "bus": "wishbone", "readmemh": True},
        {"preset": "fast", "config": Config(channels=3), "bus": "axi-lite"},
        {"block": "burg"},
        {"config": SHORT, "adc": Adc(128, 24, 20_000, clip_ms=40)},
    ],
)
def test_lint_is_clean_and_every_register_has_a_name(tmp_path, options):
    verilog = export_verilog(tmp_path, **options)[0]
    assert "%Warning" not in verilator.lint(verilog, "-Wall")
    text = verilog.read_text()
    clocked = re.findall(r"^ +\\?(\S+?) *(?:\[.*\] *)?<= ", text, re.MULTILINE)
    assert len(clocked) > 20 and [name for name in clocked if re.match(r"\$|_\d+_$|fsm_", name)] == []
    states = {name for name in clocked if name.endswith("_state")}
    assert "burg_state" in states and all(f"{name}_name = {name} == 0 ? " in text for name in states)


@pytest.mark.parametrize("options", [{"design": "rhythm", "bus": "axi-lite"}, {"preset": "fast"}])
def test_the_same_inputs_give_the_same_bytes(ecgate, tmp_path, options):
    export_verilog(tmp_path / "1", **options)
    flags = (f"--{name}={value}" for name, value in options.items())
    done = ecgate("verilog", *flags, "--out", tmp_path / "2", env=os.environ | {"PYTHONHASHSEED": "2"})
    assert done.returncode == 0, done.stderr
    first, second = ({path.name: path.read_text() for path in (tmp_path / seed).iterdir()} for seed in "12")
    assert first == second and len(first) >= 7
    assert not any(str(Path(__file__).parents[2]) in text for text in first.values())


def test_the_datasheet_lists_every_port_and_register(tmp_path):
    verilog, datasheet, *_ = (path.read_text() for path in export_verilog(tmp_path, design="rhythm"))
    ports = verilog.split("module ecgate_rhythm(")[1].split(")")[0].replace(",", " ").split()
    assert {"clk", "rst", "sample_data", "result_data", "shock"} <= set(ports)
    assert all(f"| `{name}` |" in datasheet for name in (*ports, *DESIGNS["rhythm"].table.dtype().names))
    assert "ecgate_rhythm_weights.hex" in datasheet and (tmp_path / "ecgate_rhythm_weights.hex").is_file()
    assert "An iCE40 cannot hold these contents" in datasheet
    constrained = re.findall(r"get_ports \{?([^}\n]*)[]}]", (tmp_path / "ecgate_rhythm.sdc").read_text())
    assert set(" ".join(constrained).replace("[*]", "").split()) == set(ports)


@pytest.mark.parametrize("design", DESIGNS)
def test_every_register_has_a_unit_and_a_meaning_in_the_users_words(design):
    table = DESIGNS[design].table
    listed = registers(table, DESIGNS[design].words(Model.load(), Config()), Config())
    assert tuple(each.name for each in listed) == table.dtype().names
    assert all(each.unit and each.meaning and "`" not in each.meaning for each in listed)


def test_two_cores_live_in_one_design(tmp_path):
    texts = [
        export_verilog(tmp_path, name=n, config=c)[0].read_text() for n, c in (("a", SHORT), ("b", Config()))
    ]
    both = "module both(input clk); a first(.clk(clk)); b second(.clk(clk)); endmodule\n"
    (tmp_path / "both.v").write_text("".join(texts) + both)
    assert "%" not in verilator.lint(tmp_path / "both.v", "-Wno-PINMISSING", "--top-module", "both")


@icarus
@pytest.mark.parametrize("options", [{}, {"bus": "wishbone", "readmemh": True}, {"bus": "axi-lite"}], ids=str)
def test_the_testbench_passes_under_fusesoc_and_fails_on_a_wrong_vector(tmp_path, ecg, options):
    save(Export(config=SHORT, name="little", **options).files(ecg[: 2 * 64]), tmp_path / "ip", [])
    command = [
        sys.executable,
        "-m",
        "fusesoc.main",
        "--cores-root",
        "ip",
        "run",
        "--target",
        "sim",
        "ecgate:cores:little",
    ]
    settings = os.environ | {
        name: str(tmp_path) for name in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME")
    }
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert done.returncode == 0 and "PASS" in done.stdout, done.stdout + done.stderr

    words = (tmp_path / "ip" / "little_results.hex").read_text().split()
    words[3] = f"{int(words[3], 16) ^ 1:04x}"
    (tmp_path / "ip" / "little_results.hex").write_text("\n".join(words))
    script = "iverilog -o tb little_tb.v little.v && vvp tb"
    done = subprocess.run(script, shell=True, cwd=tmp_path / "ip", capture_output=True, text=True)
    assert done.returncode != 0 and "FAIL: word 3" in done.stdout


def test_axi_streams(tmp_path, ecg):
    verilog = export_verilog(tmp_path, config=SHORT, axi=True)[0].read_text()
    codes, classic = encode_samples(ecg[: 4 * 64])[0], Model.load("classic")
    job = {
        "table": DESIGNS["vf"].words(classic, SHORT),
        "samples": codes.tolist(),
        "packets": [packet.tolist() for packet in rounds(codes, DESIGNS["vf"], SHORT, classic)],
    }
    (tmp_path / "job.json").write_text(json.dumps(job))
    run_cocotb(verilog, "ecgate_vf", Path(__file__).with_name("axi_bench.py"), tmp_path)
    assert "PASS=1" in (tmp_path / "cocotb.log").read_text()


@pytest.mark.parametrize("name", ["2fast", "a b", "../up", "module"])
def test_a_name_that_verilog_cannot_take_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="cannot name a Verilog module"):
        export_verilog(tmp_path, name=name, config=SHORT)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"bus": "apb"}, "no bus 'apb'; choose wishbone or axi-lite"),
        ({"bus": "wishbone", "block": "burg"}, "drop --bus"),
        ({"leads": 4}, "1 to 3 leads"),
        ({"leads": 2}, "drop --leads"),
        ({"clock_mhz": 0.001}, "keeps up with real time from"),
        ({"clock_mhz": float("nan")}, "--clock nan"),
    ],
)
def test_a_wrong_choice_is_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        export_verilog(tmp_path, config=SHORT, **options)
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_overwritten(tmp_path):
    config = SHORT.save(tmp_path / "ecgate_vf.md")
    with pytest.raises(InputError, match="is an input"):
        export_verilog(tmp_path, config=config)
    assert Config.load(config) == SHORT


def test_plain_yosys_keeps_every_bit_of_the_program(tmp_path):
    """It loses some where a block RAM is only partly defined."""
    export_verilog(tmp_path, design="rhythm", model="rules", spram=True)  # the one that fits an iCE40
    script = "read_verilog ecgate_rhythm.v; synth_ice40 -dsp -spram -top ecgate_rhythm -run :map_ffram"
    script += "; blackbox =A:whitebox; write_json ram.json"
    run_tool("yosys", ["-q", "-p", script], tmp_path)
    cells = json.loads((tmp_path / "ram.json").read_text())["modules"]["ecgate_rhythm"]["cells"]
    kinds = [cell["type"][:6] for cell in cells.values()]
    assert kinds.count("SB_SPR") == 2 and 20 < kinds.count("SB_RAM") <= 30
    assert "cannot hold" not in (tmp_path / "ecgate_rhythm.md").read_text()
    rows = [
        bits[start : start + 16]
        for cell in cells.values()
        for name, bits in cell["parameters"].items()
        if name.startswith("INIT_") and cell["type"].startswith("SB_RAM")
        for start in range(0, 256, 16)
    ]
    assert sum("1" in row for row in rows) > 2000
    assert [row for row in rows if "x" in row and set(row) != {"x"}] == []


def test_yosys_maps_every_memory_to_block_ram_for_xilinx_and_gowin(tmp_path):
    verilog, datasheet, *_ = (path.read_text() for path in export_verilog(tmp_path, readmemh=True))
    files = re.findall(r'\$readmemh\("(.*)"', verilog)
    assert len(files) >= 3 and all(f"`{file}`" in datasheet for file in files) and "] = 32'" not in verilog
    script = "read_verilog ecgate_vf.v; design -save source"
    for family in ("xilinx", "gowin"):
        script += f"; design -load source; synth_{family} -top ecgate_vf -run :map_ffram"
    run_tool("yosys", ["-q", "-l", "log", "-p", script], tmp_path)
    log = (tmp_path / "log").read_text()
    for kind in ("XILINX_BLOCKRAM", "GOWIN_(SP|DP|SDP)_"):
        assert len(re.findall(rf"^mapping memory \S+ via \$__{kind}", log, re.MULTILINE)) == len(
            memories(verilog)
        )
