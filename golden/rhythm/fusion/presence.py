"""Which leads are there at all. Where only one is, the core gives exactly what it would for that lead alone."""

from ...config import MAX_LEADS
from ...kernel import kernel
from ...storage import State, array

#: A lead is gone after so many ends of a second without a valid sample, since its last beats take that long.
PATIENCE_S = 3


class Presence(State):
    patience: list[int] = array(MAX_LEADS)
    count: int


@kernel
def see(s: Presence, lead: int) -> None:
    """Takes note of a valid sample."""
    if s.patience[lead] == 0:
        s.count += 1
    s.patience[lead] = PATIENCE_S


@kernel
def is_there(s: Presence, lead: int) -> bool:
    """Before any has been seen, all are."""
    return s.patience[lead] > 0 or s.count == 0


@kernel
def start_second(s: Presence, leads: int) -> None:
    """The last to fall silent stay."""
    freshest = 0
    for lead in range(leads):
        freshest = max(freshest, s.patience[lead])
    for lead in range(leads):
        if s.patience[lead] > 1 or (s.patience[lead] == 1 and freshest > 1):
            s.patience[lead] -= 1
            if s.patience[lead] == 0:
                s.count -= 1
