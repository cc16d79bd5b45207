"""Puts a component's one-bit ports on a board's pins."""

from typing import Any

from amaranth import Elaboratable, Instance, Module, Value
from amaranth.build import Attrs, Pins, Resource
from amaranth.lib import io, wiring

from ..hdl.device.flash import FLASH_PINS
from .catalog import Board
from .clock import add_clock, clock_pin, is_ice40


class Pinned(Elaboratable):
    """The top of a bitstream. Each port of `component` that `board.pins` names goes to that pin."""

    def __init__(self, component: wiring.Component, board: Board) -> None:
        self._component, self._board = component, board

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.design = self._component
        if self._board.pll:
            add_clock(m, platform, self._board.pll)
        _hold_high(m, platform, self._board)
        lit: dict[str, Value] = {}
        for name, member in self._component.signature.members.items():
            if name not in self._board.pins:
                continue
            pin, driven = self._board.pins[name], member.flow is wiring.Out
            if pin.removeprefix("~") in self._board.led_driver:
                lit[pin.removeprefix("~")] = getattr(self._component, name)
                continue
            # Others share the flash's bus, so its pins are let go after reading.
            shared = driven and name in FLASH_PINS
            # An input with nothing on it must read as idle, not as noise.
            if is_ice40(platform):
                attributes = Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=int(shared or not driven))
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
            if shared:
                m.d.comb += buffer.oe.eq(self._component.flash_driven)
        if self._board.led_driver:
            m.submodules.led_driver = _led_driver(platform, self._board.led_driver, lit)
        return m


def _hold_high(m: Module, platform: Any, board: Board) -> None:
    """Another revision's pin may be an output of the other chip here, or jumpered to ground, so it is only pulled."""
    for revision, pin in board.held_high.items():
        direction = "o" if revision == board.revision else "i"
        attributes = Attrs(IO_TYPE="LVCMOS33", PULLMODE="UP", **({"DRIVE": "4"} if direction == "o" else {}))
        platform.add_resources([Resource(f"high_{pin}", 0, Pins(pin, dir=direction), attributes)])
        m.submodules[f"high_{pin}"] = buffer = io.Buffer(direction, platform.request(f"high_{pin}", dir="-"))
        if direction == "o":
            m.d.comb += buffer.o.eq(1)


def pin_list(component: wiring.Component, board: Board) -> list[dict[str, str]]:
    """Each package pin that a bitstream uses, for its report."""
    rows = [("clock", clock_pin(board.open()), "in")]
    rows += [
        (
            name,
            board.pins[name],
            "in" if member.flow is wiring.In else "out" + " while reading" * (name in FLASH_PINS),
        )
        for name, member in component.signature.members.items()
        if name in board.pins
    ]
    rows += [
        (f"{board.held_name} of v{revision}", pin, "held high" if revision == board.revision else "pulled up")
        for revision, pin in board.held_high.items()
    ]
    return [
        {"signal": name, "pin": pin.removeprefix("~"), "use": use + ", active low" * pin.startswith("~")}
        for name, pin, use in rows
    ]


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
