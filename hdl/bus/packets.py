"""What the datasheet, the registers and the C header say of `golden.results`. A new word or flag needs a line here."""

from typing import NamedTuple

from ...golden import notes, results
from ...golden.formats import HZ, RADIUS, SCORE, Format
from ...golden.results import Rhythm


class Word(NamedTuple):
    meaning: str
    #: None for bits or a count, which have no sign.
    format: Format | None = None


class Flag(NamedTuple):
    mask: int
    meaning: str
    #: Whether the `vf` design has it too.
    in_vf: bool = False


class Alarm(NamedTuple):
    """It is on while a second's status has `value` under `mask`."""

    mask: int
    value: int
    meaning: str


#: The packet of a second, in order. Each word has a register that keeps the latest.
SECOND = {
    "status": Word("the rhythm and its flags"),
    "score": Word("the score, which is above zero while a shock is advised", SCORE),
    "first_pole_hz": Word("the frequency of the first dominant pole, in Hz", HZ),
    "first_pole_radius": Word("its radius", RADIUS),
    "second_pole_hz": Word("the frequency of the second, in Hz", HZ),
    "second_pole_radius": Word("its radius", RADIUS),
    "rate": Word("the heart rate in bpm; 0 where there is none"),
}
assert len(SECOND) == results.SECOND_WORDS, "each word of a second's packet needs a line in SECOND"
#: The status of a second, above its rhythm.
FLAGS = {
    "shock": Flag(results.SHOCK, "shock advised", in_vf=True),
    "converged": Flag(
        results.CONVERGED,
        "the root tracker converged; if not, some poles are those of an earlier segment",
        in_vf=True,
    ),
    "af": Flag(results.AF, "atrial fibrillation"),
    "bradycardia": Flag(results.BRADYCARDIA, "bradycardia alarm"),
    "tachycardia": Flag(results.TACHYCARDIA, "tachycardia alarm"),
    "pause": Flag(results.PAUSE, "pause alarm"),
    "compressions": Flag(results.COMPRESSIONS, "chest compressions"),
    "too_fast": Flag(results.TOO_FAST, "the beats come too fast to be counted"),
    "priority": Flag(
        3 << results.ALARM_SHIFT, "the highest priority of the active events; 0 if there is none"
    ),
}
#: The status of a beat.
BEAT_FLAGS = {
    "ventricular": Flag(results.VENTRICULAR, "a ventricular beat"),
    "supraventricular": Flag(results.SUPRAVENTRICULAR, "a supraventricular ectopic beat"),
}
#: What a note can tell, and what its second word then is.
NOTE_TOPICS = {
    "active": (notes.ACTIVE, "an event is active; the seconds since its finding began"),
    "ended": (notes.ENDED, "an event has ended; the seconds since its finding was last there"),
    "run_beats": (notes.RUN_BEATS, "during VT, the beats in the longest run"),
    "run_rate": (notes.RUN_RATE, "that run's rate in bpm"),
    "compression_rate": (notes.COMPRESSION_RATE, "compressions per minute; 0 if unknown"),
}
LONGEST = max(words for name, words in vars(results).items() if name.endswith("_WORDS"))


def _flag(name: str) -> Alarm:
    return Alarm(FLAGS[name].mask, FLAGS[name].mask, FLAGS[name].meaning)


def _rhythm(rhythm: Rhythm, meaning: str) -> Alarm:
    return Alarm(results.RHYTHM_MASK, int(rhythm), meaning)


#: In the order of their bits, which is public: a new one goes last.
ALARMS = {
    "shock": _flag("shock"),
    "asystole": _rhythm(Rhythm.asystole, "asystole"),
    "unreadable": _rhythm(Rhythm.unreadable, "the signal is unreadable"),
    "vt": _rhythm(Rhythm.VT, "ventricular tachycardia"),
    "pause": _flag("pause"),
    "af": _flag("af"),
    "tachycardia": _flag("tachycardia"),
    "bradycardia": _flag("bradycardia"),
    "compressions": _flag("compressions"),
}
