"""The boards that ecgate builds for. `docs/device.md` shows how to add one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.orangecrab_r0_2 import OrangeCrabR0_2_25FPlatform, OrangeCrabR0_2_85FPlatform
from amaranth_boards.ulx3s import (
    ULX3S_12F_Platform,
    ULX3S_25F_Platform,
    ULX3S_45F_Platform,
    ULX3S_85F_Platform,
)
from amaranth_boards.upduino_v3 import UpduinoV3Platform

from ..common.errors import InputError
from .clock import Pll, choose_pll


@dataclass(frozen=True)
class Board:
    platform: Callable[[], Any]
    #: Package pins by signal. Every board has `rx`, `tx` and `shock`; a leading `~` means active low.
    pins: dict[str, str]
    #: The command that writes a whole file to the board's flash, before the bitstream's path, and where to get it.
    programmer: tuple[str, ...]
    install: str
    #: Platform attributes to change, such as the divider of an internal oscillator.
    settings: dict[str, Any] = field(default_factory=dict)
    #: A command that must change a copy of the bitstream before the programmer takes it.
    prepare: tuple[str, ...] = ()
    #: What the user must do before the programmer can find the board.
    advice: str = ""
    #: A pattern of the programmer's output that means success, whatever its exit status.
    success: str = ""
    #: The pins of an iCE40's LED driver, RGB0 to RGB2, where LEDs hang on them without resistors.
    led_driver: tuple[str, ...] = ()
    #: The platform for each size of FPGA that the board is sold with.
    sizes: dict[str, Callable[[], Any]] = field(default_factory=dict)
    #: By revision of the board, a pin that every design must hold high; the signal's name; and the revision at hand.
    held_high: dict[str, str] = field(default_factory=dict)
    held_name: str = ""
    revision: str = ""
    #: What makes the design's clock, unless that is the board's own.
    pll: Pll | None = None

    @property
    def clock_hz(self) -> float:
        return self.pll.hz if self.pll else self.open().default_clk_frequency

    def open(self) -> Any:
        """A fresh Amaranth platform."""
        platform = self.platform()
        vars(platform).update(self.settings)
        return platform

    def require(self, signals: Iterable[str]) -> None:
        if missing := [name for name in signals if name not in self.pins]:
            raise InputError(f"the board has no pin for {', '.join(missing)}; add it to the board's `pins`")


def _wired(**groups: str) -> dict[str, str]:
    """Pins by signal, from one string of pins for each group. A dash leaves a signal unconnected."""
    return {
        signal: pin
        for group, pins in groups.items()
        for signal, pin in zip(GROUPS[group], pins.split(), strict=True)
        if pin != "-"
    }


_LEDS = ("beat", "shock", "af", "lead_off", "fault")
GROUPS = {
    "uart": ("rx", "tx"),
    "radio": ("radio_rx", "radio_tx"),
    "adc": ("adc_cs_n", "adc_copi", "adc_cipo", "adc_sclk", "adc_drdy_n", "adc_reset_n"),
    "leds": _LEDS,
    "alarms": tuple(f"{name}_out" for name in _LEDS),
    "pulse": ("r_pulse_out",),
    "annunciator": ("alarm_out", "sounder_out"),
    "flash": ("flash_cs_n", "flash_copi", "flash_cipo", "flash_sclk"),
}

#: The UP5K's own configuration pins, in its 48-pin package.
_SG48_FLASH = "16 14 17 15"

BOARDS = {
    "icebreaker": Board(
        ICEBreakerPlatform,
        _wired(
            uart="6 9",
            radio="46 44",
            adc="4 2 47 45 3 48",
            leds="~37 ~11 27 25 26",
            alarms="43 38 34 31 42",
            pulse="36",
            annunciator="32 28",
            flash=_SG48_FLASH,
        ),
        ("iceprog",),
        "IceStorm (fpga-icestorm)",
    ),
    "upduino_v3": Board(
        UpduinoV3Platform,
        _wired(
            uart="2 46",
            adc="23 25 26 27 32 31",
            leds="~39 ~41 ~40 - -",
            alarms="37 34 43 36 42",
            pulse="38",
            annunciator="28 47",
            flash=_SG48_FLASH,
        ),
        ("iceprog",),
        "IceStorm (fpga-icestorm)",
        # The chip's own oscillator may be 10 % off, which suits neither a UART nor a sampling clock.
        {"default_clk": "clk12"},
        led_driver=("39", "40", "41"),
    ),
    "ulx3s": Board(
        ULX3S_25F_Platform,
        _wired(
            uart="M1 L4",
            radio="B10 C10",
            adc="B11 A10 A9 B9 C11 A11",
            leds="C2 B2 C1 D2 D1",
            alarms="A7 C8 C6 A6 A4",
            pulse="A2",
            annunciator="A8 B8",
        ),
        # Only of a `.bit` file does it check that it is for this size of FPGA.
        ("openFPGALoader", "-b", "ulx3s", "-f"),
        "openFPGALoader",
        sizes={
            "12F": ULX3S_12F_Platform,
            "25F": ULX3S_25F_Platform,
            "45F": ULX3S_45F_Platform,
            "85F": ULX3S_85F_Platform,
        },
        # While this is low, the ESP32's stock firmware may load a bitstream of its own.
        held_high={"3.0": "L2", "3.1": "F1"},
        held_name="wifi_gpio0",
        revision="3.0",
    ),
    "orangecrab": Board(
        OrangeCrabR0_2_25FPlatform,
        _wired(
            uart="N17 M18",
            adc="B10 N16 N15 R17 B9 C8",
            leds="~M3 ~K4 ~J3 - -",
            alarms="B8 A8 H2 J2 L4",
            pulse="N3",
            annunciator="N4 H4",
        ),
        ("dfu-util", "-a", "0", "-D"),
        "dfu-util",
        prepare=("dfu-suffix", "-v", "1209", "-p", "5af0", "-a"),
        advice="hold the button while you plug the board in",
        # Bootloader 3.1 starts the new design before it has answered the last request.
        success=r"(?s)(?=.*Download done)(?=.*unable to read DFU status after completion)",
        sizes={"25F": OrangeCrabR0_2_25FPlatform, "85F": OrangeCrabR0_2_85FPlatform},
    ),
}


def find_board(
    name: str, fpga: str | None = None, revision: str | None = None, clock_mhz: float | None = None
) -> Board:
    if name not in BOARDS:
        raise InputError(f"there is no board '{name}'; choose from {', '.join(BOARDS)}")
    board = BOARDS[name]
    for flag, given, known in (("--fpga", fpga, board.sizes), ("--revision", revision, board.held_high)):
        if given is not None and given.upper() not in known:
            remedy = f"choose from {', '.join(known)}" if known else f"there is only one, so drop {flag}"
            raise InputError(f"{flag} {given}: ecgate knows no such {name}; {remedy}")
    return replace(
        board,
        platform=board.sizes[fpga.upper()] if fpga else board.platform,
        revision=revision or board.revision,
        pll=None if clock_mhz is None else choose_pll(board.open(), clock_mhz),
    )
