"""Heart rate, intervals and axis of a resting ECG. This runs on the host, in float."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from ...common.errors import InputError
from .beats import (
    RATE,
    Family,
    Floats,
    Indices,
    clarity,
    condition,
    cut,
    dominant_family,
    find_beats,
    median,
    qrs_envelopes,
    samples,
)
from .delineation import Boundaries, delineate
from .leads import LIMB_LEADS, STANDARD_LEADS, TOLERANCE, check_limb_leads, frontal_axis, standardize

#: The usual length of a resting ECG, and the lengths that `measure` takes.
SECONDS, SHORTEST_S, LONGEST_S = 10, 2, 60
LOWEST_HZ = 50
FLAT_MV = 0.02
#: Anything wider is a wave of ventricular flutter.
WIDEST_QRS_MS = 280
#: A lead whose beats stand less than this far above its quiet stretches shows noise or fibrillation.
CLEAR = 4.0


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
    x = condition(np.array(list(named.values())), fs)
    envelopes = qrs_envelopes(x)
    at = find_beats(envelopes)
    clear = np.zeros(len(x), bool)
    if len(at) >= 2:
        tall = median(np.ptp(cut(x, at, samples(80), samples(80)), axis=2), 0) > FLAT_MV
        clear = tall & (clarity(envelopes, at) > CLEAR)
    if clear.any() and not clear.all():
        at = find_beats(envelopes[clear])
    family = dominant_family(x[clear], at) if clear.any() else None
    waves = delineate(family) if family and 4 * len(family.at) >= len(at) else None
    if not family or not waves or waves.qrs_offset - waves.qrs_onset > samples(WIDEST_QRS_MS):
        return Measurements(notes=(*notes, "no QRS complex repeats, so nothing is measured"))
    if not clear.all():
        notes.append(f"left out for want of a clear QRS: {', '.join(np.array(list(named))[~clear])}")
    x, names = x[clear], [name for name, kept in zip(named, clear, strict=True) if kept]
    if len(set(names) & set(STANDARD_LEADS[6:])) + min(len(set(names) & set(LIMB_LEADS)), 2) < 8:
        notes.append(f"measured on {len(names)} of 12 leads; intervals may read short")

    rr_s = _mean_rr_s(x, at)
    pr_ms, qt_ms = _ms(waves.p_onset, waves.qrs_onset), _ms(waves.qrs_onset, waves.t_offset)
    if pr_ms is None:
        notes.append("no PR: no P wave leads each beat")
    if qt_ms is None:
        notes.append("no QT: the next beat hides the end of T")
    axis_deg, axis_notes = _axis(names, x, family, waves)
    return Measurements(
        heart_rate_bpm=60 / rr_s if rr_s else None,
        pr_ms=pr_ms,
        qrs_ms=_ms(waves.qrs_onset, waves.qrs_offset),
        qt_ms=qt_ms,
        qtc_ms=qt_ms / rr_s ** (1 / 2) if qt_ms and rr_s else None,
        qtc_fridericia_ms=qt_ms / rr_s ** (1 / 3) if qt_ms and rr_s else None,
        axis_deg=axis_deg,
        beats_s=tuple((at / RATE).tolist()),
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


def _ms(start: int | None, stop: int | None) -> float | None:
    return None if start is None or stop is None else (stop - start) * 1000 / RATE


def _mean_rr_s(x: Floats, at: Indices) -> float | None:
    """Leaves out the intervals with a gap that could hide a beat."""
    lost = np.cumsum(np.isnan(x).all(axis=0))
    intervals = np.diff(at)[np.diff(lost[at]) < samples(40)]
    return float(intervals.mean()) / RATE if len(intervals) else None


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
