"""Opening a recording of any format: picking its ECG leads and settling their rate."""

import logging
import math
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..formats.detect import open_source
from ..signals.channel import Channel, Source, bare_name, fold, kind, voltage
from ..signals.lead import Lead
from ..signals.lead_off import without_lead_off
from ..signals.leads import Leads
from . import choice, clarity
from .discover import find_records, unpacked_name, wfdb_header
from .doubtful import confirmed, needs_evidence
from .scaling import SCALE_FLAGS, Scaling, opening

__all__ = ["Lead", "Leads", "Recording", "find_records", "open_recording", "read_lead"]

log = logging.getLogger("ecgate.records")

EVIDENCE_S = 120  # of a channel with a doubtful name, this much is searched for QRS complexes
BEST = "best"


class Recording:
    """An opened recording.

    `name` is the file's stem and `files` are all the files that it is read from. `skipped` names the channels
    that are not taken as ECG, and `warnings` holds those that have been logged.
    """

    def __init__(
        self, path: Path, source: Source, fs: float | None, units: str | None, gain: float | None
    ) -> None:
        self.path, self.name = path, unpacked_name(path).stem
        self.format, self.files = source.format, source.files
        self._fs, self._units, self._gain = fs, units, gain
        self._channels = source.channels
        self._with_marks: dict[int, Channel] = {}
        self._taken: dict[int, Lead] = {}
        self.warnings: list[str] = []
        kinds = [self._kind(channel) for channel in source.channels]
        # A channel too slow or too fast for an ECG is an auxiliary one, unless there is nothing else.
        possible = [i for i, each in enumerate(kinds) if each != "other"]
        possible = [i for i in possible if _plausible_rate(source.channels[i])] or possible
        names = [channel.name for channel in source.channels]
        named = confirmed({i: names[i] for i in possible if kinds[i] == "ecg"}, names, self._shows_qrs)
        self._named, self._candidates = bool(named), named or possible
        scaled = [i for i in possible if units or gain or voltage(source.channels[i].unit)]
        self._ecg = named or scaled or possible
        self.skipped = [channel.name for i, channel in enumerate(source.channels) if i not in self._ecg]
        if self._ecg:
            self._rate(self._channels[self._ecg[0]])
        for note in source.notes:
            if not (fs and "--fs" in note):
                self._warn(note)

    @property
    def leads(self) -> list[Lead]:
        """The ECG channels, in the file's order."""
        self._require_ecg()
        return [self._take(index) for index in self._ecg]

    @property
    def stretch(self) -> float:
        """By how much a rate that overrides the file's lengthens its times."""
        stated = self._channels[self._ecg[0] if self._ecg else 0].fs
        return stated / self._fs if stated and self._fs else 1.0

    @property
    def default_lead(self) -> str | None:
        """The name of the lead that `lead()` takes; None where it has to be told."""
        return None if self._default is None else self._channels[self._default].name

    def lead(self, name_or_number: str | int | None = None) -> Lead:
        """A lead by name in any letter case, by its place in `leads` from 0, or the clearest for "best".

        By default it is the first that is named as ECG and not marked as off, or else the one whose signal is
        most clearly an ECG. A name may be that of any channel, also of one that is not taken as ECG.
        """
        index = self._by_default() if name_or_number is None else self._find(name_or_number)
        return self._announced(self._take(index))

    def several(self, wanted: choice.Wanted, quiet: bool = False, most: int = choice.MOST) -> Leads:
        """Up to three leads, each as `lead` finds it, or the `most` clearest usable ones for "auto"."""
        leads = self._chosen(wanted, most)
        return Leads(leads if quiet else map(self._announced, leads))

    def _chosen(self, wanted: choice.Wanted, most: int) -> list[Lead]:
        if (listed := choice.parse(wanted)) is None:
            return self._usable(most) or [self._take(self._by_default())]
        found = [self._find(each, "--leads") for each in listed]
        if len(set(found)) < len(found):
            raise InputError(
                f"{self.path}: --leads names a lead twice; give different ones of {self._choices()}, "
                "or their numbers from 0"
            )
        return [self._take(index) for index in found]

    @property
    def lead_names(self) -> list[str]:
        """Of the channels that are named as ECG."""
        return [self._channels[index].name for index in self._ecg] if self._named else []

    def _usable(self, most: int) -> list[Lead]:
        self._require_ecg()
        leads, refused = [], []
        for index in self._ecg:
            try:
                if not self._marked(index).off:
                    leads.append(self._take(index))
            except InputError:  # where no lead is left, taking the default one says why
                refused.append(self._channels[index].name)
        if leads and refused:
            self._warn(f"left out {_listing(refused)}, for want of a unit or a rate")
        return choice.usable(leads, self._named, most)

    def _announced(self, lead: Lead) -> Lead:
        taken = f"lead {lead.name}, {lead.fs:g} Hz, {lead.scale}, {lead.duration_s:.1f} s"
        log.info(f"{self.name}: {self.format}, {taken}")
        return lead

    def skips(self, name: str) -> bool:
        """Whether `name` is that of a channel which is not among `leads`."""
        return self._by_name(name) not in (None, *self._ecg)

    @cached_property
    def _default(self) -> int | None:
        if self._named:
            return next((i for i in self._candidates if not self._marked(i).off), self._candidates[0])
        if len(self._candidates) == 1 and not needs_evidence(self._channels[self._candidates[0]].name):
            return self._candidates[0]
        scores = {}
        for index in self._candidates:
            fs = self._checked_rate(self._channels[index])
            channel = self._marked(index)
            if (found := clarity.judge(channel.values(), channel.length, fs)).is_ecg:
                scores[index] = round(found.score, 6)
        return max(scores, key=scores.__getitem__, default=None)

    def _marked(self, index: int) -> Channel:
        if index not in self._with_marks:
            self._with_marks[index] = without_lead_off(self._channels[index], self._channels)
        return self._with_marks[index]

    def _shows_qrs(self, index: int) -> bool:
        channel = self._channels[index]
        fs = self._fs or channel.fs
        if not fs or not limits.MIN_FS <= fs <= limits.MAX_FS:
            return False
        first = opening(channel.values, round(EVIDENCE_S * fs))
        return len(first) >= fs and clarity.judge([first], len(first), fs).is_ecg

    def _require_ecg(self) -> None:
        if not self._ecg:
            listed = _listing(
                [f"{each.name} ({each.unit})" if each.unit else each.name for each in self._channels]
            )
            raise InputError(
                f"{self.path}: no ECG channel among {listed or 'its channels'}; "
                "export the ECG too, or name it with --lead"
            )

    def _by_default(self) -> int:
        self._require_ecg()
        among = _listing([self._channels[index].name for index in self._candidates])
        if self._default is None:
            raise InputError(
                f"{self.path}: no channel is named ECG or shows QRS complexes; give --lead one of {among}"
            )
        if not self._named and len(self._candidates) > 1:
            self._warn(
                f"no channel is named ECG; of {among}, took {self.default_lead} by its signal, "
                "which --lead overrides"
            )
        if (first := self._marked(self._candidates[0])).off and self._default != self._candidates[0]:
            self._warn(
                f"the file marks lead {first.name} as off; took {self.default_lead}, which --lead overrides"
            )
        return self._default

    def _best(self) -> int:
        if not self._named or len(self._ecg) == 1:
            return self._by_default()
        scores = {}
        for index in self._ecg:
            lead = self._take(index)
            scores[index] = clarity.judge(lead.chunks(), lead.length, lead.fs, clarity.NOISE_FLOOR_MV).score
        best = max(scores, key=scores.__getitem__)
        if scores[best]:
            log.info(f"{self.name}: {self._channels[best].name} is the clearest of {self._choices()}")
        else:
            self._warn(f"none of {self._choices()} shows QRS complexes; took the first")
        return best

    def _kind(self, channel: Channel) -> str:
        found = kind(channel.name, channel.unit)
        if found == "other" and (self._units or self._gain) and kind(channel.name, None) == "ecg":
            return "ecg"  # a garbled unit that the user has settled
        return found

    def _choices(self) -> str:
        return _listing([self._channels[index].name for index in self._ecg])

    def _by_name(self, name: str) -> int | None:
        text = name.strip()
        order = self._ecg + [i for i in range(len(self._channels)) if i not in self._ecg]
        for spelling in (fold,) if text.isdecimal() else (fold, bare_name):
            for index in order:
                if spelling(self._channels[index].name) == spelling(text) != "":
                    return index
        return None

    def _find(self, wanted: str | int, flag: str = "--lead") -> int:
        text = str(wanted).strip()
        if isinstance(wanted, str) and (index := self._by_name(text)) is not None:
            if self._kind(self._channels[index]) == "other":
                self._warn(f"{self._channels[index].name} seems to be no ECG; took it because of {flag}")
            return index
        if fold(text) == BEST:
            return self._best()
        if text.isdecimal() and int(text) < len(self._ecg):
            return self._ecg[int(text)]
        self._require_ecg()
        raise InputError(
            f"{self.path}: no lead {text!r}; give {flag} one of {self._choices()}, "
            f"a number from 0 to {len(self._ecg) - 1}, or {BEST if flag == '--lead' else choice.AUTO}"
        )

    def _rate(self, channel: Channel) -> float:
        fs = self._fs or channel.fs
        if fs is None:
            unscaled = not (self._units or self._gain or voltage(channel.unit))
            also = f", and the scale with {SCALE_FLAGS}" * unscaled
            raise InputError(f"{self.path}: the file gives no sampling rate; give it in Hz with --fs{also}")
        return fs

    def _checked_rate(self, channel: Channel) -> float:
        limits.check_rate(self.path, fs := self._rate(channel))
        limits.check_duration(self.path, channel.length / fs)
        return fs

    def _take(self, index: int) -> Lead:
        if index not in self._taken:
            fs = self._checked_rate(self._channels[index])
            channel = self._marked(index)
            if channel.fs and not math.isclose(fs, channel.fs, rel_tol=1e-3):
                self._warn(f"the file says {channel.fs:g} Hz; took {fs:g} Hz from --fs")
            self._taken[index] = Scaling(self.path, self._units, self._gain, self._warn).lead(channel, fs)
        return self._taken[index]

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            log.warning(f"{self.name}: warning: {message}")


