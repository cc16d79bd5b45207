"""Writing annotation files, and recording a live signal."""

import logging
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...common import files
from ...common.errors import InputError
from .. import limits
from . import annotations
from .sinks import EdfSink, WfdbSink

log = logging.getLogger("ecgate.records")


def write_annotations(
    path: str | Path,
    *,
    fs: float,
    beats: Iterable[tuple[float, str]] = (),
    rhythms: Iterable[tuple[float, str]] = (),
    marks: Iterable[annotations.Annotation] = (),
    inputs: Iterable[Path] = (),
) -> Path:
    """Writes a WFDB annotation file such as `cu01.ecgate`, whose suffix is the annotator's name.

    `beats` are (seconds, label) and `rhythms` (seconds at onset, name): "VF" becomes `(VF`, "AF" `(AFIB`.
    `marks` are further annotations, such as those of `conventions.annotate`.
    `fs` should be the rate of the record that they belong to. None of `inputs` is ever replaced.
    """
    path = Path(path)
    if path.suffix.lower() in ("", ".hea", ".dat", ".mat", ".edf", ".bdf"):
        raise InputError(f"{path}: an annotation file ends in its annotator's name; try {path.stem}.ecgate")
    files.refuse_overwrite(path, inputs)
    marks = [*marks, *(annotations.rhythm(t, name, fs) for t, name in rhythms)]
    marks += [annotations.beat(t, label, fs) for t, label in beats]
    return files.write(path, annotations.encode_file(marks, fs))


class Recorder:
    """Streams leads to a new recording: EDF+ for .edf, BDF+ for .bdf, WFDB for .hea, .dat or no suffix.

    Every call reaches the operating system before it returns, and the files open whenever the process dies.
    A recording is filled up with missing samples to 1 s, and EDF and BDF to a whole data record.

        with Recorder("run.edf", ["I", "II"], fs=250) as recorder:
            recorder.write(block)
            recorder.beat(0.41, "N")
    """

    def __init__(
        self, path: str | Path, leads: Sequence[str], fs: float, *, start: datetime | None = None
    ) -> None:
        self.path, self.leads, self.fs = Path(path), [leads] if isinstance(leads, str) else list(leads), fs
        self.length = 0  # samples per lead so far
        self.clipped = 0
        limits.check_rate(self.path, fs)
        limits.check_channels(self.path, len(self.leads) + 1)
        if not self.leads or len(set(self.leads)) < len(self.leads):
            raise InputError(f"{path}: give one or more leads, each with its own name")
        for name in self.leads:
            if not (name.strip() and len(name) <= 16 and name.isascii() and name.isprintable()):
                raise InputError(f"{path}: the lead name {name!r} must be 1 to 16 ASCII characters")
        sinks = {".edf": EdfSink, ".bdf": EdfSink, ".hea": WfdbSink, ".dat": WfdbSink, "": WfdbSink}
        if self.path.suffix.lower() not in sinks or not self.path.name:
            raise InputError(
                f"{path}: cannot record in this format; end the name in .hea (WFDB), .edf or .bdf"
            )
        self._sink = sinks[self.path.suffix.lower()](self.path, self.leads, fs, start or datetime.now())
        self._closed = False

    @property
    def files(self) -> list[Path]:
        return [path for path in self._sink.files if path.exists()]

    def write(self, millivolts: ArrayLike) -> None:
        """Appends a block of shape (samples, leads), or (samples,) for one lead. NaN is a missing sample."""
        block = np.asarray(millivolts, dtype=np.float64)
        if not block.size:
            return
        if block.ndim == 1 and len(self.leads) == 1:
            block = block[:, None]
        if block.ndim != 2 or block.shape[1] != len(self.leads):
            raise InputError(
                f"{self.path}: a block has shape {block.shape}; give (samples, {len(self.leads)})"
            )
        clipped = self._sink.write(block)
        if clipped and not self.clipped:
            log.warning(
                f"{self.path}: warning: samples are clipped to the file's range; .hea and .bdf hold 2 V"
            )
        self.clipped += clipped
        self.length += len(block)

    def beat(self, t: float, label: str = "N") -> None:
        """Marks a beat `t` seconds after the start."""
        self._sink.annotate(annotations.beat(t, label, self.fs))

    def rhythm(self, t: float, name: str) -> None:
        """Marks the onset of a rhythm."""
        self._sink.annotate(annotations.rhythm(t, name, self.fs))

    def annotate(self, marks: Iterable[annotations.Annotation]) -> None:
        """Adds annotations such as those of `conventions.annotate`."""
        for mark in marks:
            self._sink.annotate(mark)

    def note(self, t: float, text: str) -> None:
        """Marks an event with free text."""
        # Readers of WFDB take a note at sample 0 for a definition and hide it.
        self._sink.annotate(
            annotations.Annotation(max(annotations.sample_at(t, self.fs), 1), annotations.NOTE, text)
        )

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._sink.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
