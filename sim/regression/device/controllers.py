"""Each converter's controller alone under cocotb, against the timing in its chip's datasheet."""

import tempfile
from pathlib import Path

from amaranth import Module
from amaranth.lib.wiring import Component, Out

from ....golden.device.acquisition import CONVERTERS, ELECTRODES
from ....hdl.device.device import CONTROLLERS
from ....hdl.device.spi import forward_pins, reading
from ....hdl.verilog import convert
from ...bench import run_cocotb
from .cases import case


class _Flat(Component):
    """A controller whose readings stay on plain ports, with a pulse on `taken` for each."""

    def __init__(self, name: str, clock_hz: float) -> None:
        self._adc = CONTROLLERS[name](CONVERTERS[name], clock_hz)
        self._fields = {field: Out(shape) for field, shape in reading(CONVERTERS[name]).members.items()}
        self._pins = self._adc.PINS | {"fault": Out(1), "electrodes_off": Out(len(ELECTRODES))}
        super().__init__(self._pins | self._fields | {"taken": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.adc = adc = self._adc
        forward_pins(m, self, adc, self._pins)
        m.d.comb += adc.o.ready.eq(~self.taken)
        m.d.sync += self.taken.eq(adc.o.valid & adc.o.ready)
        m.d.sync += [getattr(self, field).eq(adc.o.payload[field]) for field in self._fields]
        return m


# At 2 MHz the ADS1298's margins are smallest, and its second of waiting takes the fewest clocks.
@case(ads1298=("ads1298", 2e6), mcp3208=("mcp3208", 48e6))
def the_chips_rules(name: str, clock_hz: float) -> None:
    verilog, bench = convert(_Flat(name, clock_hz), "controller"), f"{__package__}.bench"
    with tempfile.TemporaryDirectory() as scratch:
        environment = {"CLOCK_HZ": str(clock_hz), "COCOTB_TEST_FILTER": name}
        run_cocotb(verilog, "controller", bench, Path(scratch), environment=environment)
