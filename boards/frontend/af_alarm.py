"""The analog AF alarm: lead II, a band-pass for 100 to 175 bpm, a comparator and an LED, on two batteries."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from ...golden.rhythm.second import band
from . import stages
from .netlist import Netlist, Part

LED_OHMS = 330


class AfAlarm(stages.FrontEnd):
    electrodes: ClassVar[tuple[str, ...]] = stages.LIMBS
    leads: ClassVar[tuple[str, ...]] = ("ii",)

    gain: float = Field(default=2000, ge=50, le=5000)
    drive_gain: float = Field(default=500, ge=1, le=1000)
    drive_ohms: float = Field(default=1e6, ge=1e4, le=1e7)
    #: Low, because the body's own lag leaves a gain of 500 no phase margin.
    drive_hz: float | None = Field(default=1.6, ge=0.1, le=1e5)
    lowpass_hz: float = Field(default=band.LOWPASS_HZ, ge=0.5, le=20)
    highpass_hz: float = Field(default=band.HIGHPASS_HZ, ge=0.5, le=20)
    #: The band-pass output that lights the LED, referred to the electrodes.
    threshold_mv: float = Field(default=0.21, gt=0)
    battery_v: float = Field(default=3.0, ge=2.5, le=5)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not 0.05 <= self.threshold_v <= 1:
            raise ValueError("'threshold_mv' times 'gain' must make 0.05 to 1 V at the comparator")
        return self

    @property
    def rails(self) -> tuple[float, float]:
        return -self.battery_v, self.battery_v

    @property
    def threshold_v(self) -> float:
        return self.threshold_mv * self.gain / 1000

    def as_published(self) -> Self:
        return self.replace(servo_hz=None, drive_hz=None)

    def netlist(self) -> Netlist:
        net = stages.start(self, "AF alarm")
        net.add("Vmid", "mid 0 0")
        stages.inputs(net, self.electrodes)
        stages.leg_drive(net, self)
        stages.amplifier(net, self, "ii", "ll", "ra", lowpass_hz=None)
        self._band_pass(net)
        self._comparator(net)
        self._lamp(net)
        return net

    def _band_pass(self, net: Netlist) -> None:
        net.section("Sallen-Key low-pass, then high-pass. Equal parts: 6 dB down at 1 / (2 pi R C)")
        farads = 1e-6
        for name, nodes in (("low_a", "out_ii low_a"), ("low_b", "low_a low_b")):
            net.resistor(name, nodes, stages.partner(self.lowpass_hz, farads), "low-pass")
        for name, nodes in (("low_a", "low_a lowpass"), ("low_b", "low_b mid")):
            net.capacitor(name, nodes, farads, "low-pass")
        stages.opamp(net, "lowpass", "low_b", "lowpass", "lowpass")
        for name, nodes in (("high_a", "lowpass high_a"), ("high_b", "high_a high_b")):
            net.capacitor(name, nodes, farads, "high-pass")
        for name, nodes in (("high_a", "high_a band"), ("high_b", "high_b mid")):
            net.resistor(name, nodes, stages.partner(self.highpass_hz, farads), "high-pass")
        stages.opamp(net, "highpass", "high_b", "band", "band")

    def _comparator(self, net: Netlist) -> None:
        net.section(
            "Comparator. Both thresholds are above zero, so that it cannot stay high without a signal."
        )
        feedback = self.threshold_v / 2**band.HYSTERESIS_SHIFT / (2 * self.swing_v)
        level_v = (self.threshold_v - feedback * self.swing_v) / (1 + feedback)
        net.resistor("level_low", "level mid", 10e3, "threshold")
        net.resistor("level_high", "vdd level", 10e3 * (self.battery_v / level_v - 1), "threshold")
        net.resistor("compare_in", "band compare", 10e3, "hysteresis")
        net.resistor("compare_back", "compare above", 10e3 / feedback, "hysteresis")
        stages.opamp(net, "compare", "compare", "level", "above")

    def _lamp(self, net: Netlist) -> None:
        net.section("A hold of about 1.2 s, so that the LED is steady from beat to beat")
        net.preamble += [".model signal d is=2.5n n=1.75", ".model red d is=1e-18 n=2 rs=5"]
        net.resistor("charge", "above charge", 1e3, "hold")
        net.add("Dhold", "charge hold signal", Part("diode", "1N4148", "hold"))
        net.capacitor("hold", "hold mid", 1e-6, "hold")
        net.resistor("hold", "hold mid", 680e3, "hold")
        stages.opamp(net, "lamp", "hold", "level", "lamp")
        net.resistor("led", "lamp led", LED_OHMS, "LED current")
        net.add("Dled", "led mid red", Part("LED", "red, 3 mA", "alarm"))
