"""The device's Verilog, compiled, with a converter, a flash and a serial line on its pins. The caller runs it."""

import ctypes
import functools
import weakref
from collections.abc import Collection, Mapping
from enum import IntEnum
from pathlib import Path
from typing import Self

import numpy as np
from amaranth import Cat, Module
from amaranth.lib.wiring import Component, Out
from numpy.typing import ArrayLike

from ...common.errors import InputError
from ...golden.config import Config
from ...golden.device import protocol
from ...golden.device.acquisition import CHANNELS, ELECTRODES, Converter, find_converter
from ...golden.device.flash import ERASED, FLASH_OFFSET, PROGRAM_OFFSET, flash_contents
from ...golden.model import Model
from ...hdl.device.ads1298 import Ads1298
from ...hdl.device.device import ALARMS, SIGNALS, Device
from ...hdl.device.flash import FLASH_PORTS
from ...hdl.device.spi import forward_pins
from ...hdl.verilog import convert
from .. import verilator

#: A board takes the first at which it keeps up. Each has a whole number of clocks to a sample, and nearly to a bit.
CLOCKS_HZ = (576_000, *range(690_000, 12_000_000, 115_000))
#: Either converter has started this long after power-on.
START_S = 1.32
DRIVER = Path(__file__).with_suffix(".cpp")

_OUTPUTS = (*ALARMS, *SIGNALS, "injecting", "lead_off_led", "beat_led", "booting")


class Health(IntEnum):
    """What can be wrong with the converter."""

    working = 0
    #: Unplugged: the pull-ups show, and it forgets its registers.
    absent = 1
    #: It converts no more.
    stalled = 2
    #: Its data line is held low.
    shorted = 3
    #: An ADS1298 that answers, but loses what is written to one register.
    forgetful = 4


