"""From beats and events to annotations as WFDB's scoring programs expect them."""

from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from . import annotations
from .annotations import NOISE, VF_END, VF_START, Annotation

#: The kinds of event that name the rhythm. Where they overlap, the first does.
RANKED: Sequence[str] = (
    "VF compressions asystole VT AF pause bigeminy trigeminy tachycardia bradycardia".split() + ["no signal"]
)
#: Outside events the label is `(N` or `(OTHER`, and changes only for this many seconds in a row.
STEADY_S = 10
#: The subtypes of `~`. A bit for each of two signals says that they are noisy, and all bits that none can be read.
CLEAN, NOISY, UNREADABLE = 0, 3, -1


def annotate(
    beats: Iterable[tuple[float, str]],
    events: Iterable[tuple[str, float, float | None]],
    rhythms: Sequence[str],
    fs: float,
) -> list[Annotation]:
    """A recording's annotations, in order.

    `beats` are (seconds, label), `events` (kind, start, end) with no end for one that lasts, and `rhythms` has the
    name of each whole second's rhythm. A label lasts to the next, so brief noise, marked by `~`, does not end AF.
    VF stands between `[` and `]`, with nothing inside. The result for a time changes no more once every event
    that can reach back to it has ended, so a live recording can be annotated piece by piece.
    """
    names, length = _background(rhythms), len(rhythms)
    named = [each for each in events if each[0] in RANKED]
    for kind, start, end in sorted(named, key=lambda each: -RANKED.index(each[0])):
        names[max(round(start), 0) : length if end is None else max(round(end), 0)] = kind
    in_vf = names == "VF"
    marked = [annotations.beat(t, label, fs) for t, label in beats] if length else []
    seconds = [min(int(each.sample / fs), length - 1) for each in marked]
    has_beat = np.isin(np.arange(length), seconds)
    lost = (np.array(rhythms, object) == "unreadable") & ~in_vf
    quality = np.where(lost, np.where(has_beat, NOISY, UNREADABLE), CLEAN)

    marks, name, noise = [], "", CLEAN
    for t, (next_name, next_noise) in enumerate(zip(names.tolist(), quality.tolist(), strict=True)):
        sample = annotations.sample_at(t, fs)
        if next_name != name:
            # Only a `~` may follow the start of an unreadable stretch, and none may stand in VF.
            if noise == UNREADABLE or (noise != CLEAN and next_name == "VF"):
                marks.append(Annotation(sample, NOISE, subtype=(noise := CLEAN)))
            marks += [Annotation(sample, VF_END)] * (name == "VF")
            marks.append(annotations.rhythm(t, name := next_name, fs))
            marks += [Annotation(sample, VF_START)] * (name == "VF")
        if next_noise != noise:
            marks.append(Annotation(sample, NOISE, subtype=(noise := next_noise)))
    marks += [Annotation(annotations.sample_at(length, fs) - 1, VF_END)] * (name == "VF")
    marks += [each for each, second in zip(marked, seconds, strict=True) if not in_vf[second]]
    return sorted(marks, key=lambda each: each.sample)


def _background(rhythms: Sequence[str]) -> np.ndarray:
    """What a second is called if it is in no event. A finding that raised none is `other`, never `sinus`."""
    plain = [name if name in ("sinus", "unreadable") else "other" for name in rhythms]
    names, at, steady = np.full(len(plain), "", object), 0, ""
    for name, group in groupby(plain):
        count = len(list(group))
        steady = name if count >= STEADY_S and name != "unreadable" else steady
        names[at : (at := at + count)] = steady
    unsettled = [name for name, own in zip(plain, names, strict=True) if not own]
    readable = [name for name in unsettled if name != "unreadable"]
    if len(unsettled) < min(STEADY_S, len(plain)):
        names[: len(unsettled)] = names[len(unsettled)]
    else:
        mostly_sinus = 2 * readable.count("sinus") > len(readable)
        names[: len(unsettled)] = "sinus" if mostly_sinus else "other" if readable else "unreadable"
    return names