def open_recording(
    path: str | Path, *, fs: float | None = None, units: str | None = None, gain: float | None = None
) -> Recording:
    """Opens a recording in any of the formats of docs/recordings.md.

    `fs` (Hz), `units` (V, mV or uV) and `gain` (counts per mV) settle what the file leaves open, and override
    what it says. Raises `InputError` for a file that cannot be read without guessing.
    """
    path = Path(path)
    if units is not None and not voltage(units):
        raise InputError(f"--units {units}: not a voltage; give V, mV or uV, or --gain for ADC counts")
    if gain is not None and not (math.isfinite(gain) and gain > 0):
        raise InputError(f"--gain {gain:g}: give the ADC counts per mV, a number above 0")
    if units and gain:
        raise InputError("--units and --gain both set the scale; give one of them")
    if fs is not None:
        limits.check_rate(path, fs)
    try:
        if path.is_dir() and not wfdb_header(path):
            inside = find_records([path])
            if inside == [path]:
                raise InputError(f"{path}: no recording of a known format in this folder")
            if len(inside) > 1:
                raise InputError(
                    f"{path}: a folder of {len(inside)} recordings; name one, such as {inside[0]}"
                )
            path = inside[0]
        path = wfdb_header(path) or path
        return Recording(path, open_source(path, fs), fs, voltage(units), gain)
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read ({error.strerror or error})") from None


