"""The regression: the Verilog against the fixed model."""
