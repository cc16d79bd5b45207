"""How the blocks join."""

import numpy as np

from ...config import INPUT_HZ, Config
from ...formats import Floats
from ...model import Model
from ...results import CONVERGED, Results, Rhythm
from ...vf.reference import FloatVf
from ...vf.settings import FEATURES
from .af import Irregularity
from .alarms import LONG_RUN, VT_BEATS, RateMeter
from .conclusion import Advice, Evidence, conclude
from .lead import Beat, Lead
from .networks import LogOdds, SecondNetwork

#: Beside a network's log odds of AF, the rules' count this much.
AF_VOTE = 1 / 4


class FloatRhythm:
    """Feed it consecutive blocks of whole seconds at 250 Hz, in mV, with NaN for invalid samples."""

    def __init__(self, config: Config, model: Model) -> None:
        self._vf, self._lead = FloatVf(config, model), Lead(config, model)
        self._meter, self._irregularity = RateMeter(model.rhythm), Irregularity(model.rhythm)
        self._network = SecondNetwork(model.networks.second) if model.networks else None
        self._advice, self._af_by_band = Advice(model.vf), model.rhythm.af_method == "band"
        #: What the last second was, if not a matter for the beats.
        self._finding: Rhythm | None = None
        self._samples = 0
        #: For each R pulse of the last block, the place in it of the last sample before the pulse.
        self.pulses = np.zeros(0, np.int64)

    def feed(self, millivolts: Floats) -> Results:
        if not len(millivolts):
            self.pulses = self.pulses[:0]
            return Results.decode([])
        measures, excess, allowed, gated_as = self._vf.weigh(millivolts)
        candidates = self._lead.take(millivolts)
        ends = self._samples + INPUT_HZ * np.arange(1, len(excess) + 1) - 1
        by_second = np.split(candidates, np.searchsorted(candidates, ends[:-1], "right"))

        beats, rows = [], []
        for n, (now, instants) in enumerate(zip(ends.tolist(), by_second, strict=True)):
            beats += filter(None, map(self._judge, instants.tolist()))
            features = dict(zip(FEATURES, measures.features[n].tolist(), strict=True))
            silence_s, excursion_mv = self._meter.silence_s(now), self._lead.trace.excursion_mv(now)
            second = Evidence(
                excess=float(excess[n]),
                allowed=bool(allowed[n]),
                gated_as=Rhythm(gated_as[n]),
                features=features,
                valid=not measures.invalid[n],
                organised=self._lead.train_gate.withholds(
                    self._lead.trace.movement, now, silence_s, gated_as[n] == Rhythm.unreadable
                ),
                paced=self._lead.pacing.active(now),
                excursion_mv=excursion_mv,
                normal_size_mv=self._lead.shapes.normal_size_mv,
                silence_s=silence_s,
                interval_s=self._meter.intervals_s[0] if self._meter.beating else None,
                network=self._consult(now, excursion_mv, measures.poles.radius[n].tolist(), features),
            )
            rows.append((*self._close_second(now, second), self._advice.score))

        self.pulses = self._lead.pulses() - self._samples
        self._samples += len(millivolts)
        status, heart_rate, score = (np.array(column) for column in zip(*rows, strict=True))
        return Results(
            status=status | CONVERGED,
            score=score,
            pole_hz=measures.poles.hz,
            pole_radius=measures.poles.radius,
            heart_rate=heart_rate,
            beat_time=np.array([beat.r_peak for beat in beats]) / INPUT_HZ,
            beat_ventricular=np.array([beat.label == "V" for beat in beats], bool),
            beat_supraventricular=np.array([beat.label == "S" for beat in beats], bool),
        )

    def _judge(self, now: int) -> Beat | None:
        disturbed = self._finding is not None or self._meter.run >= VT_BEATS
        if beat := self._lead.judge(now, self._irregularity.means, self._meter.intervals_s, disturbed):
            interval_s = self._meter.take(beat.centre, beat.label == "V")
            if interval_s and beat.after_normal and beat.label != "V" and not self._finding:
                self._irregularity.take(interval_s, beat.likeness)
        return beat

    def _consult(
        self, now: int, excursion_mv: float, pole_radii: list[float], features: dict[str, float]
    ) -> LogOdds | None:
        lead = self._lead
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

    def _close_second(self, now: int, second: Evidence) -> tuple[int, int]:
        self._finding = finding = self._advice(second)
        if finding in (Rhythm.VF, Rhythm.asystole) or self._meter.run == LONG_RUN:
            self._irregularity.forget()
        if finding in (Rhythm.VF, Rhythm.unreadable):
            self._meter.lose_track(now)
        odds = self._irregularity.evidence
        if second.network:
            odds = second.network["af"] + AF_VOTE * odds
        af = self._lead.lit(now) if self._af_by_band else odds > 0
        return conclude(finding, self._meter.close_second(now), af, second)
