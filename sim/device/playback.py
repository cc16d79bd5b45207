"""Plays a signal through the simulated board as fast as it goes, and gives what a host would receive."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import FlowError, InputError
from ...golden.config import Config
from ...golden.device import protocol
from ...golden.device.acquisition import (
    CHANNELS,
    DEFAULT_LEAD,
    FRONT_END_GAIN,
    LEAD_HZ,
    LEADS,
    find_lead,
    twelve_leads,
)
from ...golden.device.protocol import Command, Flag, Frame, Note, Result, Samples, Source, Status
from ...golden.formats import Floats, Integers
from ...golden.model import Model
from ...golden.results import Results
from .board import SimulatedBoard

#: The last sample is held this long, so that the last beats come out.
_TAIL_S = 2.0


class Console:
    """Talks to a simulated board over a perfect line, in the board's own time, and keeps every frame."""

    def __init__(self, board: SimulatedBoard, step_s: float = 0.01, patience_s: float = 3.0) -> None:
        self.board, self.parser = board, protocol.Parser()
        self.frames: list[Frame] = []
        self._step_s, self._patience_s, self._sequence = step_s, patience_s, 0

    def run(self, seconds: float) -> list[Frame]:
        frames = self.parser.feed(self.board.run(seconds))
        self.frames += frames
        return frames

    def await_status(self, wanted: Callable[[Status], object]) -> Status:
        for _ in range(round(self._patience_s / self._step_s)):
            for frame in self.run(self._step_s):
                if isinstance(frame, Status) and wanted(frame):
                    return frame
        raise self._unanswered()

    def _unanswered(self) -> FlowError:
        return FlowError("the simulated board does not answer as it should; run `ecgate verify --device`")

    def ask(self, kind: int, argument: int = 0, payload: bytes = b"") -> Status:
        self._sequence = self._sequence % 255 + 1
        self.board.send(protocol.command(kind, self._sequence, argument, payload))
        return self.await_status(lambda status: status.acknowledged == self._sequence)

    def load(self, model: Model, config: Config) -> Status:
        return [self.ask(*command) for command in protocol.loading(model, config, alarms=True)][-1]

    def inject(self, second: Integers) -> Status:
        """Of one lead, or of two in turn."""
        return [self.ask(*command) for command in protocol.injecting(second)][-1]

    def channels(self, run: int) -> Integers:
        """The lead codes of a run so far, of shape (samples, 8)."""
        blocks = [frame.codes for frame in self.frames if isinstance(frame, Samples) and frame.run == run]
        return np.concatenate([np.zeros((0, len(CHANNELS)), np.int64), *blocks])

    def words(self, run: int) -> list[int]:
        """The core's words of a run so far, with its notes."""
        packets = (frame for frame in self.frames if isinstance(frame, Result | Note) and frame.run == run)
        return [word for packet in packets for word in packet.words]


@dataclass(frozen=True, eq=False)
class Playback:
    """Sample n of `leads` is sample n of the input, and `results` are on the same clock."""

    #: All twelve, in mV at 500 Hz, with NaN where the board marked a sample as missing.
    leads: dict[str, Floats]
    results: Results
    fs: float = LEAD_HZ


def play_leads(
    leads: Mapping[str, ArrayLike],
    *,
    adc: str = "ads1298",
    lead: str = DEFAULT_LEAD,
    model: Model | None = None,
    config: Config | None = None,
) -> Playback:
    """Plays I, II and V1 to V6, in mV at 500 Hz, and has the board analyse `lead`. Absent leads are flat."""
    config, lead = config or Config(), find_lead(lead)
    board = SimulatedBoard.make(adc, config)
    board.play(leads)
    length = next(np.size(leads[name]) for name in CHANNELS if name in leads)
    console = Console(board)
    if model:
        console.load(model, config)
    console.ask(Command.LEAD, LEADS.index(lead))
    console.await_status(lambda status: Flag.ADC_FAULT not in status.flags)
    run = console.ask(Command.RESTART, Source.ADC).run
    console.run(length / LEAD_HZ + _TAIL_S)
    if console.parser.damaged or console.parser.lost:
        raise FlowError("the simulated board sent a damaged frame; run `ecgate verify --device`")

    found = Results.decode(console.words(run))
    seconds, beats = slice(length // LEAD_HZ), (found.beat_time >= 0) & (found.beat_time < length / LEAD_HZ)
    kept = {
        name: value[beats if name.startswith("beat_") else seconds] for name, value in vars(found).items()
    }
    results = replace(found, **kept | {"notes": found.notes[found.notes[:, 0] < seconds.stop]})
    return Playback(dict(zip(LEADS, twelve_leads(console.channels(run)[:length]).T, strict=True)), results)


def play_voltages(
    volts: ArrayLike,
    *,
    gain: int = FRONT_END_GAIN,
    lead: str = DEFAULT_LEAD,
    model: Model | None = None,
    config: Config | None = None,
) -> Playback:
    """Plays the voltages on an MCP3208's inputs: shape (samples, 8), 500 Hz, for I, II and V1 to V6.

    They are measured from mid-scale, so the chip clips at +-1.65 V. `gain` is the front end's.
    """
    volts = np.asarray(volts, float)
    if volts.ndim != 2 or volts.shape[1] != len(CHANNELS):
        raise InputError(f"the voltages have shape {volts.shape}; give (samples, {len(CHANNELS)})")
    leads: dict[str, Floats] = dict(zip(CHANNELS, (volts * 1000 / (gain or 1)).T, strict=True))
    return play_leads(leads, adc=f"mcp3208:{gain}", lead=lead, model=model, config=config)