class Harness(Component):
    """A device with the same ports for either converter, and those that the driver needs to keep time."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._pins = (
            {name: device.signature.members[name] for name in ("rx", "tx")} | Ads1298.PINS | FLASH_PORTS
        )
        super().__init__(self._pins | {"outputs": Out(len(_OUTPUTS)), "waiting": Out(1), "busy": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.device = device = self._device
        present = {name: pin for name, pin in self._pins.items() if name in device.signature.members}
        forward_pins(m, self, device, present)
        m.d.comb += [
            self.outputs.eq(
                Cat(
                    *(getattr(device, f"{name}_out") for name in (*ALARMS, *SIGNALS)),
                    device.commands.injecting,
                    device.lead_off,
                    device.beat,
                    device.commands.hold,
                )
            ),
            self.waiting.eq(device.waiting),
            self.busy.eq(device.commands.busy),
        ]
        return m


def _compile(converter: Converter, config: Config, model: Model) -> tuple[Path, int, bytes]:
    """The library, its clock, and what the flash holds behind the bitstream."""
    verilator.find()  # before the slow work
    device = Device(config, model, converter, CLOCKS_HZ, large_memory=True)
    library = verilator.build(convert(Harness(device), "ecgate_device"), "ecgate_device", DRIVER)
    flash = flash_contents(b"", model.networks, device.core.program.words) if model.networks else b""
    return library, round(device.clock_hz), flash


@functools.cache
def _compiled(converter: Converter, config: Config, name: str) -> tuple[Path, int, bytes]:
    return _compile(converter, config, Model.load(name))


@functools.cache
def _load(path: Path) -> ctypes.CDLL:
    library = ctypes.CDLL(str(path))
    handle, number = ctypes.c_void_p, ctypes.c_int64
    for name, result, arguments in [
        ("open", handle, [number] * 3),
        ("close", None, [handle]),
        ("play", None, [handle, handle, number, number]),
        ("break", None, [handle, number, number, number]),
        ("flash", None, [handle, ctypes.c_char_p, number]),
        ("disturb", None, [handle, number, number]),
        ("flash_at_rest", number, [handle]),
        ("detune", None, [handle, ctypes.c_double]),
        ("send", None, [handle, ctypes.c_char_p, number]),
        ("run", number, [handle, number, ctypes.c_char_p]),
        ("quiet_clocks", number, [handle]),
        ("backlog", number, [handle]),
        ("outputs", number, [handle]),
    ]:
        function = getattr(library, f"board_{name}")
        function.restype, function.argtypes = result, arguments
    return library


class SimulatedBoard:
    """A board that has just been switched on. One thread at a time may use it."""

    def __init__(self, library: Path, converter: Converter, clock_hz: int, baud: int) -> None:
        self.converter, self.clock_hz = converter, clock_hz
        #: Simulated so far.
        self.seconds = 0.0
        #: What the flash holds.
        self.flash = b""
        self._library = _load(library)
        self._board = self._library.board_open(converter.number, clock_hz, round(clock_hz / baud))
        weakref.finalize(self, self._library.board_close, self._board).atexit = False

    @classmethod
    def make(cls, adc: str = "ads1298", config: Config | None = None, model: str | Model = "default") -> Self:
        """The device as it is built and programmed for an iCE40, at a scaled clock."""
        converter, compile = find_converter(adc), _compiled if isinstance(model, str) else _compile
        library, clock_hz, flash = compile(converter, config or Config(), model)  # pyright: ignore[reportArgumentType]
        board = cls(library, converter, clock_hz, protocol.BAUD)
        board.program(flash)
        return board

    def program(self, contents: bytes) -> None:
        """Replaces what the flash holds. The device reads it as soon as time passes."""
        self.flash = contents
        self._library.board_flash(self._board, contents, len(contents))

    def program_weights(self, package: bytes) -> None:
        """Replaces the weights in the flash, and leaves the program."""
        self.program(
            (bytes(FLASH_OFFSET) + package).ljust(PROGRAM_OFFSET, ERASED) + self.flash[PROGRAM_OFFSET:]
        )

    def disturb_flash(self, start_s: float, seconds: float) -> None:
        """Lets another chip garble the flash's data line for a while, counted from power-on."""
        self._library.board_disturb(
            self._board, round(start_s * self.clock_hz), round(seconds * self.clock_hz)
        )

    @property
    def flash_at_rest(self) -> bool:
        """Whether the flash is in deep power-down with its pins let go, and has had no wrong command."""
        return bool(self._library.board_flash_at_rest(self._board))

    def play(self, leads: Mapping[str, ArrayLike], loop: bool = False) -> None:
        """Puts 500 Hz leads in mV on the electrodes, from now and again from each restart.

        Names are those of `CHANNELS`. An absent lead is flat, and NaN drives the input to its rail.
        """
        given = {name: np.asarray(leads[name], float) for name in CHANNELS if name in leads}
        shapes = {lead.shape for lead in given.values()}
        if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or not shape[0]:
            raise InputError(f"give one or more of the leads {', '.join(CHANNELS)}, all of one length")
        self._codes = np.zeros((shape[0], len(CHANNELS)), np.int32)
        for name, lead in given.items():
            codes = self.converter.codes(np.where(np.isnan(lead), np.inf, lead))
            self._codes[:, self.converter.inputs.index(name)] = codes
        self._library.board_play(self._board, self._codes.ctypes.data, len(self._codes), loop)

    def set_faults(self, health: Health = Health.working, electrodes_off: Collection[str] = ()) -> None:
        """Replaces the faults of the converter and of `ELECTRODES`."""
        inputs, positive, negative = self.converter.inputs, 0, 0
        for electrode in electrodes_off:
            if electrode == "RA":
                negative = 1 << inputs.index("I") | 1 << inputs.index("II")
            else:
                positive |= 1 << inputs.index(CHANNELS[ELECTRODES.index(electrode) - 1])
        self._library.board_break(self._board, health, positive, negative)

    def detune(self, clock_error: float) -> None:
        """Makes an ADS1298's oscillator run fast by this share."""
        self._library.board_detune(self._board, clock_error)

    def send(self, data: bytes) -> None:
        """Queues bytes for the board's receiver."""
        self._library.board_send(self._board, data, len(data))

    def run(self, seconds: float) -> bytes:
        """Lets time pass, and gives what the board transmitted."""
        clocks = round(seconds * self.clock_hz)
        received = ctypes.create_string_buffer(clocks // 10 + 2)
        count = self._library.board_run(self._board, clocks, received)
        self.seconds += clocks / self.clock_hz
        return received.raw[:count]

    @property
    def outputs(self) -> set[str]:
        """The header's pins that are high, "lead_off_led" and "beat_led", and the states "injecting" and "booting"."""
        bits = self._library.board_outputs(self._board)
        return {name for bit, name in enumerate(_OUTPUTS) if bits >> bit & 1}

    @property
    def backlog(self) -> int:
        """Queued bytes that are not on the line yet."""
        return self._library.board_backlog(self._board)

    @property
    def quiet_s(self) -> float:
        """How long the line and the command unit have been idle."""
        return self._library.board_quiet_clocks(self._board) / self.clock_hz
