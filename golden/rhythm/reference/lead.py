"""All that is done to one lead: from its samples to labelled beats and R pulses."""

from typing import Literal, NamedTuple

import numpy as np

from ...config import Config
from ...formats import Floats, Integers
from ...model import Model
from ..fuzzy.rules import BEAT_RULES, QRS_RULES
from .band import Band
from .beats import prompt, qrs, trace
from .beats.gates import TrainGate, WaveGate
from .beats.pacing import Pacing
from .beats.shapes import Shapes
from .condition.levels import Level, Levels
from .condition.loss import Losses
from .condition.spikes import Spikes
from .fuzzy import AfMeans, Likeness, RuleSet
from .networks import BeatNetwork
from .signals import TICK_S, TICKS, History, samples, window

#: A network's log odds count this many times the rules'.
NETWORK_VOTE = 2
#: If the lead has stood still at these ticks, it ended inside the complex, whose shape then says nothing.
_CUT_OFF = window(-1.168, 0, TICK_S)


class Beat(NamedTuple):
    #: The instant at which it came up.
    known: int
    #: Instants of the lead itself. The centre is the steadier one, so intervals go by it.
    r_peak: int
    centre: int
    #: Log odds.
    ventricular: float
    supraventricular: float
    after_normal: bool
    likeness: Likeness
    contrast: float

    @property
    def label(self) -> Literal["N", "S", "V"]:
        return "V" if self.ventricular > 0 else "S" if self.supraventricular > 0 else "N"


