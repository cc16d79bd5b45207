"""The tables of ANSI/AAMI EC57, with the counts of WFDB's bxb, rxr and epicmp."""
