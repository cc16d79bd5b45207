"""`--leads`: what it may say, and which leads `auto` takes."""

import re
from collections.abc import Sequence

import numpy as np

from ...common.errors import InputError
from ..signals.channel import bare_name, fold
from ..signals.lead import Lead
from . import clarity

AUTO = "auto"
#: As many as the rhythm core takes.
MOST = 3
#: All limb leads share electrodes, so that one loose wire spoils most of them.
_LIMB = re.compile(r"d?i{1,3}|d[123]|av[rlf]")

#: "II,V1", "auto", or names and numbers one by one.
Wanted = str | Sequence[str | int]


def parse(wanted: Wanted) -> list[str | int] | None:
    """The names and numbers; None for `auto`."""
    if isinstance(wanted, str) and fold(wanted).strip() == AUTO:
        return None
    listed: list[str | int] = list(wanted.split(",") if isinstance(wanted, str) else wanted)
    if not 1 <= len(listed) <= MOST or not all(str(each).strip() for each in listed):
        given = ",".join(map(str, listed))
        raise InputError(f"--leads {given!r}: give 1 to {MOST} leads with commas between them, or {AUTO}")
    return listed


def usable(leads: Sequence[Lead], named: bool, most: int = MOST) -> list[Lead]:
    """Up to `most` of `leads`, the clearest first, whatever their order.

    Flat ones and copies are left out. A lead that is not `named` as ECG must show QRS complexes.
    """
    judged = {
        lead: clarity.judge(lead.chunks(), lead.length, lead.fs, clarity.NOISE_FLOOR_MV) for lead in leads
    }
    ranked: list[Lead] = []
    for lead in sorted(leads, key=lambda lead: (-round(judged[lead].score, 6), fold(lead.name))):
        found = judged[lead]
        copy = any(judged[other] == found and _same(lead, other) for other in ranked)
        if (found.moves if named else found.is_ecg) and not copy:
            ranked.append(lead)
    # The clearest on other electrodes than the first gets a place, if it shows beats.
    apart = [lead for lead in ranked if _is_limb(lead) != _is_limb(ranked[0]) and judged[lead].is_ecg]
    if apart and most > 1 and apart[0] not in ranked[:most]:
        return [*ranked[: most - 1], apart[0]]
    return ranked[:most]


def _is_limb(lead: Lead) -> bool:
    return _LIMB.fullmatch(bare_name(lead.name)) is not None


def _same(one: Lead, other: Lead) -> bool:
    pairs = zip(one.chunks(), other.chunks(), strict=False)
    return one.length == other.length and all(np.array_equal(a, b, equal_nan=True) for a, b in pairs)
