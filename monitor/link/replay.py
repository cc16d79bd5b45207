"""Plays a recording through a board, and compares every word that comes back with the fixed model's."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...analysis.findings import Analysis
from ...common.errors import FlowError
from ...golden import results
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import choose
from ...golden.device import protocol
from ...golden.device.protocol import WRAP, Flag, Frame, Note, Result, Source, Status
from ...golden.engines import FixedCore, Segmenter, decoding
from ...golden.formats import Floats, Integers
from ...golden.model import Model
from ...golden.results import Results
from .link import Link
from .troubles import NO_PROGRAM

log = logging.getLogger(__name__)

_PROGRESS_S = 300
#: What the second's status of a board without events lacks.
_RECENT_BITS = results.COMPRESSIONS | results.TOO_FAST | 3 << results.ALARM_SHIFT


class BoardCore:
    """A board's core, reset and loaded, behind the same call as `FixedCore`."""

    def __init__(self, link: Link, config: Config, model: Model) -> None:
        self._link, self._received, self._inputs = link, 0, INPUT_HZ * config.leads
        self._words: list[int] = []
        self._notes: list[int] = []
        self._run = link.restart(Source.HOST).run
        link.load(model, config)
        self._lost = link.parser.lost = link.parser.damaged = 0  # nobody read the live leads meanwhile
        link.listener = self._take

    def __call__(self, codes: Integers) -> Integers:
        self._words = []
        for second in codes.reshape(-1, self._inputs):
            for command in protocol.injecting(second):
                self._link.ask(*command, complete=self._complete)
        return np.array(self._words, np.int64)

    def _take(self, frame: Frame) -> None:
        if frame.run != self._run:
            raise FlowError(f"{self._link.port}: the board restarted during the replay; run it again")
        if isinstance(frame, Note):
            self._notes += frame.words
        elif isinstance(frame, Result):
            # After a loss the board repeats the command's results, so all but the next one can be passed over.
            # Notes have no numbers: a second counts only if no frame was lost since the last result that came.
            whole = frame.lost == self._lost or frame.words[0] & results.BEAT
            if frame.number == self._received % WRAP and whole:
                self._words += [*self._notes, *frame.words]
                self._received += 1
            self._notes, self._lost = [], frame.lost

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
    link: Link,
    name: str,
    blocks: Iterable[Floats],
    duration_s: float,
    config: Config,
    model: Model,
    leads: Sequence[str] = (),
) -> Replay:
    """Injects blocks of 250 Hz samples in mV, with a column for each of `leads` where there are several.

    Afterwards the board is back on its converter, with `model`.
    """
    config = config.replace(leads=max(len(leads), 1))
    status = link.require_fit(model, config)
    if Flag.NO_PROGRAM in status.flags:
        raise FlowError(f"{link.port}: {NO_PROGRAM}")
    recent = status.has_events
    fixed = FixedCore(
        choose("rhythm", config), config, model.with_notes() if recent else protocol.released(model)
    )
    fixed(np.zeros(0, np.int64))  # compiles it now, since the board does not wait long for samples
    segments, parts, differing, count = Segmenter(blocks, config), [], [], 0
    board = BoardCore(link, config, model)

    def compared(second: Integers) -> Integers:
        nonlocal count
        words = board(second)
        count += len(words)
        expected = fixed(second)
        if not recent:
            expected[-results.SECOND_WORDS] &= ~_RECENT_BITS
        if not np.array_equal(words, expected):
            differing.append(len(parts) + 1)
        return words

    engine = decoding(compared)
    try:
        for codes in segments:
            for second in codes.reshape(-1, INPUT_HZ * config.leads):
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
    found = segments.trim(Results.join(parts))
    analysis = Analysis(name, "board", model.name, duration_s, found, config, tuple(leads), has_alarms=recent)
    return Replay(analysis, count, differing)