def read_lead(
    path: str | Path,
    *,
    lead: str | int | None = None,
    fs: float | None = None,
    units: str | None = None,
    gain: float | None = None,
    rate: float | None = 250,
) -> np.ndarray:
    """One whole lead in mV at `rate` Hz, or at its own rate if that is None."""
    return open_recording(path, fs=fs, units=units, gain=gain).lead(lead).read(rate)


def _plausible_rate(channel: Channel) -> bool:
    return channel.fs is None or limits.MIN_FS <= channel.fs <= limits.MAX_FS


def _listing(names: list[str]) -> str:
    return ", ".join(name[:30] for name in names[:16]) + ", ..." * (len(names) > 16)


def array_leads(millivolts: np.ndarray, fs: float) -> Leads:
    """Leads from samples in memory, checked like those from a file. Several have a column each."""
    samples, path = np.squeeze(millivolts), Path("array")
    if samples.ndim != 1 and not (samples.ndim == 2 and 0 < samples.shape[1] <= choice.MOST):
        raise InputError(
            f"{path}: has the shape {np.shape(millivolts)}; "
            f"give the samples of one lead, or a column for each of up to {choice.MOST}"
        )

    def blocks(column: np.ndarray) -> Iterator[np.ndarray]:
        for start in range(0, len(column), limits.BLOCK):
            block = column[start : start + limits.BLOCK]
            yield np.where(np.isfinite(block), block, np.nan)

    limits.check_rate(path, fs)
    columns = (
        {"ECG": samples} if samples.ndim == 1 else {f"ECG {n}": each for n, each in enumerate(samples.T)}
    )
    channels = [Channel(name, fs, len(each), "mV", partial(blocks, each)) for name, each in columns.items()]
    return Leads(Recording(path, Source("array", channels, []), None, None, None).leads)