class Lead:
    """For each block: `take` it, `judge` the candidates in their order, and then ask for the `pulses`."""

    def __init__(self, config: Config, model: Model) -> None:
        self.pacing, self.trace = Pacing(), trace.Trace()
        self.losses, self.spikes, self._levels = Losses(), Spikes(), Levels()
        self._band, self._prompt = Band(model.rhythm.band_threshold_mv), prompt.Prompt()
        self._detector, self.shapes = qrs.Detector(), Shapes(model.rhythm, config)
        self._wave_gate, self.train_gate = WaveGate(), TrainGate()
        self._is_beat = RuleSet(QRS_RULES, model.rhythm.qrs_weights)
        self._is_ventricular = RuleSet(BEAT_RULES, model.rhythm.beat_weights)
        self.network = BeatNetwork(model.networks.beat) if model.networks else None
        self._last_sample, self._changes, self._comparator = np.nan, History(), History()
        self._ticks = np.zeros(0, np.int64)
        #: The R pulse's threshold: the instant after which each holds, its value, and the instant at which it lapses.
        self._thresholds = [(-1, 0.0, -1)]

    def take(self, millivolts: Floats) -> tuple[Integers, list[int], list[Level]]:
        """Gives the instants at which a candidate comes up and at which a loss has passed, and each second's level."""
        steps = np.nan_to_num(np.diff(millivolts, prepend=self._last_sample))  # none across a gap
        self._last_sample = millivolts[-1]
        self._ticks = self.trace(steps, self.pacing(steps))[TICKS]
        changes = steps.reshape(-1, 2).sum(1)
        self._changes.extend(changes.repeat(2))
        self._comparator.extend(self._band(changes).repeat(2).astype(float))
        wave = self.trace.wave[self._ticks]
        self.spikes(self._ticks, steps)
        candidates = qrs.peaks(self.trace.envelope, self._ticks) + samples(qrs.LOOKAHEAD_S)
        return candidates, self.losses(self._ticks, steps, np.isnan(millivolts), wave), self._levels(wave)

    def judge(self, now: int, af_means: AfMeans, intervals_s: list[float], disturbed: bool) -> Beat | None:
        """Decides on the candidate that comes up `now`. While the rhythm is `disturbed`, the normal shape stays."""
        if self.losses.latest.at(now).hides_candidate(now):
            return None
        crest = now - samples(qrs.LOOKAHEAD_S)
        if not (candidate := self._detector.candidate(self.trace.wave, self.trace.envelope, crest)):
            return None
        self.train_gate.take_candidate(self.trace.movement, now, candidate.size_mv)
        beat = self._settle(now, candidate, af_means, intervals_s, disturbed)
        if last_beat := self._detector.last_beat:
            threshold = prompt.threshold_mv(self._detector.level_mv, self.shapes.normal_size_mv)
            self._thresholds.append(
                (now, threshold, last_beat.crest + samples(qrs.LOOKAHEAD_S + qrs.LONG_AGO_S))
            )
        return beat

    def _settle(
        self, now: int, candidate: qrs.Complex, af_means: AfMeans, intervals_s: list[float], disturbed: bool
    ) -> Beat | None:
        shapes, after_normal = self.shapes, self.shapes.after_normal
        match = shapes.match(self.trace.wave, candidate.centre)
        likeness = match.likeness
        timing = self._detector.time(self.trace.envelope, candidate, likeness.normal)
        odds = {"beat": 0.0, "ventricular": 0.0, "supraventricular": 0.0}
        if self.network:
            odds = self.network(
                self.trace,
                candidate,
                timing,
                likeness,
                kind=match.nearest,
                normal=shapes.normal,
                normal_size_mv=shapes.normal_size_mv,
                normal_interval_s=shapes.normal_interval_s,
                last_beat=shapes.last_beat,
                after_normal=after_normal,
                af_means=af_means,
                intervals_s=intervals_s,
                pulses=self.pacing.count.at(now),
            )
        votes = self._is_beat(timing, likeness) + NETWORK_VOTE * odds["beat"]
        if votes <= 0 or not self._wave_gate.passes(
            candidate,
            timing,
            likeness,
            votes=votes,
            network_odds=odds["beat"] if self.network else None,
            normal_size_mv=shapes.normal_size_mv,
            normal_width=shapes.normal.width,
            after_normal=after_normal,
            pulse_tip_mv=self.pacing.tip_mv.at(now),
        ):
            if self.network:
                self.network.reject()
            return None

        self._detector.lock(candidate)
        kind = shapes.learn(match, timing, candidate.size_mv, af_means.atrial, disturbed)
        votes = self._is_ventricular(timing, likeness, shapes.last_beat) + NETWORK_VOTE * odds["ventricular"]
        shapes.label(votes <= 0, kind, match, timing.interval, candidate.size_mv)
        self.train_gate.take_beat(candidate.width, likeness.familiar)
        if self.network:
            self.network.accept(odds, kind is shapes.normal)
        classes = (votes, odds["supraventricular"]) if self._changes[now + _CUT_OFF].any() else (0.0, 0.0)
        r_peak, centre = (each - samples(trace.LAG_S) for each in (candidate.r_peak, candidate.centre))
        return Beat(now, r_peak, centre, *classes, after_normal, likeness, timing.contrast)

    def start_afresh(self, now: int) -> None:
        """Expects neither the height nor the timing of the beats so far."""
        self._detector.start_afresh()
        self._thresholds.append((now - 1, 0.0, -1))

    def forget_shapes(self) -> None:
        self.shapes.forget()
        if self.network:
            self.network.forget_template()

    def lit(self, now: int) -> bool:
        """Whether the `band` method's comparator was high in the last second."""
        return bool(self._comparator[now + trace.LAST_SECOND].any())

    def pulses(self) -> Integers:
        """The instants of the block after which the R pulse fires."""
        starts, values, lapses = (np.array(each) for each in zip(*self._thresholds, strict=True))
        latest = np.searchsorted(starts, self._ticks) - 1
        self._thresholds = self._thresholds[-1:]
        thresholds = np.where(self._ticks <= lapses[latest], values[latest], prompt.FIRST_MV)
        return self._prompt(self.trace.wave, self._ticks, thresholds)
