"""A core for another project: the files of `ecgate verilog`."""
