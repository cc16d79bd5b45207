"""Plays a recording through a board, and compares every word that comes back with the fixed model's."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...analysis.findings import Analysis
from ...common.errors import FlowError
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import choose
from ...golden.device import protocol
from ...golden.device.protocol import WRAP, Command, Frame, Result, Source, Status
from ...golden.engines import FixedCore, Segmenter, decoding
from ...golden.formats import Floats, Integers
from ...golden.model import Model
from ...golden.results import Results
from .link import Link

log = logging.getLogger(__name__)

_PROGRESS_S = 300


class BoardCore:
    """A board's core, reset and loaded, behind the same call as `FixedCore`."""

    def __init__(self, link: Link, config: Config, model: Model) -> None:
        self._link, self._received = link, 0
        self._words: list[int] = []
        link.require_fit(model, config)
        self._run = link.restart(Source.HOST).run
        link.load(model, config)
        link.listener = self._take

    def __call__(self, codes: Integers) -> Integers:
        self._words = []
        for second in codes.reshape(-1, INPUT_HZ):
            self._link.ask(Command.INJECT, payload=protocol.pack_second(second), complete=self._complete)
        return np.array(self._words, np.int64)

    def _take(self, frame: Frame) -> None:
        if frame.run != self._run:
            raise FlowError(f"{self._link.port}: the board restarted during the replay; run it again")
        # After a loss the board repeats the second's results, so all but the next one can be passed over.
        if isinstance(frame, Result) and frame.number == self._received % WRAP:
            self._words += frame.words
            self._received += 1

    def _complete(self, status: Status) -> bool:
        return status.results == self._received % WRAP


@dataclass(frozen=True)
class Replay:
    #: From the board's words alone.
    analysis: Analysis
    words: int
    #: The seconds, counted from 1, in which the board and the model differ.
    differing: list[int]

    def verdict(self) -> str:
        """Raises unless every word was equal."""
        if self.differing:
            raise FlowError(
                f"{self.analysis.record}: the board differs from the fixed model in {len(self.differing)} "
                f"seconds, first in second {self.differing[0]}; build and program it with this ecgate"
            )
        return f"{self.analysis.record}: all {self.words} words from the board equal the fixed model's"


def replay(
    link: Link, name: str, blocks: Iterable[Floats], duration_s: float, config: Config, model: Model
) -> Replay:
    """Injects blocks of 250 Hz samples in mV. Afterwards the board is back on its converter, with `model`."""
    fixed = FixedCore(choose("rhythm", config), config, model)
    fixed(np.zeros(0, np.int64))  # compiles it now, since the board does not wait long for samples
    segments, parts, differing, count = Segmenter(blocks, config), [], [], 0
    board = BoardCore(link, config, model)
    link.parser.lost = link.parser.damaged = 0  # nobody read the live leads meanwhile

    def compared(second: Integers) -> Integers:
        nonlocal count
        words = board(second)
        count += len(words)
        if not np.array_equal(words, fixed(second)):
            differing.append(len(parts) + 1)
        return words

    engine = decoding(compared)
    try:
        for codes in segments:
            for second in codes.reshape(-1, INPUT_HZ):
                parts.append(engine(second))
                if len(parts) % _PROGRESS_S == 0:
                    log.info(f"{name}: {len(parts)} of {duration_s:.0f} s")
    finally:
        link.listener = lambda frame: None
        if link.plugged:
            with suppress(FlowError):  # the board returns by itself
                link.restart(Source.ADC)
    if losses := link.losses():
        log.warning(f"{name}: warning: the link recovered from faults: {losses}")
    results = segments.trim(Results.join(parts))
    return Replay(Analysis(name, "board", model.name, duration_s, results, config), count, differing)
