"""What each network is given and what it answers, and where these stand in the unit's working memory.

Trained weights depend on all of this, so a change here needs a new version of the model file.
"""

from typing import NamedTuple

from ..formats import Format

#: Every input, intermediate value and output. Sums are exact, and are rounded down to this at a layer's end.
ACTIVATION = Format(16, 10, rounding="floor")
WEIGHT = Format(8, 6)
#: A bias is a weight on this constant input.
BIAS_INPUT = 4 * ACTIVATION.one
BIAS = Format(WEIGHT.bits, WEIGHT.fraction - 2)

#: Words of working memory, and the first word of each part. Layers work between the waves and the features.
MEMORY = 1024
BEAT_WAVE, SECOND_WAVE, WORK, FEATURES, OUTPUTS, AVERAGES = 0, 168, 294, 800, 880, 896
#: Bytes of weights and layer descriptions: one single-port RAM of an iCE40.
CAPACITY = 32768


class Interface(NamedTuple):
    #: The wave's first word. It has this many samples, of this many channels each.
    wave: int
    samples: int
    channels: int
    #: Groups of features in their order, each with its length.
    features: dict[str, int]
    #: Each output is in log odds.
    outputs: tuple[str, ...]

    @property
    def feature_count(self) -> int:
        return sum(self.features.values())

    @property
    def words(self) -> int:
        """Of the wave and the features together."""
        return self.samples * self.channels + self.feature_count

    def place(self, group: str) -> slice:
        """Where a group stands among the features."""
        names = list(self.features)
        start = sum(self.features[name] for name in names[: names.index(group)])
        return slice(start, start + self.features[group])


#: For each candidate of the QRS detector. The channels are the lead and the mean of its normal beats.
BEAT = Interface(
    BEAT_WAVE,
    84,
    2,
    {"detector": 8, "shapes": 4, "last beat": 10, "af means": 6, "kin": 10, "intervals": 8, "envelope": 32},
    ("beat", "ventricular", "supraventricular", "af", "shockable", "noisy", "sinus", "paced"),
)
#: For each second.
SECOND = Interface(
    SECOND_WAVE,
    125,
    1,
    {"af means": 6, "poles": 6, "vf features": 4, "levels": 4, "beat outputs": 10},
    ("shock", "af", "noise", "sinus", "onset", "flutter"),
)
#: Every model with networks has these two, and they share a working memory.
INTERFACES = {"beat": BEAT, "second": SECOND}
#: For each second that may hold chest compressions, in a working memory of its own. The channels are the trace and
#: the comb's residue, at 62.5 Hz and with the newest sample first.
ARREST = Interface(0, 96, 2, {"sizes": 3, "period": 2, "mismatch": 40}, ("compressions", "shock"))
ALL_INTERFACES = INTERFACES | {"arrest": ARREST}
