"""What `ecgate info` says about a recording."""

from typing import Any

import numpy as np

from .reader import Lead, Recording


def summarize(recording: Recording, lead: str | int | None = None) -> dict[str, Any]:
    """Reads every ECG lead, or the one given, to its end."""
    leads = recording.leads if lead is None else [recording.lead(lead)]
    return {
        "record": recording.name,
        "format": recording.format,
        "leads": [_measure(each) for each in leads],
        "skipped": [name for name in recording.skipped if lead is None or name != leads[0].name],
        "default_lead": recording.default_lead if lead is None else leads[0].name,
    }


def describe(summary: dict[str, Any]) -> str:
    lines = [f"{summary['record']}: {summary['format']}"]
    width = max(len(lead["name"]) for lead in summary["leads"])
    for lead in summary["leads"]:
        span = (
            "no valid sample"
            if lead["min_mv"] is None
            else f"{lead['min_mv']:.3f} to {lead['max_mv']:.3f} mV"
        )
        missing = f", {lead['missing_s']:g} s missing" if lead["missing_s"] else ""
        lines.append(
            f"  {lead['name']:<{width}}  {lead['fs']:g} Hz, {lead['duration_s']:.3f} s, "
            f"read as {lead['scale']}, {span}{missing}"
        )
    if summary["skipped"]:
        lines.append(f"  not taken as ECG: {', '.join(summary['skipped'])}")
    if summary["default_lead"] is None:
        lines.append("  none is named ECG or shows QRS complexes, so other commands need --lead")
    elif summary["default_lead"] != summary["leads"][0]["name"]:
        lines.append(f"  taken unless --lead is given: {summary['default_lead']}")
    return "\n".join(lines)


def _measure(lead: Lead) -> dict[str, Any]:
    low, high, total, valid = np.inf, -np.inf, 0.0, 0
    for chunk in lead.chunks():
        if len(chunk := chunk[~np.isnan(chunk)]):
            low, high = min(low, chunk.min()), max(high, chunk.max())
            total, valid = total + chunk.sum(), valid + len(chunk)
    levels = {"min_mv": low, "max_mv": high, "mean_mv": total / max(valid, 1)}
    return {
        "name": lead.name,
        "fs": lead.fs,
        "samples": lead.length,
        "duration_s": round(lead.duration_s, 6),
        "scale": lead.scale,
        "missing_s": round((lead.length - valid) / lead.fs, 6),
    } | {key: round(float(value), 6) if valid else None for key, value in levels.items()}
