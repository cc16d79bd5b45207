"""A core from `ecgate verilog --bus wishbone` in a LiteX design. Copy this file, and call `add_ecgate`."""

from pathlib import Path

from litex.gen import LiteXModule
from litex.soc.integration.soc import SoC, SoCRegion
from litex.soc.interconnect import stream, wishbone
from litex.soc.interconnect.csr_eventmanager import EventManager, EventSourceLevel
from migen import ClockSignal, Instance, ResetSignal, Signal


class Ecgate(LiteXModule):
    """An ADC can give its samples to `sink`."""

    def __init__(self, module: str, sample_bits: int = 24) -> None:
        self.bus = bus = wishbone.Interface(data_width=32)
        self.sink = sink = stream.Endpoint([("data", sample_bits)])
        self.ev = EventManager()
        self.ev.irq_line = EventSourceLevel(name="core")
        self.ev.finalize()
        ack = Signal(name="ecgate_ack")
        self.comb += bus.ack.eq(ack | bus.err)  # VexRiscv ends a cycle only on ACK
        self.specials += Instance(
            module,
            i_clk=ClockSignal(),
            i_rst=ResetSignal(),
            i_wb_cyc=bus.cyc,
            i_wb_stb=bus.stb,
            i_wb_we=bus.we,
            i_wb_adr=bus.adr[:9],
            i_wb_sel=bus.sel,
            i_wb_dat_w=bus.dat_w,
            o_wb_dat_r=bus.dat_r,
            o_wb_ack=ack,
            o_wb_err=bus.err,
            o_irq=self.ev.irq_line.trigger,
            i_sample_data=sink.data,
            i_sample_valid=sink.valid,
            o_sample_ready=sink.ready,
        )


def add_ecgate(soc: SoC, verilog: Path, sample_bits: int = 24) -> None:
    """The firmware then finds `ECGATE_BASE` in mem.h and `ECGATE_INTERRUPT` in soc.h."""
    soc.ecgate = Ecgate(verilog.stem, sample_bits)
    soc.platform.add_source(str(verilog))
    soc.bus.add_slave("ecgate", soc.ecgate.bus, SoCRegion(size=2048, cached=False))
    soc.irq.add("ecgate")
