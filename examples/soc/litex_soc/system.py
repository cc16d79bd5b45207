"""The smallest LiteX design around `add_ecgate`: a CPU, one memory, a UART and a timer."""

import logging
from pathlib import Path

from litex.build.generic_platform import GenericPlatform, Pins, Subsignal
from litex.build.io import CRG
from litex.soc.integration import export
from litex.soc.integration.soc_core import SoCCore
from tools import MEMORY_BYTES

from .peripheral import add_ecgate

_PINS = [("clk", 0, Pins(1)), ("serial", 0, Subsignal("tx", Pins(1)), Subsignal("rx", Pins(1)))]


def generate(core: Path, firmware: list[int], clock_hz: int, baud: int, out: Path) -> Path:
    """Writes the Verilog and `litex.h`, and gives the former."""
    logging.disable(logging.INFO)
    platform = GenericPlatform("", _PINS, name="litex_soc")
    soc = SoCCore(
        platform,
        clock_hz,
        cpu_type="vexriscv",
        integrated_rom_size=MEMORY_BYTES,
        integrated_rom_mode="rwx",
        integrated_sram_size=0,
        uart_baudrate=baud,
        timer_uptime=True,
    )
    soc.crg = CRG(platform.request("clk"))
    platform.lookup_request("serial").tx.name_override = "tx"
    soc.rom.mem.init = firmware
    add_ecgate(soc, core)
    soc.finalize()

    headers = export.get_soc_header(soc.constants), export.get_mem_header(soc.mem_regions)
    registers = export.get_csr_header(soc.csr_regions, soc.constants, with_access_functions=False)
    (out / "litex.h").write_text("".join([*headers, registers]))
    verilog = platform.get_verilog(soc, name=platform.name, regular_comb=False)
    for name, text in {"litex_soc.v": verilog.main_source, **verilog.data_files}.items():
        (out / name).write_text(text)
    return out / "litex_soc.v"
