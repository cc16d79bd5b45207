"""What each file format hands to the reader, and how ECG channels are told from the rest."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

Blocks = Callable[[], Iterator[np.ndarray]]
MILLIVOLTS = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
TWELVE_LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
_VOLTAGE = re.compile(
    r"(?:(?P<mV>m|mill?i|м|милли|毫|ミリ|밀리)|(?P<uV>u|mc|mi[ck]ro|мк|микро|微|マイクロ|마이크로)|(?P<nV>n|nano))?"
    r"[ -]?(?:v|volt(?:s|ios?)?|в|вольт|伏特?|ボルト|볼트)"
)


@dataclass(frozen=True)
class Channel:
    """One signal as the file states it. None stands for what the file leaves open."""

    name: str
    fs: float | None
    length: int
    unit: str | None
    values: Blocks  # float64 in `unit`, NaN where invalid
    counts: Blocks | None = None  # the stored integers, where they differ from `values`
    notes: tuple[str, ...] = ()  # warnings for whoever takes this channel
    off: bool = False  # the file marks the whole channel as disconnected


@dataclass(frozen=True)
class Source:
    """An opened file, or a header with its signal files."""

    format: str
    channels: list[Channel]
    files: list[Path]
    notes: list[str] = field(default_factory=list)


def fold(text: str) -> str:
    """Lower case, with every way of writing 'micro' as u (also UTF-8 that was read as Latin-1)."""
    return re.sub("â?μ|î1⁄4", "u", unicodedata.normalize("NFKC", text).casefold())


def voltage(unit: str | None) -> str | None:
    """The key in `MILLIVOLTS` for any spelling of a voltage unit; None for other units."""
    match = _VOLTAGE.fullmatch(fold(unit or "").strip(" '\"[]()"))
    return (match.lastgroup or "V") if match else None


def is_counts(unit: str | None) -> bool:
    """Whether `unit` says only that the values are uncalibrated."""
    words = r"|adu|adus|adc|a\.?u\.?|nu|lsb|raw|bits?|(adc )?(counts?|units?)|digital|none|n/?a|-|\?"
    return re.fullmatch(words, fold(unit or "").strip()) is not None


_ECG = re.compile(r"e[ck]g|[ck]ardiogra|экг|екг|ηκγ|心[電电]|심전도")
_LEAD_WORD = r"(?:lead|ableitung|d[ée]riva(?:tion|ci[oó]n|zione|ção)|afleiding|отведение|誘導|导联|導程|유도)"
# Limb and chest leads, the modified and bipolar leads of monitors and Holters, Frank's, and EASI.
_ONE_LEAD = (
    r"(?:(?:ml|d)?i{1,3}|d[1-6]|-?av[rlf]|(?:m|mod\.? ?)?v(?:\d{1,2}r?|[xyz])?|mcl\d?|c[bcmrs]\d{1,2}r?|ml\d|"
    r"(?:r[al]|l[al])-(?:r[al]|l[al])|[ae]-[is])"
)
_LEAD = re.compile(
    rf"(?:{_LEAD_WORD}[ _-]*)?{_ONE_LEAD}(?:-v\d)?|{_LEAD_WORD}[ _-]*(?!s$)\w{{1,2}}|第?{_ONE_LEAD} ?{_LEAD_WORD}"
)
#: Hospitals' EEG systems put the word EEG before every input, also before that of the ECG.
_EEG_INPUT = re.compile(r"^eeg[ _:-]*(?=(?:[lr]|x\d+)?[ _-]?e[ck]g)")
#: Channels that are set while an electrode is off. LO+ and LO- are the AD8232's pins.
LEAD_OFF = re.compile(
    r"(?:lead|electrode)s?.?off(?!set)|(?<![a-z])loff(?!set)|^lod?[ _]?(?:[-+]|plus|minus)$"
)
_OTHER = re.compile(
    r"resp|breath|atmung|atem|(?<!com)press|druck|pleth|spo2|sao2|eeg|eog|emg|accel|gyro|thora|abdo|flow|snor|temp(?!l)|"
    r"annotation|marker|trigger|status|quality|battery|heart ?rate|pulse|label|event|co2|"
    r"phono|sound|birth|geburt|呼吸|дыхан|"
    r"(?<![a-z])(abp|art|bp|nibp|ibp|cvp|pap|icp|ppg|bvp|eda|gsr|pzt|acc|hr|hrv|rr|rri|bpm|lux|pcg|rsp|skt|dob|"
    r"r?peaks?|beats?|class|rate|time|timestamp|zeit|index|idx|nseq|seq|counter)(?![a-z])"
)


def is_lead(name: str) -> bool:
    """Whether all of `name` is the name of an ECG lead."""
    return _LEAD.fullmatch(fold(name).strip()) is not None


def lead_name(label: str) -> str:
    """For what a format states to be an ECG lead: 'aVR' for 'AVR', and 'ECG X' for 'X'."""
    label = re.sub(r"^AV(?=[RLF])", "aV", label)
    return label if is_lead(label) else f"ECG {label}".strip()


def bare_name(name: str) -> str:
    """'ii' for 'ECG II', 'Lead II', 'MLII' and 'EEG EKG II-REF'."""
    return re.sub(rf"e[ck]g|{_LEAD_WORD}|ml(?=i)|-ref$|[\W_]", "", _EEG_INPUT.sub("", fold(name)))


def kind(name: str, unit: str | None) -> Literal["ecg", "unknown", "other"]:
    """Whether the name and unit show an ECG, show something else, or leave it open."""
    name = _EEG_INPUT.sub("", fold(name).strip())
    if _OTHER.search(name) or LEAD_OFF.search(name) or not (voltage(unit) or is_counts(unit)):
        return "other"
    return "ecg" if _ECG.search(name) or is_lead(name) else "unknown"
