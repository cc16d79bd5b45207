"""The exported testbench notices a fault on any output port."""

import re
import subprocess

import pytest
from ecgate.api import Adc, Config, export_verilog
from ecgate.sim import verilator

EXPORTS = {
    "staged": {"design": "rhythm", "adc": Adc(360, 11, 200, offset_binary=True)},
    "channels": {"preset": "fast", "config": Config(order=4, channels=2), "axi": True},
}
FAULTS = ("inverted", "low", "high")
MAIN = """#include "Vtop.h"
double sc_time_stamp() { return 0; }
int main(int count, char** arguments) {
    VerilatedContext context;
    context.commandArgs(count, arguments);
    context.fatalOnError(false);
    Vtop top{&context};
    for (; !context.gotFinish(); top.clk = !top.clk) top.eval();
}
"""


def with_faults(verilog, outputs):
    """The core inside a module of its name, which spoils the output that the argument +fault=N selects."""
    heading = re.search(r"module dut\((.*?)\);", verilog, re.DOTALL)
    body = verilog[heading.end() :].split("endmodule")[0]
    lines = [heading[0], *re.findall(r"^  (?:input|output) .*;", body, re.MULTILINE), "integer fault;"]
    lines += ['initial if (!$value$plusargs("fault=%d", fault)) fault = -1;']
    for n, (width, name) in enumerate(outputs):
        choices = f"fault == {3 * n} ? ~{name}_ : fault == {3 * n + 1} ? 0 : fault == {3 * n + 2} ? -1"
        lines += [f"wire {width}{name}_;", f"assign {name} = {choices} : {name}_;"]
    spoiled = [name for _, name in outputs]
    ports = [f".{name}({name}{'_' * (name in spoiled)})" for name in re.findall(r"\w+", heading[1])]
    lines += [f"sound core({', '.join(ports)});", "endmodule\n"]
    return verilog.replace("module dut(", "module sound(") + "\n".join(lines)


@pytest.mark.parametrize("name", EXPORTS)
def test_it_passes_and_fails_with_any_output_inverted_or_stuck(name, tmp_path):
    verilog = export_verilog(tmp_path, name="dut", **EXPORTS[name])[0].read_text()
    top = verilog.split("module dut(")[1].split("endmodule")[0]
    outputs = re.findall(r"^  output (?:signed )?(\[.*\] )?(\w+);", top, re.MULTILINE)
    assert len(outputs) == top.count("  output ") >= 7
    # The driver gives the clock, so that one compiled program runs every fault in a fraction of a second.
    bench = (tmp_path / "dut_tb.v").read_text().replace("module dut_tb;", "module dut_tb(input clk);")
    bench = bench.replace("reg clk = 0, ", "reg ").replace("always #5 clk = !clk;", "")
    (tmp_path / "main.cpp").write_text(MAIN)
    program = verilator.build(
        bench + with_faults(verilog, outputs),
        "dut_tb",
        tmp_path / "main.cpp",
        verilator_flags=["-Wno-lint"],
        compiler_flags=["-O0" if name == "channels" else "-O1"],
    )

    def passes(*arguments):
        printed = subprocess.run([program, *arguments], cwd=tmp_path, capture_output=True, text=True).stdout
        assert "PASS" in printed or "FAIL" in printed
        return "FAIL" not in printed

    assert passes()
    faults = [(port, fault) for _, port in outputs for fault in FAULTS]
    assert [fault for n, fault in enumerate(faults) if passes(f"+fault={n}")] == []
