"""Trains of beats that are no shockable rhythm, whatever the codebook or a network says."""

from ...config import INPUT_HZ
from ...kernel import ONE, kernel
from ...storage import State
from ..beats.qrs import LATENCY

#: So many narrow beats of one shape in a row, the last of them this recent.
NARROW_BEATS, LATELY = 3, LATENCY + INPUT_HZ // 2
NARROW, ALIKE = ONE * 36 // 100, ONE * 90 // 100
#: Or fewer beats of one shape and any width, if the line between them is flat for this many samples a second.
ALIKE_BEATS, FLAT_SAMPLES = 2, INPUT_HZ // 4


class Trains(State):
    #: How many beats in a row were of a known shape, and how many of those narrow too.
    alike: int
    narrow: int


@kernel
def take_beat(s: Trains, width: int, familiar: int) -> None:
    s.alike = min(s.alike + 1, ALIKE_BEATS)
    s.narrow = min(s.narrow + 1, NARROW_BEATS) if width < NARROW else 0
    if familiar <= ALIKE:
        s.alike = s.narrow = 0


@kernel
def is_narrow(s: Trains, silence: int) -> bool:
    return s.narrow == NARROW_BEATS and silence < LATELY


@kernel
def is_organised(s: Trains, silence: int, flat: int, readable: bool) -> bool:
    """Ends a second that had so many `flat` samples, `silence` samples after the last beat."""
    if silence >= LATELY or not readable:
        s.alike = s.narrow = 0
    return s.narrow == NARROW_BEATS or (s.alike == ALIKE_BEATS and flat > FLAT_SAMPLES)
