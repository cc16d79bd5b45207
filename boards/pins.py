"""Puts a component's one-bit ports on a board's pins."""

from typing import Any

from amaranth import Elaboratable, Instance, Module, Value
from amaranth.build import Attrs, Pins, Resource
from amaranth.lib import io, wiring

from .catalog import Board


def is_ice40(platform: Any) -> bool:
    return platform.device.startswith("iCE40")


class Pinned(Elaboratable):
    """The top of a bitstream. Each port of `component` that `board.pins` names goes to that pin."""

    def __init__(self, component: wiring.Component, board: Board) -> None:
        self._component, self._board = component, board

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.design = self._component
        lit: dict[str, Value] = {}
        for name, member in self._component.signature.members.items():
            if name not in self._board.pins:
                continue
            pin, driven = self._board.pins[name], member.flow is wiring.Out
            if pin.removeprefix("~") in self._board.led_driver:
                lit[pin.removeprefix("~")] = getattr(self._component, name)
                continue
            # An input with nothing on it must read as idle, not as noise.
            if is_ice40(platform):
                attributes = Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=int(not driven))
            else:
                attributes = Attrs(IO_TYPE="LVCMOS33", PULLMODE="NONE" if driven else "UP")
            direction = "o" if driven else "i"
            pins = Pins(pin.removeprefix("~"), dir=direction, invert=pin.startswith("~"))
            platform.add_resources([Resource(f"ecg_{name}", 0, pins, attributes)])
            m.submodules[f"{name}_pin"] = buffer = io.Buffer(
                direction, platform.request(f"ecg_{name}", dir="-")
            )
            port = getattr(self._component, name)
            m.d.comb += buffer.o.eq(port) if driven else port.eq(buffer.i)
        if self._board.led_driver:
            m.submodules.led_driver = _led_driver(platform, self._board.led_driver, lit)
        return m


def _led_driver(platform: Any, pins: tuple[str, ...], lit: dict[str, Value]) -> Instance:
    """Sinks 2 mA, the least that it can, from each pin whose signal in `lit` is high."""
    ports: dict[str, Any] = {"p_CURRENT_MODE": "0b1", "i_CURREN": 1, "i_RGBLEDEN": 1}
    for number, pin in enumerate(pins):
        platform.add_resources([Resource("ecg_led", number, Pins(pin, dir="o"))])
        ports |= {
            f"p_RGB{number}_CURRENT": "0b000001",
            f"i_RGB{number}PWM": lit.get(pin, 0),
            f"o_RGB{number}": platform.request("ecg_led", number, dir="-").io,
        }
    return Instance("SB_RGBA_DRV", **ports)
