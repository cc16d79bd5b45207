"""One lead on its own: its beats and its seconds, each of which bears on the other."""

from typing import NamedTuple

import numpy as np

from ...config import INPUT_HZ, Config
from ...formats import Floats, Integers
from ...model import Model
from ...results import Rhythm
from ...vf import codebook, decision
from ...vf.features import FloatFeatures, Measures
from ...vf.settings import FEATURES
from . import conclusion
from .af import FOR_AF, FOR_SINUS, Irregularity
from .alarms import LONG_RUN, VT_BEATS, RateMeter
from .arrest.watch import Watch
from .beats.gates import LARGEST_P_MV
from .beats.qrs import LATENCY_S
from .conclusion import Evidence
from .condition.levels import Level
from .findings import Findings
from .fusion.quality import Credibility, followed
from .lead import Beat, Lead
from .networks import LogOdds, SecondNetwork
from .signals import Timeline, samples

#: Beside a network's log odds of AF, the rules' count this much.
AF_VOTE = 1 / 4
#: The log odds that the `band` method gives AF.
BAND_ODDS = 8.0
#: A loss of the signal this soon after VF or compressions is taken for a shock.
ARRESTED_S = 20


class Second(NamedTuple):
    #: Its last instant.
    now: int
    #: Those that came up in it.
    beats: list[Beat]
    findings: Findings
    pole_hz: Floats
    pole_radius: Floats
    #: What only counts beside other leads.
    silence_s: float
    flat: bool
    faint: bool
    bend_mv: float


