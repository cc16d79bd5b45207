// {{ name }}: the {{ export.design }} core of ecgate {{ version }}, preset {{ export.preset }}. See {{ name }}.md.
// Generated code. For research and prototypes; not a medical device.
// SPDX-License-Identifier: BSD-2-Clause
`ifdef VERILATOR
`verilator_config
lint_off -rule PINMISSING -file "*" -match "*'idle'*"
`verilog
`endif
