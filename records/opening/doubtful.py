"""Names that an ECG lead shares with something else, and the evidence that settles them."""

import re
from collections import Counter
from collections.abc import Callable

from ..signals.channel import fold, is_lead, kind

#: D1 to D6 and CB1 are also EEG electrodes, DI is a digital input, and BIDS calls a pulse wave cardiac.
_EITHER = re.compile(r"d[1-6]|cb[12]|di|cardiac")
_NUMBERED = re.compile(r"(?!lead)([a-z]+)\d+")
#: No set of leads has this many under one letter, as the contacts V1 to V12 of a depth electrode have.
_ARRAY = 10
#: Electrodes of the 10-20 system.
_SCALP = re.compile(r"(fp|af|f[ct]?|cp?|tp?|po?|o)(\d+|z)\b")
#: Those of larger caps and of depth electrodes, which a lone analog input may be named like too.
_GRID = re.compile(r"[abd]\d+\b")


def needs_evidence(name: str) -> bool:
    """Whether a channel of this name is no ECG just for being the only one that could be."""
    return bool(_EITHER.fullmatch(fold(name)) or _SCALP.match(fold(name)))


def confirmed(named: dict[int, str], names: list[str], shows_qrs: Callable[[int], bool]) -> list[int]:
    """Of the channels that are `named` like an ECG, those that count as one. `names` are all in the file."""
    stems = {name: match[1] for name in names if is_lead(name) and (match := _NUMBERED.fullmatch(fold(name)))}
    contacts = Counter(match[1] for name in names if (match := _NUMBERED.fullmatch(fold(name))))
    sure = [
        index
        for index, name in named.items()
        if not _EITHER.fullmatch(fold(name)) and contacts[stems.get(name, "")] < _ARRAY
    ]
    leads = [index for index in sure if is_lead(named[index])]
    outright = [index for index in sure if index not in leads]
    if any(map(_is_eeg, names)):
        # The heart shows in an EEG too, so the signal alone proves nothing. Without limb leads beside it,
        # V1 may be a contact of a depth electrode.
        if all(named[index] in stems for index in leads):
            return outright or list(filter(shows_qrs, leads))
        return sure
    if len(leads) >= 2:
        return list(named)  # D1, D2, D3, aVR, aVL
    return sure if outright else [index for index in named if index in sure or shows_qrs(index)]


def _is_eeg(name: str) -> bool:
    folded = fold(name)
    return bool("eeg" in folded or _SCALP.match(folded) or _GRID.match(folded)) and kind(name, None) != "ecg"