class Channel:
    """Call it with consecutive blocks of whole seconds."""

    def __init__(self, config: Config, model: Model) -> None:
        self._model, self._lead = model, Lead(config, model)
        self._measure, self._average = FloatFeatures(config), decision.FloatAverage(model.vf, config)
        self._meter, self._irregularity = RateMeter(model.rhythm), Irregularity(model.rhythm)
        self._network = SecondNetwork(model.networks.second) if model.networks else None
        self._watch = Watch(model.networks.arrest if model.networks else None)
        #: Of the last whole second.
        self._findings = Findings()
        self._now, self._arrested_s, self._quality = -1, 0, 0.0
        #: Over the last block. What the end of a second changes holds from the sample after it.
        self.credibility = Timeline(Credibility.of(0.0, self._meter))
        #: The instants of the last block after which its R pulse fires.
        self.pulses = np.zeros(0, np.int64)

    def __call__(self, millivolts: Floats, told: int) -> list[Second]:
        self.credibility.start_block()
        measures, (candidates, recoveries, levels) = self._measure(millivolts), self._lead.take(millivolts)
        gated = zip(*(each.tolist() for each in decision.gate(self._model.vf.gates, measures)), strict=True)
        first, seconds, compressed = self._now + 1, [], []
        due = sorted({*candidates.tolist(), *recoveries}, reverse=True)
        for n, (level, gates) in enumerate(zip(levels, gated, strict=True)):
            self._now, beats = self._now + INPUT_HZ, []
            compressed.append(self._watch.compressed)
            while due and due[-1] <= self._now:
                if (now := due.pop()) in recoveries:
                    self._recover(now)
                elif not self._watch.compressed and (beat := self._judge(now)):
                    beats.append(beat)
                self.credibility.set(now, Credibility.of(self._quality, self._meter))
            second = self._gather(measures, n, gates, level)
            self._findings = self._conclude(second, told)
            self.credibility.set(self._now + 1, Credibility.of(self._quality, self._meter))
            poles = measures.poles.hz[n], measures.poles.radius[n]
            faint = 0 < second.normal_size_mv < LARGEST_P_MV
            beside = self._meter.silence_s(self._now), second.loss.flat, faint, float(measures.bend_mv[n])
            seconds.append(Second(self._now, beats, self._findings, *poles, *beside))
        pulses: Integers = self._lead.pulses()
        self.pulses = pulses[~np.array(compressed)[(pulses - first) // INPUT_HZ]]
        return seconds

    def _recover(self, now: int) -> None:
        """Nothing from before a loss counts. After an overload or a shock, not even the shapes."""
        self._lead.start_afresh(now)
        self._meter.lose_track(now)
        if self._lead.losses.latest.at(now).overloaded or self._arrested_s:
            self._lead.forget_shapes()
            self._forget_rhythm()

    def _forget_rhythm(self) -> None:
        self._irregularity.forget()
        if self._network and self._lead.network:
            self._network.forget()
            self._lead.network.forget()

    def _judge(self, now: int) -> Beat | None:
        overruled = self._findings.overruling is not None
        disturbed = overruled or self._meter.run >= VT_BEATS
        if beat := self._lead.judge(now, self._irregularity.means, self._meter.intervals_s, disturbed):
            self._quality = followed(self._quality, beat.contrast)
            interval_s = self._meter.take(beat.centre, beat.label == "V")
            if interval_s and beat.after_normal and beat.label != "V" and not overruled:
                self._irregularity.take(interval_s, beat.likeness)
            else:
                self._irregularity.miss()
        return beat

    def _gather(self, measures: Measures, n: int, gates: tuple[bool, bool, bool], level: Level) -> Evidence:
        lead, now, settings = self._lead, self._now, self._model.vf
        average, allowed, gated_as = self._average.take(measures.features[n], *gates)
        features = dict(zip(FEATURES, measures.features[n].tolist(), strict=True))
        valid, silence_s = not measures.invalid[n], self._meter.silence_s(now)
        loss, spikes = lead.losses.latest.at(now), lead.spikes.train.at(now)
        racing = spikes.racing(now) or lead.train_gate.is_narrow(silence_s)
        noise = gated_as == Rhythm.unreadable and not (valid and racing)
        return Evidence(
            now=now,
            excess=float(codebook.margin(settings, average[None])[0]) - settings.threshold,
            allowed=allowed,
            gated_as=gated_as,
            features=features,
            valid=valid,
            lost=settings.gates is not None and now - loss.seen < samples(1),
            loss=loss,
            racing=spikes.racing(now),
            too_fast=spikes.too_fast(now),
            noise=noise,
            organised=lead.train_gate.withholds(lead.trace.movement, now, silence_s, noise),
            paced=lead.pacing.active(now),
            level=level,
            normal_size_mv=lead.shapes.normal_size_mv,
            network=self._consult(level.excursion_mv, measures.poles.radius[n].tolist(), features),
        )

    def _consult(
        self, excursion_mv: float, pole_radii: list[float], features: dict[str, float]
    ) -> LogOdds | None:
        lead, now = self._lead, self._now
        if not (self._network and lead.network):
            return None
        return self._network(
            lead.trace.wave,
            now,
            polarity=lead.network.polarity,
            excursion_mv=excursion_mv,
            normal_size_mv=lead.shapes.normal_size_mv,
            silence_s=self._meter.silence_s(now),
            pulses=lead.pacing.count.at(now),
            af_means=self._irregularity.means,
            pole_radii=pole_radii,
            vf_features=features,
            tally=lead.network.tally(),
        )

    def _conclude(self, second: Evidence, told: int) -> Findings:
        watch, now, settings = self._watch, self._now, self._model.vf
        watch(
            self._lead.trace.wave,
            now,
            second.level,
            told,
            readable=second.valid and not second.lost,
            orderly_bpm=self._findings.rate_bpm * second.organised,
        )
        findings = Findings(
            score=conclusion.advise(second, watch, settings, advising=self._findings.score > 0),
            compressions=watch.compressed,
            per_minute=watch.per_minute,
            too_fast=second.too_fast,
        )
        if second.lost or watch.compressed:
            self._average.forget()
        conclusion.judge_signal(findings, second, self._meter, gated=settings.gates is not None)
        self._judge_beats(findings, second)
        conclusion.judge_silence(findings, second, watch, self._meter)
        if findings.rhythm == Rhythm.VF or watch.compressed:
            self._arrested_s = ARRESTED_S
        elif not second.loss.recent(now):
            self._arrested_s = max(self._arrested_s - 1, 0)
        if findings.overruling:
            self._quality = 0.0
        return findings

    def _judge_beats(self, findings: Findings, second: Evidence) -> None:
        meter, irregularity, now = self._meter, self._irregularity, self._now
        if findings.overruling in (Rhythm.VF, Rhythm.asystole) or meter.run == LONG_RUN:
            irregularity.forget()
        if findings.overruling in (Rhythm.VF, Rhythm.unreadable):
            meter.lose_track(now)
        if findings.compressions:  # they are known to have ended about as late as a beat is
            self._forget_rhythm()
            meter.keep_silent(now, LATENCY_S)
        findings.name(meter.close_second(now), self._af_odds(second.network))
        if not findings.overruling:
            conclusion.judge_claims(findings, second, meter.silence_s(now), irregularity.has(FOR_SINUS))

    def _af_odds(self, network: LogOdds | None) -> float:
        if self._model.rhythm.af_method == "band":
            return BAND_ODDS * self._lead.lit(self._now)
        evidence = self._irregularity.evidence
        odds = (network["af"] + AF_VOTE * evidence if network else evidence) - self._irregularity.handicap
        return odds if self._irregularity.has(FOR_AF) else min(odds, 0.0)
