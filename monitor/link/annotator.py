"""Annotates a recording while it grows."""

import math
from itertools import groupby

from ...golden.device.acquisition import LEAD_HZ
from ...golden.notes import Event
from ...golden.results import Rhythm
from ...records.writing import conventions
from ...records.writing.annotations import BEAT_CODES, Annotation
from .timeline import Beat, Events, Second

#: How far back VF can begin, and how far back any event usually begins or ends. What reaches further back than
#: has been written counts from there on.
BEAT_WAIT_S, LABEL_WAIT_S = 4, 70

_Span = tuple[str, float, float | None]


class Annotator:
    """Gives what `conventions.annotate` makes of a board's beats, seconds and events, each mark once it is final.

    Seconds count at the nominal rate from the timeline's sample `origin`. A board without events goes by its findings.
    """

    def __init__(self, origin: int) -> None:
        self.has_events = True
        self._origin = origin
        #: From second `_first` on. Only what still matters is kept.
        self._first, self._rhythms = 0, list[str]()
        self._beats: list[tuple[float, str]] = []
        self._ended: list[_Span] = []
        self._starts: dict[str, float] = {}
        #: The marks before these seconds have been given.
        self._beats_until = self._labels_until = 0

    def take(self, item: Beat | Second | Events) -> list[Annotation]:
        if isinstance(item, Beat):
            if (t := (item.sample - self._origin) / LEAD_HZ) >= self._beats_until:
                self._beats.append((t, item.label))
        elif isinstance(item, Events):
            for event in item.ended:
                start = self._starts.pop(event.kind.label, self._within(event, event.start))
                self._ended.append((event.kind.label, start, self._within(event, event.end or 0)))
            for event in item.active:
                self._starts.setdefault(event.kind.label, self._within(event, event.start))
        elif (now := round((item.sample - self._origin) / LEAD_HZ)) > self._length:
            self._rhythms += [Rhythm.unreadable.name] * (now - 1 - self._length) + [item.rhythm]
            # Until VF has ended, nobody knows which of the last beats lie inside it.
            return self._give(
                now - (LABEL_WAIT_S if "VF" in self._starts else BEAT_WAIT_S), now - LABEL_WAIT_S
            )
        return []

    def finish(self, samples: int) -> list[Annotation]:
        """The rest, for a recording of this length. The last finding stands for the part of a second that is left."""
        if not self._rhythms and not self._beats:
            return []
        length, last = math.ceil(samples / LEAD_HZ), self._rhythms[-1:] or [Rhythm.other.name]
        self._rhythms = (self._rhythms + last)[: length - self._first]
        self._rhythms += [Rhythm.unreadable.name] * (length - self._length)
        return [mark._replace(sample=min(mark.sample, samples - 1)) for mark in self._give(length, length)]

    @property
    def _length(self) -> int:
        return self._first + len(self._rhythms)

    def _within(self, event: Event, t: float) -> float:
        written = self._beats_until if event.kind.label == "VF" else self._labels_until
        return max(t - self._origin / LEAD_HZ, written)

    def _spans(self) -> list[_Span]:
        if self.has_events:
            return self._ended + [(kind, start, None) for kind, start in self._starts.items()]
        spans, at = list[_Span](), self._first
        for rhythm, run in groupby(self._rhythms):
            spans.append((rhythm, at, at := at + len(list(run))))
        return spans

    def _give(self, beats_until: int, labels_until: int) -> list[Annotation]:
        first = self._first
        beats = range(self._beats_until, max(beats_until, self._beats_until))
        labels = range(self._labels_until, max(labels_until, self._labels_until))
        self._beats_until, self._labels_until = beats.stop, labels.stop
        marks = conventions.annotate(
            [(t - first, label) for t, label in self._beats],
            [
                (kind, start - first, None if end is None else end - first)
                for kind, start, end in self._spans()
            ],
            self._rhythms,
            LEAD_HZ,
        )
        self._forget()
        return [
            mark._replace(sample=mark.sample + first * LEAD_HZ)
            for mark in marks
            if first + mark.sample // LEAD_HZ in (beats if mark.code in BEAT_CODES.values() else labels)
        ]

    def _forget(self) -> None:
        """A steady rhythm sets the label outside events, so nothing before one matters."""
        cut = self._labels_until - conventions.STEADY_S - self._first
        steady = set(self._rhythms[cut : cut + conventions.STEADY_S])
        if (
            cut > 0
            and Rhythm.unreadable.name not in steady
            and (len(steady) == 1 or Rhythm.sinus.name not in steady)
        ):
            self._first, self._rhythms = self._first + cut, self._rhythms[cut:]
            self._beats = [beat for beat in self._beats if beat[0] >= self._first]
            self._ended = [span for span in self._ended if (span[2] or 0) > self._first]
