"""Where an analysis and a record's reference annotations disagree. For scores, there is `ecgate evaluate`."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...golden.formats import Floats
from ...records.reference import Marks
from .summary import Flags, Track, runs

#: The rhythms that are compared, and the seconds by which the core may follow their start and end.
LAG_S = {"VF": 8, "asystole": 8, "VT": 8, "AF": 30}
MATCH_S = 0.15
NO_BEAT = "none"


@dataclass(frozen=True)
class Reference:
    #: In the middle of each second; empty where the annotations state none.
    rhythm: NDArray[np.object_]
    beat_time: Floats
    beat_class: NDArray[np.str_]

    @classmethod
    def of(cls, marks: Marks, seconds: int) -> Self:
        rhythm, changes = np.full(seconds, "", object), marks.rhythms()
        for (start, name), (stop, _) in zip(changes, [*changes[1:], (seconds, "")], strict=False):
            first = max(round(start), 0)
            rhythm[first : max(round(stop), first + 1)] = name
        times, classes = marks.beats()
        order = np.argsort(times, kind="stable")
        order = order[(times[order] >= 0) & (times[order] < seconds)]
        return cls(rhythm, times[order], classes[order])

    def shows(self, name: str) -> Flags:
        return self.rhythm == name


class RhythmDifference(NamedTuple):
    kind: str
    missed: bool  # or else only ecgate has it
    start: int
    stop: int
    instead: str  # what the other side says for most of that time


class BeatDifference(NamedTuple):
    t: float
    reference: str
    ours: str


def rhythm_differences(track: Track, reference: Reference, kinds: list[str]) -> list[RhythmDifference]:
    """The worst kind first; of each kind what was missed, and of those the longest."""
    stated, readable, found = ~reference.shows(""), ~reference.shows("unreadable"), []
    for kind in kinds:
        theirs, ours = reference.shows(kind), track.shows(kind)
        for start, stop in runs(theirs & ~ours):
            at_onset = not theirs[max(start - 1, 0) : start].any()
            if not (at_onset and ours[stop : start + LAG_S[kind] + 1].any()):
                found.append(RhythmDifference(kind, True, start, stop, track.mostly(start, stop)))
        # A database that marks VF marks all of it, but may leave every other rhythm unlabelled.
        judged = readable & (stated | (kind == "VF" and theirs.any()))
        for start, stop in runs(ours & ~theirs & judged):
            if not theirs[max(stop - LAG_S[kind] - 1, 0) : start].any():
                instead = Counter(reference.rhythm[start:stop].tolist()).most_common(1)[0][0]
                found.append(RhythmDifference(kind, False, start, stop, instead or f"no {kind}"))
    return sorted(found, key=lambda each: (kinds.index(each.kind), not each.missed, each.start - each.stop))


def compare_beats(
    track: Track, reference: Reference
) -> tuple[Counter[tuple[str, str]], list[BeatDifference]]:
    """Counts by the reference's class and ours, and the differences in order of time.

    What the reference calls VF or unreadable is left out. A beat of class F or Q only has to be found.
    """
    left_out = np.append(reference.shows("VF") | reference.shows("unreadable"), True)
    ours, theirs = track.beat_time, reference.beat_time
    counts, differences, i, j = Counter(), [], 0, 0
    while i < len(theirs) or j < len(ours):
        a, b = theirs[i] if i < len(theirs) else np.inf, ours[j] if j < len(ours) else np.inf
        closer_follows = any(
            n + 1 < len(times) and abs(times[n + 1] - other) < abs(a - b)
            for times, n, other in ((theirs, i, b), (ours, j, a))
        )
        paired = abs(a - b) <= MATCH_S and not closer_follows
        has_theirs, has_ours = paired or a < b, paired or b <= a
        t = float(a if has_theirs else b)
        pair = (
            str(reference.beat_class[i]) if has_theirs else NO_BEAT,
            str(track.beat_class[j]) if has_ours else NO_BEAT,
        )
        i, j = i + has_theirs, j + has_ours
        if not left_out[min(int(t), len(left_out) - 1)]:
            counts[pair] += 1
            if pair[0] != pair[1] and not (paired and pair[0] in "FQ"):
                differences.append(BeatDifference(t, *pair))
    return counts, differences
