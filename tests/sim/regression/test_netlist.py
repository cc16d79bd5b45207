from dataclasses import replace

from ecgate.golden.config import Config
from ecgate.golden.model import Model
from ecgate.sim.regression.netlist import as_netlist
from ecgate.sim.regression.subjects import block_subject
from ecgate.sim.regression.verify import cases, check


def test_the_fast_codebook_as_ecp5_cells_equals_the_model(ecg, tmp_path):
    """It has a multiplier, and a RAM with first contents that is also written."""
    subject = block_subject("codebook", Config(), Model.load(), "fast")
    subject = replace(subject, dut=as_netlist(subject.dut, ecp5_cells=True))
    assert all(f"\n  {cell} " in subject.dut.verilog for cell in ("MULT18X18D", "DP16KD"))
    assert check(subject, cases(subject, ecg[:500], Config(), Model.load(), 1), tmp_path).mismatch == ""
