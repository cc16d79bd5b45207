"""Names that an ECG lead shares with something else, and the evidence that settles them."""

import re
from collections import Counter
from collections.abc import Callable

from ..signals.channel import fold, is_lead, kind

#: D1 to D6 and CB1 are also EEG electrodes, DI is a digital input, and BIDS calls a pulse wave cardiac.
_EITHER = re.compile(r"d[1-6]|cb[12]|di|cardiac")
_NUMBERED = re.compile(r"([a-z]+)\d+")
#: No set of leads has this many under one letter, as the contacts V1 to V12 of a depth electrode have.
_ARRAY = 10
_SCALP = re.compile(r"eeg|^(fp|af|f[ct]?|cp?|tp?|po?|o|[abd])(\d+|z)\b")


def doubtful_names(names: list[str]) -> set[str]:
    stems = {name: match[1] for name in names if (match := _NUMBERED.fullmatch(fold(name)))}
    counts = Counter(stems.values())
    in_arrays = {name for name, stem in stems.items() if counts[stem] >= _ARRAY and is_lead(name)}
    return in_arrays | {name for name in names if _EITHER.fullmatch(fold(name))}


def confirmed(named: dict[int, str], names: list[str], shows_qrs: Callable[[int], bool]) -> list[int]:
    """Of the channels that are `named` like an ECG, those that count as one. `names` are all in the file."""
    doubtful = doubtful_names(names)
    sure = [index for index, name in named.items() if name not in doubtful]
    leads = sum(is_lead(named[index]) for index in sure)
    if any(_SCALP.search(fold(name)) and kind(name, None) != "ecg" for name in names):
        return sure  # the heart shows in an EEG too, so there the signal proves nothing
    if leads >= 2:
        return list(named)  # D1, D2, D3, aVR, aVL
    if len(sure) > leads:
        return sure  # another channel is called ECG outright
    return [index for index in named if index in sure or shows_qrs(index)]
