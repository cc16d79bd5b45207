"""Heart rate, intervals and axis of a resting ECG. This runs on the host, in float."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from ...common.errors import InputError
from .beats import (
    FLAT_MV,
    Family,
    Floats,
    condition,
    samples,
)
from .delineation import SHORTEST_PR_MS, Boundaries
from .leads import LIMB_LEADS, STANDARD_LEADS, TOLERANCE, check_limb_leads, frontal_axis, standardize
from .representative import representative

#: The usual length of a resting ECG, and the lengths that `measure` takes.
SECONDS, SHORTEST_S, LONGEST_S = 10, 2, 60
LOWEST_HZ = 50


@dataclass(frozen=True)
class Measurements:
    """None stands for a value that does not exist or cannot be measured; `notes` says why."""

    heart_rate_bpm: float | None = None
    pr_ms: float | None = None
    qrs_ms: float | None = None
    qt_ms: float | None = None
    #: By Bazett's formula.
    qtc_ms: float | None = None
    qtc_fridericia_ms: float | None = None
    axis_deg: float | None = None
    #: The middle of each QRS complex, in seconds from the first sample.
    beats_s: tuple[float, ...] = ()
    #: The leads that were used.
    leads: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def as_json(self) -> dict[str, object]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: list(value) if isinstance(value, tuple) else None if value is None else round(value, 1)
            for name, value in values.items()
        }

    def as_text(self) -> dict[str, str]:
        """Each value under the label and in the units of a printout."""

        def shown(value: float | None, unit: str) -> str:
            return "-" if value is None else f"{round(value)}{unit}"

        return {
            "Heart rate": shown(self.heart_rate_bpm, " bpm"),
            "PR": shown(self.pr_ms, " ms"),
            "QRS": shown(self.qrs_ms, " ms"),
            "QT": shown(self.qt_ms, " ms"),
            "QTc Bazett": shown(self.qtc_ms, " ms"),
            "QTc Fridericia": shown(self.qtc_fridericia_ms, " ms"),
            "QRS axis": shown(self.axis_deg, " deg"),
        }


def measure(leads: Mapping[str, np.ndarray], fs: float) -> Measurements:
    """Measures simultaneous leads in mV, with NaN in gaps: the twelve, or any others, or just one."""
    named, notes = _usable(checked_leads(leads, fs), fs)
    if not named:
        return Measurements(notes=(*notes, "no lead has a signal, so nothing is measured"))
    found = representative(condition(np.array(list(named.values())), fs))
    if not found:
        return Measurements(notes=(*notes, "no QRS complex repeats, so nothing is measured"))
    names = [name for name, kept in zip(named, found.clear, strict=True) if kept]
    if left_out := [name for name in named if name not in names]:
        notes.append(f"left out for want of a clear QRS: {', '.join(left_out)}")
    notes += _coverage(names)

    waves, rr_s = found.waves, found.rr_s
    pr_ms, qt_ms = found.ms(waves.p_onset, waves.qrs_onset), found.ms(waves.qrs_onset, waves.t_offset)
    if pr_ms is None or pr_ms < SHORTEST_PR_MS:  # in slow motion, that is the T wave before
        pr_ms = None
        notes.append("no PR: no P wave leads each beat")
    if qt_ms is None:
        notes.append("no QT: the next beat hides the end of T")
    axis_deg, axis_notes = _axis(names, found.x, found.family, waves)
    return Measurements(
        heart_rate_bpm=60 / rr_s if rr_s else None,
        pr_ms=pr_ms,
        qrs_ms=found.ms(waves.qrs_onset, waves.qrs_offset),
        qt_ms=qt_ms,
        qtc_ms=qt_ms / rr_s ** (1 / 2) if qt_ms and rr_s else None,
        qtc_fridericia_ms=qt_ms / rr_s ** (1 / 3) if qt_ms and rr_s else None,
        axis_deg=axis_deg,
        beats_s=tuple((found.at / found.rate).tolist()),
        leads=tuple(names),
        notes=(*notes, *axis_notes),
    )


def checked_leads(leads: Mapping[str, np.ndarray], fs: float) -> dict[str, Floats]:
    """Float copies under standard names, with NaN for whatever is not finite."""
    if not (math.isfinite(fs) and fs >= LOWEST_HZ):
        raise InputError(f"a rate of {fs:g} Hz cannot show a QRS complex; give at least {LOWEST_HZ} Hz")
    named = {name: np.asarray(lead, float) for name, lead in standardize(leads).items()}
    shapes = {lead.shape for lead in named.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        raise InputError("the leads are none, or unlike in length; give one row of samples for each")
    return {name: np.where(np.isfinite(lead), lead, np.nan) for name, lead in named.items()}


def _usable(named: dict[str, Floats], fs: float) -> tuple[dict[str, Floats], list[str]]:
    """The leads that carry a signal, standard ones first."""
    seconds = len(next(iter(named.values()))) / fs
    if not SHORTEST_S <= seconds <= LONGEST_S:
        raise InputError(f"{seconds:.1f} s cannot be measured; give {SHORTEST_S} to {LONGEST_S} s")
    order = [name for name in STANDARD_LEADS if name in named]
    if len(order) < len(STANDARD_LEADS):
        order += [name for name in named if name not in order]
    valid = {name: named[name][np.isfinite(named[name])] for name in order}
    dead = [name for name in order if len(valid[name]) < SHORTEST_S * fs or np.ptp(valid[name]) < FLAT_MV]
    notes = [f"left out as flat or missing: {', '.join(dead)}"] if dead else []
    return {name: named[name] for name in order if name not in dead}, notes


def _coverage(names: list[str]) -> list[str]:
    """Two limb leads and the six chest leads show all that the twelve do."""
    limbs, chest = (len(set(names) & set(each)) for each in (LIMB_LEADS, STANDARD_LEADS[6:]))
    if limbs >= 2 and chest == 6:
        return []
    if limbs + chest == len(names):
        return [f"measured on {len(names)} of 12 leads; intervals may read short"]
    return [
        f"measured on {len(names)} lead{'s' * (len(names) > 1)}, not the standard 12; intervals may read short"
    ]


def _axis(names: list[str], x: Floats, family: Family, waves: Boundaries) -> tuple[float | None, list[str]]:
    rows = {name: names.index(name) for name in LIMB_LEADS if name in names}
    if len(rows) < 2:
        return None, ["no axis: it needs two limb leads"]
    check = check_limb_leads({name: x[row] for name, row in rows.items()})
    broken = f"the limb leads break Einthoven's law (I + III = II) by {check.mismatch:.0%}"
    if check.factors is None:
        return None, [f"no axis: {broken}, and no gains explain it; check the leads' names and signs"]
    level = family.beat[:, max(waves.qrs_onset - samples(10), 0) : waves.qrs_onset + 1].mean(axis=1)
    qrs = family.beat[:, waves.qrs_onset : waves.qrs_offset] - level[:, None]
    axis = frontal_axis(
        {name: qrs[row] * factor for (name, row), factor in zip(rows.items(), check.factors, strict=False)}
    )
    if check.mismatch <= TOLERANCE:
        return axis, []
    return axis, [
        f"{broken}, so the file's gains are wrong; the axis uses gains fitted to the law. "
        "For true amplitudes give --gain (for ludb, --gain 1000)"
    ]
