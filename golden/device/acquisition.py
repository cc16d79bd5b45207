"""From converter codes to leads and to the core's input: the exact model of `hdl.device.acquisition`."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ..formats import INVALID, SAMPLE, Floats, Format, Integers

LEAD_HZ = 500
#: The independent leads, in the order of the serial link.
CHANNELS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
CHEST_LEADS = CHANNELS[2:]
ELECTRODES = ("RA", "LA", "LL", *CHEST_LEADS)
#: Twice each standard lead, as a sum of channels. A lead's place here is its number on the link.
WEIGHTS: dict[str, dict[str, int]] = {
    "I": {"I": 2},
    "II": {"II": 2},
    "III": {"I": -2, "II": 2},
    "aVR": {"I": -1, "II": -1},
    "aVL": {"I": 2, "II": -1},
    "aVF": {"I": -1, "II": 2},
} | {name: {name: 2} for name in CHEST_LEADS}
LEADS = tuple(WEIGHTS)
DEFAULT_LEAD = "II"

#: A lead in mV without its offset: steps of 0.98 uV, up to 32 mV.
LEAD = Format(16, 10)
#: The one lead code that means "no valid sample here".
MISSING = -LEAD.largest - 1
#: The same steps before the offset is removed, up to 512 mV.
LEVEL = Format(20, LEAD.fraction)

#: The baseline is the mean of the samples so far, until it averages over 2**11 of them: a corner at 0.039 Hz.
SETTLED_AGE = 1 << 10
BASELINE_FRACTION = 10
#: A channel is off after this many samples near a rail: longer than a clipped QRS complex or wave of VF.
RAIL_SAMPLES = 127
#: Near a rail, this many leading bits of a code equal the rail's: the outer 1/64 of each half of the range.
RAIL_BITS = 7
GAIN_FRACTION = 15

#: The choice of lead that leaves it to the board.
AUTO = "auto"
#: It then moves from a lead that is off to a channel that has had no missing sample for `TRIAL_S`, and has
#: reached `LIVELY_MV` meanwhile. It returns once the default lead has done so for `RETURN_S`.
TRIAL_S, RETURN_S, LIVELY_MV = 1, 4, 0.25


@dataclass(frozen=True)
class Converter:
    name: str
    #: Its number on the link.
    number: int
    bits: int
    #: Half of the input range, at the electrodes.
    range_mv: float
    #: The lead on each of the chip's inputs.
    inputs: tuple[str, ...]

    @property
    def gain(self) -> int:
        """`LEVEL` steps per code."""
        return round(self.range_mv * LEVEL.one * 2 ** (GAIN_FRACTION - self.bits + 1))

    def codes(self, millivolts: Floats) -> Integers:
        """What an ideal chip reads, as signed codes."""
        half = 1 << self.bits - 1
        return np.clip(np.floor(millivolts / self.range_mv * half + 0.5), -half, half - 1).astype(np.int64)


MCP3208_REFERENCE_V, FRONT_END_GAIN = 3.3, 1000
CONVERTERS = {
    # 2.4 V at a gain of 6, wired as on the maker's evaluation board.
    "ads1298": Converter("ads1298", 1, 24, 400, ("V6", "I", "II", "V2", "V3", "V4", "V5", "V1")),
    "mcp3208": Converter("mcp3208", 2, 12, 500 * MCP3208_REFERENCE_V / FRONT_END_GAIN, CHANNELS),
}


def find_converter(name: str) -> Converter:
    """A converter by name. `mcp3208:1100` has a front end of that gain."""
    chip, colon, gain = name.lower().partition(":")
    if chip not in CONVERTERS or (colon and chip != "mcp3208"):
        raise InputError(f"there is no ADC '{name}'; choose ads1298, mcp3208 or mcp3208:GAIN")
    if not colon:
        return CONVERTERS[chip]
    if not (gain.isdecimal() and 4 <= int(gain) <= 10_000):
        raise InputError(f"ADC '{name}': give the front end's gain as a whole number from 4 to 10000")
    return replace(CONVERTERS[chip], range_mv=500 * MCP3208_REFERENCE_V / int(gain))


def find_lead(name: str) -> str:
    """The standard spelling of a lead's name."""
    for lead in LEADS:
        if lead.lower() == name.strip().lower():
            return lead
    raise InputError(f"a board has no lead {name!r}; choose {AUTO} or one of {', '.join(LEADS)}")


def find_choice(name: str) -> str:
    """`AUTO`, or the lead to pin."""
    return AUTO if name.strip().lower() == AUTO else find_lead(name)


def remove_offset(codes: Integers, off: NDArray[np.bool_], converter: Converter) -> Integers:
    """One channel in `LEAD` codes. The baseline starts afresh after any `MISSING` sample."""
    rail = 1 << RAIL_BITS - 1
    baseline = age = railed = 0
    lead = []
    for code, lost in zip(codes.tolist(), off.tolist(), strict=True):
        near_rail = code >> converter.bits - RAIL_BITS in (-rail, rail - 1)
        railed = min(railed + 1, RAIL_SAMPLES) if near_rail else 0
        error = (code * converter.gain >> GAIN_FRACTION << BASELINE_FRACTION) - baseline
        value = error >> BASELINE_FRACTION if age else 0
        if lost or railed == RAIL_SAMPLES or abs(value) > LEAD.largest:
            baseline, age, value = 0, 0, MISSING
        else:
            baseline, age = baseline + (error >> age.bit_length()), min(age + 1, SETTLED_AGE)
        lead.append(value)
    return np.array(lead, np.int64)


def analysed(channels: Integers, lead: str) -> Integers:
    """The core's input at 250 Hz, from `LEAD` codes of shape (samples, 8).

    The filter is (1, 2, 1) / 4 around each even sample, so it delays nothing.
    """
    used = channels[: len(channels) // 2 * 2, [CHANNELS.index(name) for name in WEIGHTS[lead]]]
    twice = np.r_[0, used @ list(WEIGHTS[lead].values())]
    missing = np.r_[False, (used == MISSING).any(axis=1)]
    value = twice[:-1:2] + 2 * twice[1::2] + twice[2::2] >> 3
    invalid = missing[:-1:2] | missing[1::2] | missing[2::2] | (np.abs(value) > LEAD.largest)
    return np.where(invalid, INVALID, value << SAMPLE.fraction - LEAD.fraction)


def analysed_pair(channels: Integers, lead: str, chest: str | None) -> Integers:
    """The input of a core with two leads, which take turns. Without a `chest` lead the second is invalid."""
    first = analysed(channels, lead)
    return np.column_stack(
        [first, analysed(channels, chest) if chest else np.full_like(first, INVALID)]
    ).ravel()


def twelve_leads(channels: Integers) -> Floats:
    """`LEADS` in mV, of shape (samples, 12), with NaN where a channel that a lead needs is missing."""
    return np.where((channels == MISSING) @ (_MATRIX != 0), np.nan, LEAD.real(channels @ _MATRIX) / 2)


_MATRIX = np.array([[WEIGHTS[lead].get(channel, 0) for lead in LEADS] for channel in CHANNELS])
