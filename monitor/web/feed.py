"""What the monitor knows: the last seconds from a board, kept by a thread that no reader can hold up."""

import itertools
import logging
import queue
import threading
import time
from collections import deque
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...common.errors import FlowError, InputError
from ...golden.device.acquisition import LEAD_HZ, LEADS, find_choice
from ...golden.device.protocol import Flag, Frame, Quiet, Status
from ...golden.formats import Floats
from ...golden.notes import Event
from ..link.capture import Capture
from ..link.link import Link
from ..link.timeline import Beat, Block, Events, Gap, Item, Second, Timeline
from ..link.troubles import describe_fault, describe_trouble

log = logging.getLogger(__name__)

#: Samples kept: the printout's 10 s.
WINDOW = 10 * LEAD_HZ
#: Samples come 50 times a second and decisions once; after these times without one, it is out of date.
#: A decision's age goes by the board's clock, since a busy computer slows the virtual board.
SAMPLES_STALE_S, DECISION_STALE_S = 1.0, 2.5

_BEATS_KEPT, EVENTS_KEPT = 64, 100


@dataclass(frozen=True, eq=False)
class Snapshot:
    leads: dict[str, Floats]
    fs: float
    #: When its last sample came.
    time: datetime
    #: The board's decision at that time.
    rhythm: str | None


