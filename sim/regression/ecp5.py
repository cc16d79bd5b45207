"""Verilog models of the ECP5's multiplier and block RAM, for which Yosys has none.

They cover the modes that Yosys maps to: no registers in the multiplier, and none behind the RAM, whose
reset is synchronous or unused.
"""


def _bus(name: str, bits: int) -> str:
    return "{" + ", ".join(f"{name}{n}" for n in reversed(range(bits))) + "}"


def _pins(direction: str, **buses: int) -> str:
    return ", ".join(f"{direction} {name}{n}" for name, bits in buses.items() for n in range(bits))


_MULTIPLIER = f"""
module MULT18X18D({_pins("input", A=18, B=18, C=18)},
    input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, {_pins("output", P=36)});
  wire [35:0] a = {{{{18{{SIGNEDA & A17}}}}, {_bus("A", 18)}}}, b = {{{{18{{SIGNEDB & B17}}}}, {_bus("B", 18)}}};
  assign {_bus("P", 36)} = a * b;
endmodule
"""

_ROWS = [f"INITVAL_{row:02X}" for row in range(64)]


def _ram_port(port: str, other: str) -> str:
    """A 36-bit port has the data pins of both. From 18 bits on, the lowest address pins enable the 9-bit bytes."""
    return f"""
  localparam WIDTH_{port} = DATA_WIDTH_{port};
  wire [13:0] address_{port} = {_bus(f"AD{port}", 14)};
  wire [35:0] in_{port} = {{{_bus(f"DI{other}", 18)}, {_bus(f"DI{port}", 18)}}};
  wire [14:0] first_{port} = first_bit(WIDTH_{port}, address_{port});
  reg [35:0] out_{port} = 0;
  always @(posedge CLK{port}) begin : port_{port}
    integer n;
    reg [35:0] old, changed;
    old = words[first_{port} / 36];
    changed = old;
    for (n = 0; n < WIDTH_{port}; n = n + 1)
      if (WIDTH_{port} < 18 || address_{port}[n / 9]) changed[first_{port} % 36 + n] = in_{port}[n];
    if (CE{port} && WE{port}) words[first_{port} / 36] <= changed;
    if (RST{port}) out_{port} <= 0;
    else if (CE{port} && !(WE{port} && WRITEMODE_{port} == "NORMAL"))
      out_{port} <= (WE{port} && WRITEMODE_{port} == "WRITETHROUGH" ? changed : old) >> first_{port} % 36;
  end
"""


_RAM = f"""
module DP16KD({_pins("input", DIA=18, DIB=18, ADA=14, ADB=14, CSA=3, CSB=3)},
    input CLKA, CEA, OCEA, WEA, RSTA, CLKB, CEB, OCEB, WEB, RSTB, {_pins("output", DOA=18, DOB=18)});
  parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18;
  parameter WRITEMODE_A = "NORMAL", WRITEMODE_B = "NORMAL", REGMODE_A = "NOREG", REGMODE_B = "NOREG";
  parameter RESETMODE = "SYNC", ASYNC_RESET_RELEASE = "SYNC", GSR = "AUTO";
  parameter CSDECODE_A = "0b000", CSDECODE_B = "0b000", CLKAMUX = "CLKA", CLKBMUX = "CLKB";
  parameter [319:0] {", ".join(f"{row} = 0" for row in _ROWS)};

  // The first contents spend 20 bits on each 18.
  localparam [64 * 320 - 1:0] CONTENTS = {{{", ".join(reversed(_ROWS))}}};
  reg [35:0] words[0:511];
  integer word;
  initial begin
    if (REGMODE_A != "NOREG" || REGMODE_B != "NOREG" || CLKAMUX != "CLKA" || CLKBMUX != "CLKB")
      $fatal(1, "this mode of DP16KD has no model");
    for (word = 0; word < 512; word = word + 1) words[word] = {{CONTENTS[40 * word + 20+:18], CONTENTS[40 * word+:18]}};
  end

  // Ports of up to 4 bits skip every ninth bit.
  function [14:0] first_bit(input integer width, input [13:0] address);
    first_bit = width >= 9 ? address / (width / 9 * 8) * width : address / 8 * 9 + address % 8 / width * width;
  endfunction
{_ram_port("A", "B")}{_ram_port("B", "A")}
  assign {{{_bus("DOB", 18)}, {_bus("DOA", 18)}}} = WIDTH_B == 36 ? out_B : {{out_B[17:0], out_A[17:0]}};
endmodule
"""

MODELS = _MULTIPLIER + _RAM
