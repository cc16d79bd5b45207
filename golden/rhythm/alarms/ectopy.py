"""Patterns of ventricular beats: bigeminy, trigeminy, and the length and rate of a run."""

from ...config import INPUT_HZ
from ...kernel import kernel
from ...storage import State
from ..second.rate import SILENT, per_minute

#: Three rounds of each, a bit for each beat with the newest lowest. They end on a ventricular one.
BIGEMINY, BIGEMINY_MASK = 0b010101, 0b111111
TRIGEMINY, TRIGEMINY_MASK = 0b001001001, 0b111111111
#: The rate of a longer run is that of its first so many beats.
TIMED_BEATS, MOST_BEATS = 100, 32767


class Ectopy(State):
    history: int
    #: Beats for which each pattern still holds.
    bigeminy: int
    trigeminy: int
    #: The last beat's place, in samples from the start of this second.
    last_place: int
    #: The ventricular beats in a row, and the samples that they span.
    run: int
    span: int
    #: The same for the longest run that has reached into this second.
    longest: int
    longest_span: int


@kernel
def take_beat(s: Ectopy, ventricular: bool, place: int) -> None:
    s.history = 2 * s.history + ventricular & TRIGEMINY_MASK
    if not ventricular:
        s.bigeminy, s.trigeminy, s.run = max(s.bigeminy - 1, 0), max(s.trigeminy - 1, 0), 0
    else:
        s.bigeminy = 2 if s.history & BIGEMINY_MASK == BIGEMINY else 0
        s.trigeminy = 3 if s.history == TRIGEMINY else 0
        if s.run == 0:
            s.span = 0
        elif s.run < TIMED_BEATS:
            s.span += place - s.last_place
        s.run = min(s.run + 1, MOST_BEATS)
        if s.run >= s.longest:
            s.longest, s.longest_span = s.run, s.span
    s.last_place = place


@kernel
def run_bpm(s: Ectopy) -> int:
    """Of the longest run."""
    return per_minute(min(s.longest, TIMED_BEATS) - 1, s.longest_span)


@kernel
def start_second(s: Ectopy, followed: bool) -> None:
    """Unless the beats are `followed`, their order is forgotten."""
    s.last_place = max(s.last_place - INPUT_HZ, -SILENT)
    if not followed or s.last_place == -SILENT:
        s.history = s.bigeminy = s.trigeminy = s.run = 0
    s.longest, s.longest_span = s.run, s.span