class Feed:
    """Follows `link` while it is entered. Any thread may call its methods."""

    def __init__(self, link: Link, folder: Path) -> None:
        self._link, self._folder = link, folder
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="feed", daemon=True)
        self._lead_requests: queue.Queue[str] = queue.Queue(1)
        self._quiet_requests: deque[Quiet] = deque(maxlen=1)
        self._timeline = Timeline(link.pace)
        self._ring = np.full((WINDOW, len(LEADS)), np.nan, np.float32)
        self._beats: deque[Beat] = deque(maxlen=_BEATS_KEPT)
        self._active: tuple[Event, ...] = ()
        self._ended: deque[dict[str, Any]] = deque(maxlen=EVENTS_KEPT)
        #: When each active event began, by the host's clock.
        self._began: dict[str, float] = {}
        self._status: Status | None = None
        self._second: Second | None = None
        self._samples_at = -np.inf
        #: Whether the samples have come without a break since the last decision.
        self._unbroken = False
        self._capture: Capture | None = None
        self._problem = ""
        #: Finished recordings by name, the newest last.
        self.recordings: dict[str, Path] = {}
        link.listener = self.take

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        self.stop_recording()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                if self._quiet_requests:
                    self._link.silence(self._quiet_requests.pop())
                if not self._lead_requests.empty():
                    self._link.choose_lead(self._lead_requests.get())
                self._link.poll()
            except (FlowError, InputError) as error:
                self._complain(str(error))

    def _complain(self, problem: str) -> None:
        if problem != self._problem:
            log.warning(f"warning: {problem}")
        self._problem = problem

    def take(self, frame: Frame) -> None:
        now = time.monotonic()
        with self._lock:
            if isinstance(frame, Status):
                self._status = frame
                self._record(frame)
            for item in self._timeline.take(frame, now):
                self._keep(item, now)
                self._record(item)

    def _keep(self, item: Item, now: float) -> None:
        if isinstance(item, Block):
            self._ring[_places(item.start, item.start + len(item.leads))] = item.leads
            self._unbroken &= now - self._samples_at <= SAMPLES_STALE_S
            self._samples_at = now
        elif isinstance(item, Gap):
            self._ring[_places(item.start, item.start + min(item.length, WINDOW))] = np.nan
        elif isinstance(item, Beat):
            self._beats.append(item)
        elif isinstance(item, Events):
            self._ended.extend(map(self._listed, item.ended))
            self._active = item.active
            self._began = {event.kind.label: self._listed(event)["began"] for event in item.active}
        else:
            self._second, self._unbroken = item, True

    def _listed(self, event: Event) -> dict[str, Any]:
        """For a page: `began` is in seconds since 1970."""
        stretch, latest = LEAD_HZ / self._link.pace.hz, self._timeline.end / LEAD_HZ
        return {
            "kind": event.kind.label,
            "priority": event.priority.name,
            "began": self._began.get(event.kind.label, time.time() - (latest - event.start) * stretch),
            "seconds": round(((latest if event.end is None else event.end) - event.start) * stretch),
            "active": event.end is None,
            "beats": event.beats,
            "rate_bpm": event.rate_bpm and round(event.rate_bpm / stretch),
        }

    def _record(self, item: Item | Status) -> None:
        if self._capture:
            try:
                if isinstance(item, Status):
                    self._capture.follow(item)
                else:
                    self._capture.take(item)
            except OSError as error:
                self._complain(f"the recording stopped: {error.strerror or error}")
                self._finish()

    def _finish(self) -> None:
        capture, self._capture = self._capture, None
        if capture:
            path = capture.recorder.path
            self.recordings[path.name] = path
            try:
                capture.close()
            except OSError as error:
                self._complain(f"{path.name} may lack its end: {error.strerror or error}")
            log.info(f"Wrote {capture.seconds:.1f} s to {path}")

    def start_recording(self) -> None:
        with self._lock:
            if not self._capture:
                stem = f"ecg-{datetime.now():%Y%m%d-%H%M%S}"
                paths = (self._folder / f"{stem}{f'-{n}' if n else ''}.edf" for n in itertools.count())
                path = next(path for path in paths if not path.exists())
                self._capture, self._problem = Capture(path, self._link.pace), ""

    def stop_recording(self) -> None:
        with self._lock:
            self._finish()

    def choose_lead(self, lead: str) -> None:
        try:
            self._lead_requests.put_nowait(find_choice(lead))
        except queue.Full:
            raise InputError("the board has not taken the last change of lead yet; try again") from None
        self._problem = ""

    def silence(self, quiet: Quiet) -> None:
        self._quiet_requests.append(quiet)
        self._problem = ""

    @property
    def _latest(self) -> Second | None:
        """The last decision, unless the samples have left it behind."""
        second = self._second
        return second if second and self._timeline.end - second.sample <= DECISION_STALE_S * LEAD_HZ else None

    def _link_state(self, now: float) -> str:
        if not self._link.plugged:
            return "unplugged"
        return "live" if now - self._samples_at <= SAMPLES_STALE_S else "silent"

    def _describe(self, status: Status) -> dict[str, Any]:
        return {
            "adc": status.adc,
            "lead": status.lead,
            "leads": status.analysed,
            "has_events": status.has_events,
            "alarm": status.alarm.name,
            "silenced_s": status.silenced_s,
            "automatic": Flag.AUTOMATIC in status.flags,
            "sampling_hz": self._link.pace.hz,
            "trouble": describe_trouble(status),
            "fault": describe_fault(status),
        }

    def update(self, since: int) -> dict[str, Any]:
        """The present state for a page, with the samples from number `since` on that are still kept.

        Samples are whole uV, or None where missing. Nothing that is out of date is given, but for the list of
        events: unless the board is `deciding`, nobody knows whether those that were active still are.
        """
        now = time.monotonic()
        with self._lock:
            end, link = self._timeline.end, self._link_state(now)
            start = since if max(end - WINDOW, 0) <= since <= end else max(end - WINDOW, 0)
            leads = self._ring[_places(start, end)].T
            status = self._status if link == "live" else None
            blind = not status or status.flags & (Flag.ADC_FAULT | Flag.LEAD_OFF | Flag.NO_PROGRAM)
            deciding = bool(status and self._unbroken and self._latest)
            second = self._second if deciding and not blind else None
            state = {
                "link": link,
                "start": start,
                "beats": [[beat.sample, beat.label] for beat in self._beats if beat.sample >= end - WINDOW],
                "second": second and asdict(second),
                "deciding": deciding,
                "events": [*map(self._listed, reversed(self._active)), *reversed(self._ended)],
                "board": status and self._describe(status),
                "lost_frames": self._link.parser.lost,
                "lost_s": self._timeline.missing / LEAD_HZ,
                "recording_s": self._capture and self._capture.seconds,
                "saved": next(reversed(self.recordings), None),
                "problem": self._problem,
            }
        microvolts = np.rint(np.nan_to_num(leads) * 1000).astype(int).astype(object)
        return state | {"leads": np.where(np.isnan(leads), np.array(None), microvolts).tolist()}

    def snapshot(self) -> Snapshot:
        """The last 10 s that came, however long ago that was."""
        with self._lock:
            end, second, age_s = self._timeline.end, self._latest, time.monotonic() - self._samples_at
            leads = self._ring[_places(max(end - WINDOW, 0), end)].astype(float)
        if not end:
            raise InputError("nothing has come from the board yet")
        return Snapshot(
            dict(zip(LEADS, leads.T, strict=True)),
            self._link.pace.hz,
            datetime.fromtimestamp(time.time() - age_s),
            second.rhythm if second else None,
        )


def _places(start: int, stop: int) -> np.ndarray:
    return np.arange(start, stop) % WINDOW
