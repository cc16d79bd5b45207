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
from ...golden.device.protocol import Flag, Frame, NetworkState, Status
from ...records.writing.sinks import refuse_existing
from ...records.writing.writer import Recorder
from .link import Link
from .pace import Pace
from .ports import Port
from .timeline import Beat, Block, Event, Gap, Timeline

log = logging.getLogger(__name__)

_SILENCE_S = 3
#: A change of the sampling rate by this share, 1.8 s in an hour, gets a note.
_DRIFT = 5e-4


class Capture:
    """Writes events to a new file, from the first block on and for at most `seconds`.

    The file states the sampling rate that `pace` has now. Notes mark a later drift, and each change of lead.
    """

    def __init__(self, path: Path, pace: Pace, seconds: float | None = None) -> None:
        self.recorder = Recorder(path, LEADS, pace.hz)
        self._pace, self._noted_hz = pace, self.recorder.fs
        self._samples = math.inf if seconds is None else round(seconds * self.recorder.fs)
        self._rhythm, self._lead = "", DEFAULT_LEAD
        self._start: int | None = None

    @property
    def seconds(self) -> float:
        return self.recorder.length / self.recorder.fs

    @property
    def full(self) -> bool:
        return self.recorder.length >= self._samples

    def follow(self, status: Status) -> None:
        if self.full:
            return
        if status.lead != self._lead:
            self._lead = status.lead
            self.recorder.note(self.seconds, f"analysing lead {status.lead}")
        if abs(self._pace.hz / self._noted_hz - 1) > _DRIFT:
            self._noted_hz = self._pace.hz
            self.recorder.note(self.seconds, f"sampling at {self._pace.hz:.2f} Hz")

    def take(self, event: Event) -> None:
        if self._start is None and isinstance(event, Block):
            self._start = event.start
        if self._start is None or self.full:
            return
        fs = self.recorder.fs
        room = self._samples - self.recorder.length
        if isinstance(event, Block):
            self.recorder.write(event.leads[: int(min(len(event.leads), room))])
        elif isinstance(event, Gap):
            self.recorder.note(self.seconds, f"link lost {event.length / fs:.2f} s")
            length = int(min(event.length, room))
            for done in range(0, length, LEAD_HZ):
                self.recorder.write(np.full((min(LEAD_HZ, length - done), len(LEADS)), np.nan))
        elif isinstance(event, Beat):
            if event.sample >= self._start:
                self.recorder.beat((event.sample - self._start) / fs, event.label)
        elif event.rhythm != self._rhythm:
            self._rhythm = event.rhythm
            self.recorder.rhythm(max(event.sample - self._start - LEAD_HZ, 0) / fs, event.rhythm)

    def close(self) -> None:
        self.recorder.close()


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
        for event in timeline.take(frame, heard):
            file.take(event)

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


def describe_fault(status: Status) -> str:
    if Flag.NO_PROGRAM in status.flags:
        return "the flash holds no good program, so nothing is analysed; program the board again"
    if status.networks == NetworkState.fault:
        return "the networks' weights are bad or missing, so the rules decide; program the board again"
    return ""


def describe_trouble(status: Status) -> str:
    if Flag.ADC_FAULT in status.flags:
        return "the ADC does not answer"
    troubles = []
    if status.electrodes_off:
        troubles.append(f"electrode off: {', '.join(status.electrodes_off)}")
    elif Flag.LEAD_OFF in status.flags:
        troubles.append(f"lead {status.lead} is off")
    if status.moved:
        troubles.append(f"analysing lead {status.lead} in place of {DEFAULT_LEAD}")
    return "; ".join(troubles)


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
