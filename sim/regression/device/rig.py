"""A simulated board with its host, and the models to hold it against."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from ....golden.config import INPUT_HZ, Config
from ....golden.designs import DESIGNS
from ....golden.device import acquisition
from ....golden.device.acquisition import CHANNELS, LEAD_HZ, LEADS
from ....golden.device.protocol import Command, Flag, Frame, Source, Status, Verdict
from ....golden.engines import FixedCore
from ....golden.formats import Floats, Integers, encode_samples
from ....golden.model import Model
from ....golden.results import Results
from ....records.synthetic import synthesize
from ...device.board import SimulatedBoard
from ...device.playback import Console
from .cases import Mismatch, equal

CONFIG = Config()
DEFAULT, RULES, CLASSIC = map(Model.load, ("default", "rules", "classic"))
#: The model built in with each converter: one board has one lead and no flash, the other two leads and networks.
BUILT = {"ads1298": "rules", "mcp3208": "default"}
SINUS, VF = synthesize([("sinus", 30)], fs=LEAD_HZ), synthesize([("vf", 30)], fs=LEAD_HZ)
_LONGEST_S = 60


def fixed(model: Model = RULES, config: Config = CONFIG) -> FixedCore:
    return FixedCore(DESIGNS["rhythm"], config, model.with_notes())


def seconds_of(millivolts: Floats) -> Integers:
    """A 250 Hz signal as a row of sample codes for each second."""
    return encode_samples(millivolts)[0].reshape(-1, INPUT_HZ)


def make_board(adc: str) -> SimulatedBoard:
    return SimulatedBoard.make(adc, model=BUILT[adc])


class Rig(Console):
    """Its findings are those of `current`, the run that it last started."""

    current = 0

    @classmethod
    def on_rules(cls, adc: str = "ads1298") -> Self:
        rig = cls(make_board(adc))
        if BUILT[adc] != "rules":
            rig.board.program_weights(b"")
            rig.load(RULES, CONFIG)
        return rig

    @classmethod
    def live(cls, leads: Mapping[str, Floats] = SINUS.leads, adc: str = "ads1298") -> Self:
        return cls.on_rules(adc).listen(leads)

    @classmethod
    def injecting(cls) -> Self:
        return cls.on_rules().restart(Source.HOST)

    def listen(self, leads: Mapping[str, Floats], lead: str = "II") -> Self:
        """Pins `lead`, waits for the converter, and starts a run at the first sample."""
        self.board.play(leads)
        equal("the pinned lead", self.ask(Command.LEAD, LEADS.index(lead)).lead, lead)
        while Flag.ADC_FAULT in self.status().flags:
            self.run(0.25)
        return self.restart(Source.ADC)

    def restart(self, source: Source) -> Self:
        self.current = self.ask(Command.RESTART, source).run
        return self

    def run(self, seconds: float) -> list[Frame]:
        if self.board.seconds > _LONGEST_S:
            raise Mismatch(f"what it waits for has not come after {_LONGEST_S} s")
        return super().run(seconds)

    def _unanswered(self) -> Mismatch:
        return Mismatch(f"the STATUS that it waits for has not come by {self.board.seconds:.2f} s")

    def feed(self, seconds: Integers) -> None:
        for second in seconds:
            equal("the verdict on INJECT", self.inject(second).verdict, Verdict.DONE)

    def status(self) -> Status:
        return self.ask(Command.IDENTIFY)

    def statuses(self, seconds: float) -> list[Status]:
        """Those that come unasked in so long."""
        if not (found := [frame for frame in self.run(seconds) if isinstance(frame, Status)]):
            raise Mismatch(f"no STATUS comes in {seconds:g} s")
        return found

    @property
    def given(self) -> list[int]:
        return self.words(self.current)

    @property
    def streamed(self) -> Integers:
        return self.channels(self.current)

    @property
    def found(self) -> Results:
        return Results.decode(self.given)

    @property
    def findings(self) -> set[str]:
        """The pins that are high, of those that hold a level."""
        return self.board.outputs - {"beat", "beat_led", "r_pulse", "lead_off_led", "alarm", "sounder"}

    def begins_with(self, words: Integers) -> None:
        equal("the core's words", self.given[: len(words)], words.tolist())

    def streams(self, leads: Mapping[str, Floats], seconds: int) -> Integers:
        """The first `seconds` of the run's channels, which must equal the model's."""
        converter, length = self.board.converter, LEAD_HZ * seconds
        channels, off = self.streamed[:length], np.zeros(length, bool)
        for name, streamed in zip(CHANNELS, channels.T, strict=True):
            codes = converter.codes(leads[name][:length])
            equal(f"lead {name}", streamed, acquisition.remove_offset(codes, off, converter))
        return channels

    def equals_model(self, leads: Mapping[str, Floats], seconds: int, lead: str = "II") -> None:
        """In the first `seconds` of the run: each streamed channel, and the rules' analysis of `lead`."""
        self.begins_with(fixed()(acquisition.analysed(self.streams(leads, seconds), lead)))

    def loses_no_frame(self) -> None:
        equal("lost and damaged frames", (self.parser.lost, self.parser.damaged), (0, 0))
