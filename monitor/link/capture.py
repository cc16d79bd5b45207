"""Saves a board's stream as a recording."""

import logging
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...golden.device.acquisition import DEFAULT_LEAD, LEAD_HZ, LEADS
from ...golden.device.protocol import Frame, Status
from ...records.writing.sinks import refuse_existing
from ...records.writing.writer import Recorder
from .annotator import Annotator
from .link import Link
from .pace import Pace
from .ports import Port
from .timeline import Block, Events, Gap, Item, Timeline
from .troubles import describe_fault, describe_trouble, name_leads

log = logging.getLogger(__name__)

_SILENCE_S = 3
#: A change of the sampling rate by this share, 1.8 s in an hour, gets a note.
_DRIFT = 5e-4


class Capture:
    """Writes a timeline's items to a new file, from the first block on and for at most `seconds`.

    The file states the sampling rate that `pace` has now. Notes mark a later drift, each change of lead,
    and each alarm.
    """

    def __init__(self, path: Path, pace: Pace, seconds: float | None = None) -> None:
        self.recorder = Recorder(path, LEADS, pace.hz)
        self._pace, self._noted_hz = pace, self.recorder.fs
        self._samples = math.inf if seconds is None else round(seconds * self.recorder.fs)
        self._leads, self._has_events = (DEFAULT_LEAD,), True
        self._annotator: Annotator | None = None
        self._raised: set[str] = set()

    @property
    def seconds(self) -> float:
        return self.recorder.length / self.recorder.fs

    @property
    def full(self) -> bool:
        return self.recorder.length >= self._samples

    def follow(self, status: Status) -> None:
        if self.full:
            return
        self._has_events = status.has_events
        if status.analysed != self._leads:
            self._leads = status.analysed
            self.recorder.note(self.seconds, f"analysing {name_leads(self._leads)}")
        if abs(self._pace.hz / self._noted_hz - 1) > _DRIFT:
            self._noted_hz = self._pace.hz
            self.recorder.note(self.seconds, f"sampling at {self._pace.hz:.2f} Hz")

    def take(self, item: Item) -> None:
        if self._annotator is None and isinstance(item, Block):
            self._annotator = Annotator(item.start)
        if self._annotator is None or self.full:
            return
        room = self._samples - self.recorder.length
        if isinstance(item, Block):
            self.recorder.write(item.leads[: int(min(len(item.leads), room))])
        elif isinstance(item, Gap):
            self.recorder.note(self.seconds, f"link lost {item.length / self.recorder.fs:.2f} s")
            length = int(min(item.length, room))
            for done in range(0, length, LEAD_HZ):
                self.recorder.write(np.full((min(LEAD_HZ, length - done), len(LEADS)), np.nan))
        else:
            self._annotator.has_events = self._has_events
            self.recorder.annotate(self._annotator.take(item))
        if isinstance(item, Events):
            for event in item.active:
                if event.kind.label not in self._raised:
                    self.recorder.note(
                        self.seconds, f"alarm: {event.kind.label}, {event.priority.name} priority"
                    )
            self._raised = {event.kind.label for event in item.active}

    def close(self) -> None:
        with self.recorder:
            if self._annotator:
                self.recorder.annotate(self._annotator.finish(self.recorder.length))


def capture(link: Link, path: Path, seconds: float | None, stop: threading.Event) -> str:
    """Records until `stop` is set or `seconds` are in the file, and says what was written."""
    timeline, file = Timeline(link.pace), Capture(path, link.pace, seconds)
    trouble, heard = "", time.monotonic()

    def warn(now: str) -> None:
        nonlocal trouble
        if now and now != trouble:
            log.warning(f"{path}: warning: at {file.seconds:.0f} s, {now}")
        trouble = now

    def take(frame: Frame) -> None:
        nonlocal heard
        heard = time.monotonic()
        if isinstance(frame, Status):
            warn("; ".join(filter(None, [describe_trouble(frame), describe_fault(frame)])))
            file.follow(frame)
        for item in timeline.take(frame, heard):
            file.take(item)

    link.listener = take
    try:
        while not (stop.is_set() or file.full):
            link.poll()
            if time.monotonic() - heard > _SILENCE_S:
                warn("the board is silent; waiting for it")
    finally:
        file.close()
    losses = f"; {timeline.missing / LEAD_HZ:.2f} s are missing ({link.losses() or 'the board restarted'})"
    names = ", ".join(map(str, file.recorder.files))
    return f"Wrote {file.seconds:.1f} s at {file.recorder.fs:.6g} Hz to {names}{losses if timeline.missing else ''}"


@contextmanager
def stop_on_signal() -> Iterator[threading.Event]:
    """An event that Ctrl-C or a request to terminate sets, so that work can end between two writes."""
    stop = threading.Event()
    before = {each: signal.signal(each, lambda *_: stop.set()) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


def record(port: Port, lead: str | None, path: Path, seconds: float | None) -> str:
    if seconds is not None and not 1 <= seconds < math.inf:
        raise InputError(f"--seconds {seconds:g}: give at least 1, or leave it out to record until Ctrl-C")
    refuse_existing([path])
    with port.watch(lead) as link, stop_on_signal() as stop:
        log.info(f"Recording to {path}; Ctrl-C ends it")
        return capture(link, path, seconds, stop)
