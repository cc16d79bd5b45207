"""The virtual board: a simulated board that keeps to real time behind a pseudo-terminal."""

import os
import select
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from ...common.errors import InputError
from .board import SimulatedBoard

#: The board's time moves in steps of this length.
_STEP_S = 0.02
#: A busy computer may put the board this far behind the wall clock; any more is forgiven.
_MOST_LAG_S = 1.0
#: Bytes that wait for a slow reader, as in a serial driver. Later ones are lost.
_BUFFER = 1 << 16

Noise = Callable[[bytes], bytes]


class VirtualBoard:
    """Runs `board` in a thread while it is entered. pyserial opens `port` as it opens a real one.

    Time passes at `speed` times real time, but injected samples are taken as fast as they can be. Hold `lock`
    to touch `board`. All bytes pass through `to_board` and `from_board`, which may damage them.
    """

    def __init__(self, board: SimulatedBoard, speed: float = 1.0) -> None:
        if not hasattr(os, "openpty"):
            raise InputError("the virtual board needs pseudo-terminals; run it on Linux, macOS or WSL")
        self.board, self.speed, self.lock = board, speed, threading.Lock()
        self.to_board: Noise = bytes
        self.from_board: Noise = bytes
        self._ends: tuple[int, ...] = ()
        self._unsent = bytearray()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="virtual board", daemon=True)

    def __enter__(self) -> Self:
        self._folder = tempfile.TemporaryDirectory(prefix="ecgate-")
        #: A link to the terminal, so that the name outlasts unplugging.
        self.port = str(Path(self._folder.name, "virtual"))
        self.plug()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        self.unplug()
        self._folder.cleanup()

    def plug(self) -> None:
        import tty

        with self.lock:
            self._ends = ours, theirs = os.openpty()
            tty.setraw(theirs)
            os.set_blocking(ours, False)
            os.symlink(os.ttyname(theirs), self.port)

    def unplug(self) -> None:
        """Takes the port away. The board runs on, as on a battery."""
        with self.lock:
            Path(self.port).unlink(missing_ok=True)
            for end in self._ends:
                os.close(end)
            self._ends, self._unsent = (), bytearray()

    def _run(self) -> None:
        due = time.monotonic()
        while not self._stopping.is_set():
            with self.lock:
                self._step()
                hurried = "injecting" in self.board.outputs and self.board.quiet_s < _STEP_S / 10
                awaited = self._ends[:1] if "injecting" in self.board.outputs else ()
            now = time.monotonic()
            due = now if hurried else max(due + _STEP_S / self.speed, now - _MOST_LAG_S)
            if due > now:
                with suppress(OSError):  # unplugged meanwhile
                    if select.select(awaited, [], [], due - now)[0]:
                        due = time.monotonic()

    def _step(self) -> None:
        if self._ends and self.board.backlog < _BUFFER:
            with suppress(BlockingIOError):
                self.board.send(self.to_board(os.read(self._ends[0], _BUFFER)))
        transmitted = self.from_board(self.board.run(_STEP_S))
        if self._ends:
            self._unsent += transmitted[: _BUFFER - len(self._unsent)]
            with suppress(BlockingIOError):
                del self._unsent[: os.write(self._ends[0], self._unsent)]
