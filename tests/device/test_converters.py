from pathlib import Path

import pytest
from amaranth import Module
from amaranth.lib.wiring import Component, Out
from ecgate.golden.device.acquisition import CONVERTERS
from ecgate.hdl.device.device import CONTROLLERS
from ecgate.hdl.device.spi import forward_pins, reading
from ecgate.hdl.verilog import convert
from ecgate.sim.bench import run_cocotb


class Flat(Component):
    """A controller whose readings stay on plain ports, with a pulse on `taken` for each."""

    def __init__(self, name, clock_hz):
        self.adc = CONTROLLERS[name](CONVERTERS[name], clock_hz)
        self.fields = {field: Out(shape) for field, shape in reading(CONVERTERS[name]).members.items()}
        self.pins = self.adc.PINS | {"fault": Out(1), "electrodes_off": Out(9)}
        super().__init__(self.pins | self.fields | {"taken": Out(1)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.adc = adc = self.adc
        forward_pins(m, self, adc, self.pins)
        m.d.comb += adc.o.ready.eq(~self.taken)
        m.d.sync += self.taken.eq(adc.o.valid & adc.o.ready)
        m.d.sync += [getattr(self, field).eq(adc.o.payload[field]) for field in self.fields]
        return m


# At 2 MHz the ADS1298's margins are smallest, and its second of waiting takes the fewest clocks.
@pytest.mark.parametrize("name, clock_hz", [("ads1298", 2e6), ("mcp3208", 48e6)])
def test_controller_keeps_the_chips_rules(name, clock_hz, tmp_path):
    run_cocotb(
        convert(Flat(name, clock_hz), "controller"),
        "controller",
        Path(__file__).with_name("converter_bench.py"),
        tmp_path,
        environment={"CLOCK_HZ": str(clock_hz), "COCOTB_TEST_FILTER": name},
    )
