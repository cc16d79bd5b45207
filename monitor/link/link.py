"""The host's end of the serial link: frames in, commands out, through noise and unplugging."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Self

import serial

from ...common.errors import FlowError, InputError
from ...golden.config import Config
from ...golden.device import protocol
from ...golden.device.acquisition import find_choice
from ...golden.device.protocol import Command, Flag, Frame, NetworkState, Quiet, Source, Status, Verdict
from ...golden.model import Model
from ...golden.rhythm.settings import RhythmSettings
from .pace import Pace

log = logging.getLogger(__name__)

_READ_S, _REOPEN_S = 0.05, 0.25
#: A board has measured its sampling rate within this many STATUS frames, or this many while its ADC starts.
_MEASURING, _STARTING = 3, 10


class Link:
    """An open port. One thread at a time may use it.

    Every checked frame goes to `listener`, during `poll` and during commands alike. A command is sent again
    every `retry_s` until the board acknowledges it, and fails after `patience_s`.
    """

    def __init__(
        self, port: str, baud: int = protocol.BAUD, *, retry_s: float = 0.5, patience_s: float = 10.0
    ) -> None:
        if baud <= 0:
            raise InputError(f"--baud {baud}: give the rate that the bitstream was built for")
        self.port, self.baud, self.retry_s, self.patience_s = port, baud, retry_s, patience_s
        self.parser, self.pace = protocol.Parser(), Pace()
        self.listener: Callable[[Frame], object] = lambda frame: None
        self.retransmissions = 0
        self._sequence = 0
        try:
            self._serial: serial.SerialBase | None = self._open()
        except (OSError, ValueError) as error:
            cause = os.strerror(number) if (number := getattr(error, "errno", None)) else error
            raise InputError(
                f"{port}: cannot be opened ({cause}); check the cable and that nothing else has the port, "
                "or use --port virtual"
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self) -> serial.SerialBase:
        return serial.serial_for_url(self.port, self.baud, timeout=_READ_S, write_timeout=2, exclusive=True)

    def close(self) -> None:
        if self._serial:
            with suppress(OSError):
                self._serial.close()
        self._serial = None

    @property
    def plugged(self) -> bool:
        return self._serial is not None

    def poll(self) -> list[Frame]:
        """Waits briefly for bytes, or for a port that has gone to come back."""
        if not self._serial:
            time.sleep(_REOPEN_S)
            with suppress(OSError, ValueError):
                self._serial = self._open()
                log.info(f"{self.port}: is back")
            return []
        try:
            received = self._serial.read(1)
            received += self._serial.read(self._serial.in_waiting)  # pyright: ignore[reportAttributeAccessIssue]
        except OSError:
            self._lose()
            return []
        frames = self.parser.feed(received)
        for frame in frames:
            if isinstance(frame, Status) and frame.version != protocol.VERSION:
                raise InputError(
                    f"{self.port}: the board speaks protocol {frame.version}, and this ecgate "
                    f"{protocol.VERSION}; build and program the device again"
                )
            if isinstance(frame, Status):
                self.pace.take(frame)
            self.listener(frame)
        return frames

    def _lose(self) -> None:
        log.warning(f"{self.port}: warning: the port has gone; waiting for it")
        self.close()

    def ask(
        self,
        command: Command,
        argument: int = 0,
        payload: bytes = b"",
        complete: Callable[[Status], bool] = lambda status: True,
    ) -> Status:
        """Has the board obey a command once. It is repeated, which repeats its results, until `complete`."""
        if not self._sequence and command != Command.IDENTIFY:
            self.identify()  # the board could take our first number for an earlier host's last
        self._sequence = self._sequence % 255 + 1
        message = protocol.command(command, self._sequence, argument, payload)
        deadline, attempts = time.monotonic() + self.patience_s, 0
        while time.monotonic() < deadline:
            self.retransmissions += bool(attempts)
            attempts += 1
            try:
                if self._serial:
                    self._serial.write(message)
            except OSError:
                self._lose()
            retry = time.monotonic() + self.retry_s
            while time.monotonic() < retry:
                for frame in self.poll():
                    if isinstance(frame, Status) and frame.acknowledged == self._sequence:
                        if frame.verdict != Verdict.DONE and command != Command.IDENTIFY:
                            raise FlowError(
                                f"{self.port}: the board refused the command {command.name}; "
                                "build and program it with this ecgate"
                            )
                        if complete(frame):
                            return frame
        raise FlowError(
            f"{self.port}: no board answers at {self.baud} baud; check the wiring, --baud, and that it is "
            "programmed with `ecgate build --design device`"
        )

    def identify(self) -> Status:
        return self.ask(Command.IDENTIFY)

    def choose_lead(self, lead: str) -> Status:
        """Pins a lead, or with `AUTO` leaves the choice to the board."""
        return self.ask(Command.LEAD, protocol.CHOICES[find_choice(lead)])

    def await_rate(self) -> None:
        """Waits until `pace` is measured, unless the board cannot measure it."""
        deadline, waited = time.monotonic() + self.patience_s, 0.0
        while not self.pace.measured and waited < 1 and time.monotonic() < deadline:
            for frame in self.poll():
                if isinstance(frame, Status):
                    waited += 1 / (_STARTING if Flag.ADC_FAULT in frame.flags else _MEASURING)

    def set_limits(self, settings: RhythmSettings) -> Status:
        """Sets the rate and pause limits, and nothing else of `settings`."""
        values = settings.table_values(Config())
        limits = protocol.pack_words([values[name] for name in protocol.LIMIT_FIELDS])
        return self.ask(Command.LIMITS, payload=limits)

    def silence(self, quiet: Quiet = Quiet.BEGIN) -> Status:
        """Silences the alarm pin and the sounder for two minutes, or ends that."""
        if not self.identify().has_events:
            raise InputError(
                f"{self.port}: the board is of an earlier release, and has no alarm to silence; "
                "build and program it with this ecgate"
            )
        return self.ask(Command.SILENCE, quiet)

    def require_fit(self, model: Model, config: Config) -> Status:
        """Raises unless the board can take `model`, and as many leads as `config` has."""
        status = self.identify()
        if status.signature != protocol.signature(config):
            raise InputError(
                f"{self.port}: the board was built with another configuration or version of ecgate; "
                "give its --config, or build it again"
            )
        if model.networks and status.networks == NetworkState.absent:
            raise InputError(
                f"{self.port}: the model '{model.name}' has networks, and the board was built without the "
                "network unit; give --model rules, or build the device again with this model"
            )
        if config.leads > max(status.capacity, 1):
            remedy = "give --lead" if status.capacity < 2 else f"give --leads at most {status.capacity}"
            raise InputError(f"{self.port}: the board cannot analyse {config.leads} leads; {remedy}")
        return status

    def load(self, model: Model, config: Config) -> Status:
        """Replaces the codebook, the limits, the alarms and the networks. A model without networks switches them off.

        A board of an earlier release gets what it knows.
        """
        recent = self.require_fit(model, config).has_events
        if not recent:
            log.warning(
                f"{self.port}: warning: the board is of an earlier release, which has no events and does not know "
                "compressions; build and program it with this ecgate"
            )
        commands = protocol.loading(model if recent else protocol.released(model), config, alarms=recent)
        status = [self.ask(*command) for command in commands][-1]
        if model.networks and status.networks != NetworkState.on:
            raise FlowError(
                f"{self.port}: the board did not accept the weights of '{model.name}', and goes by the rules; "
                "try again, or build and program it with this ecgate"
            )
        return status

    def restart(self, source: Source) -> Status:
        """Resets the core and the board's clock. The model and the leads stay."""
        return self.ask(Command.RESTART, source)

    def losses(self) -> str:
        """What the link has lost, in words; empty if nothing."""
        counts = {
            "frames lost": self.parser.lost,
            "damaged": self.parser.damaged,
            "commands repeated": self.retransmissions,
        }
        return ", ".join(f"{count} {name}" for name, count in counts.items() if count)
