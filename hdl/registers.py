"""What the datasheet says about each field of the table. A new field needs a line in `_described`."""

from dataclasses import dataclass

from ..golden.config import ANALYSIS_HZ, INPUT_HZ, Config
from ..golden.formats import SAMPLE, SCORE, Format
from ..golden.network.layout import ACTIVATION
from ..golden.notes import Kind, Priority
from ..golden.rhythm.arrest import watch
from ..golden.rhythm.beats import hamming
from ..golden.rhythm.fuzzy import inference as fuzzy
from ..golden.rhythm.fuzzy import rules
from ..golden.rhythm.second import band
from ..golden.storage import Table
from ..golden.vf.decision import LEVEL, SHARE, WHOLE
from ..golden.vf.features import HALF_SLOPE_MV_S
from ..golden.vf.settings import CODEWORDS, FEATURES


@dataclass(frozen=True)
class Register:
    name: str
    address: int
    words: list[int]
    unit: str
    #: None for a word of several fields.
    format: Format | None
    meaning: str


def registers(table: type[Table], words: list[int], config: Config) -> list[Register]:
    described, listed = _described(config), []
    for name in table.dtype().names or ():
        address, count = table.address(name), table.dtype()[name].itemsize // 2
        listed.append(Register(name, address, words[address : address + count], *described[name]))
    return listed


def _described(config: Config) -> dict[str, tuple[str, Format | None, str]]:
    """Unit, format and meaning, by field."""
    score, samples = "squared distance", f"samples at {INPUT_HZ} Hz"
    features = ", ".join(f"{name.replace('_', ' ')} / {scale:g}" for name, scale in FEATURES.items())
    kinds = f"A word for each kind: {', '.join(kind.label for kind in Kind)}"
    weight_bits = fuzzy.WEIGHT.bits
    return {
        "planes": (
            score,
            SCORE,
            f"{2 * CODEWORDS} codewords of {1 + len(FEATURES)} words, the {CODEWORDS} of VF first. Each is a "
            f"constant and then a weight for each of: {features}. The margin is the highest weighted sum of VF "
            "less the highest of the others",
        ),
        "threshold": (score, SCORE, "advice starts when the margin is above this"),
        "hysteresis": (score, SCORE, "it lasts until the margin is this far below the threshold"),
        "memory": ("segments", WHOLE, "the time constant over which features are averaged"),
        "needed_evidence": ("segments", WHOLE, "the usable signal that advice needs"),
        "asystole_segments": ("segments", WHOLE, "the silence that is called asystole"),
        "trust_invalid": ("flag", WHOLE, "0: an invalid sample makes its segment unreadable; 1: it does not"),
        "least_peak": ("mV", LEVEL, "a filtered segment with a lower peak is silent"),
        "least_slope": (
            "ratio",
            SHARE,
            f"one with a lower s / (s + {HALF_SLOPE_MV_S:g}), for a mean slope of s mV/s, is too faint for advice",
        ),
        "least_bend": ("mV", LEVEL, "a faint one is silent unless a second difference reaches this"),
        "most_peak": ("mV", LEVEL, "one with a higher peak is unreadable"),
        "most_stuck": ("share of a segment", SHARE, "so is one that stands still at its peak for longer"),
        "noise_floor": (
            "ratio",
            SHARE,
            "so is one whose lowest envelope over its highest is above this, if either of the next two holds",
        ),
        "noise_reflection": ("ratio", SHARE, "hiss: the second reflection coefficient is above this"),
        "noise_correlation": (
            f"cos(2 pi f / {ANALYSIS_HZ} Hz)",
            SHARE,
            "hum: the first reflection coefficient is below this, that of a tone at f",
        ),
        "bradycardia_bpm": ("bpm", WHOLE, "the alarm sounds below this rate"),
        "tachycardia_bpm": ("bpm", WHOLE, "the alarm sounds above this rate"),
        "vt_interval": (samples, WHOLE, "a run of ventricular beats closer than this is VT"),
        "pause_samples": (samples, WHOLE, "the alarm sounds after this long without a beat"),
        "af_by_band": ("flag", WHOLE, "0: AF is judged from the beats; 1: by a band-pass and a comparator"),
        "band_threshold": (
            "mV",
            Format(16, SAMPLE.fraction),
            f"that comparator's threshold at the input, times {band.GAIN:.4f}",
        ),
        "use_networks": (
            "flag",
            WHOLE,
            "1: the networks decide, if the core has their unit; 0: the rules do",
        ),
        "references": (
            "ratio",
            hamming.REFERENCE,
            f"a supraventricular and then a ventricular QRS shape, of {hamming.STRIDE} words each: "
            f"{config.shape_samples} points, {1000 * hamming.spacing(config) // INPUT_HZ} ms apart from "
            f"{1000 * hamming.LEAD_IN // INPUT_HZ} ms before the complex's centre, and then zeros. Each point is "
            f"less half of the signal {1000 * hamming.EMPHASIS_LAG // INPUT_HZ} ms earlier; a shape has no mean "
            "and a length of 1",
        ),
        "rule_words": (
            "log odds",
            None,
            f"a word for each fuzzy rule: {len(rules.QRS_RULES)} for finding beats, {len(rules.BEAT_RULES)} for "
            f"ventricular beats and {len(rules.AF_RULES)} for AF. Bits 15:{16 - weight_bits} are its weight, as "
            f"{fuzzy.WEIGHT}. Keep the other bits, which say what the rule judges",
        ),
        "compressions": (
            "per minute",
            WHOLE,
            f"what the design knows of chest compressions: {watch.UNKNOWN} nothing, so the ECG must tell; "
            f"{watch.NONE} there are none; {watch.SOME} there are some; {watch.SLOWEST} to {watch.FASTEST} their rate",
        ),
        "send_notes": ("flag", WHOLE, "1: the core sends notes, which tell of its events; 0: it does not"),
        "hold_off": ("s", WHOLE, f"how long a finding must last to raise its event. {kinds}"),
        "release": ("s", WHOLE, "for each kind, how long the event outlasts its finding"),
        "priority": ("code", WHOLE, f"for each kind: {', '.join(f'{p.value} {p.name}' for p in Priority)}"),
        "hysteresis_bpm": ("bpm", WHOLE, "a rate's event lasts until the rate is this far within its limit"),
        "extreme_bradycardia_bpm": (
            "bpm",
            WHOLE,
            "at this rate or below, the event does not wait for its hold-off",
        ),
        "extreme_tachycardia_bpm": ("bpm", WHOLE, "nor at this rate or above"),
        "af_margin": (
            "log odds",
            ACTIVATION,
            "only seconds whose odds of AF are above this count towards its event",
        ),
    }
