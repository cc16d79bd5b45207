"""What is found in a second, by one lead or by several, and how one finding gives way to another."""

from dataclasses import dataclass

from ... import results
from ...results import Rhythm
from .alarms import Alarms
from .beats.qrs import LATENCY_S
from .signals import samples

#: The largest score, and the largest of a second that may not advise.
LARGEST_SCORE, WITHHELD = 128.0, -1.0
#: After this long without a beat the heart stands still, whatever the trace looks like.
STANDSTILL_S = 5.0


def limited(score: float, may_advise: bool) -> float:
    return max(-LARGEST_SCORE, min(score, LARGEST_SCORE if may_advise else WITHHELD))


def stands_still(silence_s: float) -> bool:
    return samples(silence_s) >= samples(LATENCY_S + STANDSTILL_S)


@dataclass
class Findings:
    #: Above zero while a shock is advised.
    score: float = 0.0
    #: `VF`, `unreadable` or `asystole`, or None if the beats are to speak.
    overruling: Rhythm | None = None
    rhythm: Rhythm = Rhythm.other
    rate_bpm: int = 0
    af_odds: float = 0.0
    af: bool = False
    bradycardia: bool = False
    tachycardia: bool = False
    pause: bool = False
    compressions: bool = False
    per_minute: int = 0
    too_fast: bool = False
    unlike_sinus: bool = False
    #: Whether the trace speaks against the beats' claims; and whether it only waits for beats after a loss.
    doubted: bool = False
    recovering: bool = False

    @property
    def stopped(self) -> bool:
        return self.rhythm in (Rhythm.asystole, Rhythm.pause)

    @property
    def status(self) -> int:
        flags = {
            results.SHOCK: self.score > 0,
            results.AF: self.af,
            results.BRADYCARDIA: self.bradycardia,
            results.TACHYCARDIA: self.tachycardia,
            results.PAUSE: self.pause,
            results.COMPRESSIONS: self.compressions,
            results.TOO_FAST: self.too_fast,
        }
        return self.rhythm | sum(bit for bit, is_set in flags.items() if is_set)

    def overrule(self, *, unreadable: bool, lifeless: bool) -> None:
        if self.score > 0:
            self.overruling = Rhythm.VF
        elif unreadable or self.compressions or self.too_fast:
            self.overruling = Rhythm.unreadable
        elif lifeless:
            self.overruling = Rhythm.asystole

    def name(self, alarms: Alarms, af_odds: float) -> None:
        self.bradycardia, self.tachycardia, self.pause = alarms.bradycardia, alarms.tachycardia, alarms.pause
        if self.overruling:
            self.rhythm = self.overruling
            return
        self.rate_bpm, self.af_odds, self.af = alarms.rate_bpm, af_odds, af_odds > 0
        by_priority = {
            Rhythm.VT: alarms.vt,
            Rhythm.pause: alarms.pause,
            Rhythm.AF: self.af,
            Rhythm.tachycardia: alarms.tachycardia,
            Rhythm.bradycardia: alarms.bradycardia,
            Rhythm.sinus: alarms.rate_bpm > 0,
        }
        self.rhythm = next((each for each, applies in by_priority.items() if applies), Rhythm.other)

    def take_back(self, rhythm: Rhythm) -> None:
        """Replaces all that the beats claim."""
        self.rhythm, self.rate_bpm = rhythm, 0
        self.af = self.bradycardia = self.tachycardia = self.pause = False

    def qualify(self, *, onset: bool, silence_s: float, unlike_sinus: bool) -> None:
        self.unlike_sinus = unlike_sinus
        # The beats lag, and say nothing of a VF that has just begun. If no advice follows, the pause alarm must.
        if onset and self.rhythm != Rhythm.VT and not stands_still(silence_s):
            self.take_back(Rhythm.other)
            self.doubted = True
        elif self.rhythm == Rhythm.sinus and unlike_sinus:
            self.rhythm = Rhythm.other

    def doubt_the_stop(self) -> None:
        """The pause alarm stays."""
        self.rhythm, self.rate_bpm, self.doubted = Rhythm.other, 0, True

    def await_beats(self) -> None:
        self.take_back(Rhythm.unreadable)
        self.overruling, self.recovering = None, not self.doubted
