"""Headings of programs that describe their columns, and the scale of their counts, in a form of their own."""

import json
import re
from dataclasses import dataclass, field

from ..signals.channel import MILLIVOLTS, voltage
from .rates import stated_rate

# Supply in volts and amplifier gain of PLUX's ECG sensors, by device.
_PLUX = {"bitalino": (3.3, 1100), "biosignalsplux": (3.0, 1019)}
#: A Bard (LabSystem Pro) export has 16-bit counts, of which this many are a channel's range.
_BARD_FULL_SCALE = 32768


@dataclass(frozen=True)
class Heading:
    names: list[str]
    units: list[str | None]
    fs: float | None = None
    #: Counts per unit and the count of zero, where the device is known.
    scales: dict[int, tuple[float, float]] = field(default_factory=dict)
    #: Whether the program that wrote this heading puts a row of sample counts under it.
    counts_rows: bool = False
    notes: tuple[str, ...] = ()


def known_heading(lines: list[str], width: int) -> Heading | None:
    """The heading of a table of `width` columns, if it is such a program's."""
    return _opensignals(lines, width) or _bard(lines, width)


def _opensignals(lines: list[str], width: int) -> Heading | None:
    """OpenSignals describes each device's columns in a line of JSON."""
    if not any("OpenSignals" in line for line in lines[:3]):
        return None
    names, units, scales = [], [], {}
    try:
        devices = json.loads(
            next(line for line in lines if "{" in line).lstrip("# ").rstrip("\t,; ")
        ).values()
        devices = sorted(devices, key=lambda device: device.get("position", 0))
        for device in devices:
            sensors = dict(zip(device["label"], device["sensor"], strict=False))
            bits = dict(zip(reversed(device["column"]), reversed(device["resolution"]), strict=False))
            supply, gain = next((v for k, v in _PLUX.items() if str(device["device"]).startswith(k)), (0, 0))
            converted = device.get("convertedValues")
            for column in device["column"]:
                sensor = str(sensors.get(column, ""))
                unit = "counts" if sensor else "flag"
                if sensor.upper().startswith("ECG") and converted:
                    unit = "mV"
                elif sensor.upper().startswith("ECG") and supply and 1 <= bits[column] <= 32:
                    unit = "mV"
                    scales[len(names)] = (2 ** bits[column] * gain / (supply * 1000), 2 ** (bits[column] - 1))
                names.append(f"{sensor} {column}".strip())
                units.append(unit)
        padding = max(width - len(names), 0)
        return Heading(
            names + [""] * padding, units + [None] * padding, float(devices[0]["sampling rate"]), scales
        )
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _bard(lines: list[str], width: int) -> Heading | None:
    """A block for each channel: 'Channel #: 1', 'Label: I', 'Range: 5mv' and more."""
    text = "\n".join(line.strip("\"',;\t ") for line in lines)
    blocks = re.split(r"(?im)^channel ?# ?:.*", text)[1:]
    if not blocks or len(blocks) not in (width, width - 1):  # rows may end in a delimiter
        return None
    names: list[str] = [""] * width
    units: list[str | None] = ["counts"] * width
    scales = {}
    for index, block in enumerate(blocks):
        if label := re.search(r"(?im)^label ?:(.*)", block):
            names[index] = label[1].strip()
        span = re.search(r"(?im)^range ?: *(\d*[.,]?\d+) *(\w+)", block)
        if span and (unit := voltage(span[2])) and (size := float(span[1].replace(",", "."))):
            units[index], scales[index] = "mV", (_BARD_FULL_SCALE / (size * MILLIVOLTS[unit]), 0.0)
    return Heading(names, units, stated_rate(lines)[0], scales)
