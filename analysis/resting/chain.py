"""A recording from skin to host: the simulated front end, the MCP3208 and the device's Verilog."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import signal

from ...boards.frontend import benches, tones
from ...boards.frontend.af_alarm import AfAlarm
from ...boards.frontend.twelve_lead import TwelveLead
from ...common.errors import InputError
from ...golden.config import INPUT_HZ, Config
from ...golden.device.acquisition import CHANNELS, DEFAULT_LEAD, LEAD_HZ
from ...golden.engines import run_fixed
from ...golden.formats import Floats
from ...golden.model import Model
from ...golden.results import Results
from ...sim.device.playback import play_voltages
from .leads import derive_limb_leads
from .measure import Measurements, checked_leads, measure

TOLERANCE_MS = 10
#: Half-cell potentials that differ by up to 250 mV within a lead.
OFFSETS_MV = {"ra": -100, "la": 150, "ll": -20, "v1": 200, "v2": -200, "v3": 90, "v4": -60, "v5": 30, "v6": 0}
_INTERVALS = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT"}
_SAME_BEAT_S = 0.05
#: Silence before the recording, in which the board finds its baselines, and after it, for the last beat.
_BEFORE_S, _AFTER_S, _RAMP_S = 2, 1, 0.5
_OVERSAMPLING = 4


@dataclass(frozen=True, eq=False)
class Chain:
    """What went in, beside what came out."""

    original: Measurements
    received: Measurements
    #: Seconds and label of each beat: the fixed model's on the original, and the board's.
    original_beats: list[tuple[float, str]]
    board_beats: list[tuple[float, str]]
    #: The leads that reached the amplifier's rails.
    clipped: list[str]
    #: The largest gain at which none would.
    highest_gain: int
    #: The mains that is left in the worst lead, peak.
    hum_uv: float
    #: For how many seconds lead II lights the analog AF alarm, and sets off the digital `band` detector.
    af_led_s: int
    af_digital_s: int

    @property
    def same_beats(self) -> bool:
        return len(self.original_beats) == len(self.board_beats) > 0 and all(
            abs(ours[0] - theirs[0]) <= _SAME_BEAT_S and ours[1] == theirs[1]
            for ours, theirs in zip(self.original_beats, self.board_beats, strict=True)
        )

    @property
    def same_intervals(self) -> bool:
        pairs = ((getattr(self.original, name), getattr(self.received, name)) for name in _INTERVALS)
        return all(a == b if None in (a, b) else abs(a - b) <= TOLERANCE_MS for a, b in pairs)

    @property
    def passed(self) -> bool:
        return self.same_beats and self.same_intervals

    @property
    def advice(self) -> str | None:
        if not self.clipped:
            return None
        return (
            f"the amplifier clips {', '.join(self.clipped)}; --amplifier-gain {self.highest_gain} would not"
        )

    def as_json(self) -> dict[str, Any]:
        def side(measurements: Measurements, beats: list[tuple[float, str]]) -> dict[str, Any]:
            values = {name: getattr(measurements, name) for name in _INTERVALS}
            return values | {"beats": [{"t": round(t, 3), "label": label} for t, label in beats]}

        return {
            "passed": self.passed,
            "same_beats": self.same_beats,
            "same_intervals": self.same_intervals,
            "original": side(self.original, self.original_beats),
            "board": side(self.received, self.board_beats),
            "clipped": self.clipped,
            "hum_uv": round(self.hum_uv, 1),
            "af_led_s": self.af_led_s,
            "af_digital_s": self.af_digital_s,
        }

    def as_text(self) -> str:
        original, received = self.original.as_text(), self.received.as_text()
        rows = [("Through the board, simulated", "original", "board")]
        rows += [("Beats", str(len(self.original_beats)), str(len(self.board_beats)))]
        rows += [(label, original[label], received[label]) for label in (*_INTERVALS.values(), "QRS axis")]
        rows += [("Mains left, peak", "", f"{self.hum_uv:.0f} uV")]
        beats = "The beats are the same" if self.same_beats else "The beats DIFFER"
        intervals = "are within" if self.same_intervals else "DIFFER by over"
        lines = [f"{label:<38}{before:>10}{after:>10}" for label, before, after in rows]
        lines.append(f"{beats}, and the intervals {intervals} {TOLERANCE_MS} ms.")
        lines.append(
            f"Lead II lights the AF alarm for {self.af_led_s} s, and `band` for {self.af_digital_s} s."
        )
        return "\n".join(lines)


def run_chain(leads: Mapping[str, np.ndarray], fs: float, design: TwelveLead, mains_hz: float = 50) -> Chain:
    """Puts `leads`, in mV, on the skin with electrode offsets and mains interference."""
    channels = _channels(leads, fs)
    window = slice(_BEFORE_S * LEAD_HZ, _BEFORE_S * LEAD_HZ + channels.shape[1])
    original = measure(derive_limb_leads(dict(zip(CHANNELS, channels, strict=True))), LEAD_HZ)
    if original.qrs_ms is None:
        raise InputError("no beats to compare; choose other seconds with --start, or another recording")
    ramp, before, after = (round(seconds * LEAD_HZ) for seconds in (_RAMP_S, _BEFORE_S, _AFTER_S))
    padded = np.pad(channels, ((0, 0), (ramp, ramp)), "linear_ramp")
    padded = np.pad(padded, ((0, 0), (before - ramp, after - ramp)))

    volts = amplify(padded, design, mains_hz)
    board = play_voltages(volts.T, gain=round(design.gain))
    analysed = signal.resample_poly(padded[CHANNELS.index(DEFAULT_LEAD)], INPUT_HZ, LEAD_HZ)
    silence = volts[:, LEAD_HZ // 2 : before - ramp]
    led, digital = (int(lit[_BEFORE_S:-_AFTER_S].sum()) for lit in tones.lit_seconds(AfAlarm(), analysed))
    return Chain(
        original,
        measure({name: lead[window] for name, lead in board.leads.items()}, LEAD_HZ),
        _beats(run_fixed(analysed, Model.load(), Config()), channels.shape[1] / LEAD_HZ),
        _beats(board.results, channels.shape[1] / LEAD_HZ),
        [name for name, row in zip(CHANNELS, volts, strict=True) if np.abs(row).max() >= design.swing_v],
        int(95 * design.swing_v / np.abs(channels).max()) * 10,
        float(np.ptp(silence, axis=1).max()) / 2 / design.gain * 1e6,
        led,
        digital,
    )


def amplify(channels_mv: Floats, design: TwelveLead, mains_hz: float) -> Floats:
    """From I, II and V1 to V6 at 500 Hz to the volts from mid-scale on the converter's eight inputs."""
    one, two, *chest = signal.resample_poly(channels_mv, _OVERSAMPLING, 1, axis=1)
    right_arm = -(one + two) / 3  # which puts the Wilson central terminal at zero
    electrodes = dict(
        zip(design.electrodes, [right_arm, right_arm + one, right_arm + two, *chest], strict=True)
    )
    outputs = benches.play(
        design,
        electrodes,
        _OVERSAMPLING * LEAD_HZ,
        [f"out_{lead}" for lead in design.leads],
        mains_hz=mains_hz,
        mains_v=benches.MAINS_V,
        offsets_mv=OFFSETS_MV,
    )
    return np.array(list(outputs.values()))[:, ::_OVERSAMPLING] - design.mid_v


def _channels(leads: Mapping[str, np.ndarray], fs: float) -> Floats:
    """The eight independent leads at 500 Hz, each about its mean, as a settled servo would leave it."""
    named = derive_limb_leads(checked_leads(leads, fs))
    if missing := [name for name in CHANNELS if name not in named or np.isnan(named[name]).any()]:
        raise InputError(f"{', '.join(missing)}: absent or with gaps; give a whole 12-lead recording")
    channels = np.array([named[name] - named[name].mean() for name in CHANNELS])
    ratio = Fraction(LEAD_HZ / fs).limit_denominator(2000)
    return signal.resample_poly(channels, ratio.numerator, ratio.denominator, axis=1, padtype="line")


def _beats(results: Results, seconds: float) -> list[tuple[float, str]]:
    """Those that lie wholly inside the recording, on its clock."""
    beats = zip((results.beat_time - _BEFORE_S).tolist(), results.beat_ventricular, strict=True)
    return [(t, "V" if ventricular else "N") for t, ventricular in beats if 0.1 <= t < seconds - 0.1]
