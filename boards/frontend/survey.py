"""Every measurement of both front ends."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from ...golden.formats import Floats
from . import benches, tones
from .af_alarm import AfAlarm
from .spice import Waves
from .stages import FrontEnd
from .twelve_lead import TwelveLead

_LABELS = {
    "gain": "Gain",
    "lowpass_hz": "Low-pass corner, Hz",
    "highpass_hz": "High-pass corner, Hz",
    "servo_hz": "Offset servo's corner, Hz",
    "input_range_mv": "Input range, +-mV",
    "saturation_offset_mv": "Electrode offset that saturates, mV",
    "published_saturation_offset_mv": "  as published, with no servo",
    "cmrr_without_drive_db": "CMRR without leg drive, median, dB",
    "worst_cmrr_without_drive_db": "  worst board",
    "cmrr_with_drive_db": "CMRR with leg drive, median, dB",
    "worst_cmrr_with_drive_db": "  worst board",
    "drive_corner_hz": "Leg drive's corner, Hz",
    "drive_phase_margin_deg": "Leg drive's phase margin, deg",
    "published_drive_phase_margin_deg": "  as published",
}


@dataclass(frozen=True, eq=False)
class Measured:
    """One circuit as we build it, and where it differs, as its paper gives it."""

    design: FrontEnd
    response: Waves
    #: For each board, without and with the leg drive.
    rejection_db: tuple[Floats, Floats]
    offsets: benches.OffsetSweep
    published_offsets: benches.OffsetSweep
    drive: benches.LegDrive
    published_drive: benches.LegDrive

    @classmethod
    def of(cls, design: FrontEnd, mains_hz: float, boards: int) -> Self:
        published = design.as_published()
        return cls(
            design,
            benches.response(design, ["lowpass", "band"] if isinstance(design, AfAlarm) else []),
            benches.rejection(design, mains_hz, boards),
            benches.offset_sweep(design),
            benches.offset_sweep(published),
            benches.leg_drive(design),
            benches.leg_drive(published),
        )

    def figures(self) -> dict[str, float | None]:
        hz, out = self.response["sweep"], self.response["out_ii"]
        servo_hz, lowpass_hz = benches.corners(hz, out)
        highpass_hz = servo_hz
        if isinstance(self.design, AfAlarm):  # each Sallen-Key stage alone, where it is 6 dB down
            near = hz < 1000
            low, high = self.response["lowpass"] / out, self.response["band"] / self.response["lowpass"]
            lowpass_hz = benches.corners(hz[near], low[near], 0.5)[1]
            highpass_hz = benches.corners(hz[near], high[near], 0.5)[0]
        without, with_drive = self.rejection_db
        figures = {
            "gain": out.max(),
            "lowpass_hz": lowpass_hz,
            "highpass_hz": highpass_hz,
            "servo_hz": servo_hz,
            "input_range_mv": 1000 * self.design.swing_v / out.max(),
            "saturation_offset_mv": self.offsets.saturation_mv,
            "published_saturation_offset_mv": self.published_offsets.saturation_mv,
            "cmrr_without_drive_db": np.median(without),
            "worst_cmrr_without_drive_db": without.min(),
            "cmrr_with_drive_db": np.median(with_drive),
            "worst_cmrr_with_drive_db": with_drive.min(),
            "drive_corner_hz": self.drive.corner_hz,
            "drive_phase_margin_deg": self.drive.phase_margin_deg,
            "published_drive_phase_margin_deg": self.published_drive.phase_margin_deg,
        }
        return {name: None if value is None else float(f"{value:.4g}") for name, value in figures.items()}


@dataclass(frozen=True, eq=False)
class Survey:
    twelve_lead: Measured
    af_alarm: Measured
    tones: list[tones.Tone]
    mains_hz: float

    @classmethod
    def run(cls, twelve_lead: TwelveLead, af_alarm: AfAlarm, mains_hz: float = 50, boards: int = 50) -> Self:
        measured = (Measured.of(design, mains_hz, boards) for design in (twelve_lead, af_alarm))
        return cls(next(measured), next(measured), tones.sweep(af_alarm), mains_hz)

    @property
    def tones_agree(self) -> bool:
        return all(tone.led == tone.digital for tone in self.tones)

    def as_json(self) -> dict[str, Any]:
        sweep = {"tones": [asdict(tone) for tone in self.tones], "tones_agree": self.tones_agree}
        return {
            "twelve_lead": self.twelve_lead.figures(),
            "af_alarm": self.af_alarm.figures() | sweep,
            "mains_hz": self.mains_hz,
            "boards": len(self.twelve_lead.rejection_db[0]),
        }

    def as_text(self) -> str:
        columns = (self.twelve_lead.figures(), self.af_alarm.figures())
        lines = [f"{'Simulated':<38}{'12-lead':>10}{'AF alarm':>10}"]
        for name, label in _LABELS.items():
            cells = ("-" if column[name] is None else f"{column[name]:g}" for column in columns)
            lines.append(f"{label:<38}" + "".join(f"{cell:>10}" for cell in cells))
        lines.append("")
        for label, cells in [
            (f"Tone of {self.tones[0].mv:g} mV, Hz", [f"{tone.hz:g}" for tone in self.tones]),
            ("Analog LED", ["lit" if tone.led else "-" for tone in self.tones]),
            ("Digital band detector", ["lit" if tone.digital else "-" for tone in self.tones]),
        ]:
            lines.append(f"{label:<22}" + "".join(f"{cell:>5}" for cell in cells))
        return "\n".join(lines)
