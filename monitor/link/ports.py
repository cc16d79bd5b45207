"""Opens what `--port` names: a serial port, or the virtual board with a recording on its electrodes."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...analysis.resting.leads import LIMB_LEADS, derive_limb_leads, standard_name
from ...common.errors import InputError
from ...golden.config import Config
from ...golden.device.acquisition import AUTO, CHANNELS, DEFAULT_LEAD, LEAD_HZ, LEADS, find_choice
from ...golden.device.protocol import BAUD, Flag, Source
from ...golden.formats import Floats
from ...records.opening.reader import Lead, Recording, open_recording
from ...records.synthetic import Compressions, synthesize
from .link import Link

log = logging.getLogger(__name__)

VIRTUAL = "virtual"
#: The virtual board holds this much of a recording in memory.
LONGEST_S = 3600

_TOUR = [("sinus", 20), ("pvc", 20), ("af", 45), ("sinus", 25), ("vt", 10), ("vf", 35), ("sinus", 15)]
#: During that VF: start and end in seconds, the rate per minute, and the size in mV.
_COMPRESSIONS = Compressions(133, 148, 110, 2)


@dataclass(frozen=True)
class Port:
    """`adc`, `config` and `recording` describe the virtual board."""

    name: str
    baud: int = BAUD
    adc: str | None = None
    config: Config | None = None
    recording: Recording | None = None

    def __post_init__(self) -> None:
        if self.name != VIRTUAL and self.adc:
            raise InputError(f"--adc is for --port {VIRTUAL}; a real board has the one that it was built for")
        if self.name == VIRTUAL and self.baud != BAUD:
            raise InputError(f"--baud {self.baud}: the virtual board runs at {BAUD}; leave it out")

    @contextmanager
    def open(self) -> Iterator[Link]:
        with self._open({}) as link:
            yield link

    @contextmanager
    def watch(self, lead: str | None = None) -> Iterator[Link]:
        """A board that streams from its converter and analyses `lead`; with none, as it did before."""
        leads: dict[str, Floats] = {}
        if self.name != VIRTUAL and self.recording:
            raise InputError(
                f"{self.recording.path}: only --port virtual plays a recording; for a real board use `replay`"
            )
        if self.recording:
            asked = None if lead and lead.lower() == AUTO else lead
            leads, analysed = electrode_leads(self.recording, asked)
            lead = analysed if asked or (not lead and analysed != DEFAULT_LEAD) else lead
        elif self.name == VIRTUAL:
            leads = synthesize(_TOUR, fs=LEAD_HZ, compressions=[_COMPRESSIONS]).leads
        lead = lead and find_choice(lead)
        with self._open(leads) as link:
            status = link.choose_lead(lead) if lead else link.identify()
            link.await_rate()
            if self.name == VIRTUAL or Flag.INJECTING in status.flags:  # a restart rewinds the recording
                link.restart(Source.ADC)
            yield link

    @contextmanager
    def _open(self, leads: dict[str, Floats]) -> Iterator[Link]:
        with ExitStack() as stack:
            name = self.name
            if name == VIRTUAL:
                from ...sim.device.board import START_S, SimulatedBoard
                from ...sim.device.virtual import VirtualBoard

                board = SimulatedBoard.make(self.adc or "ads1298", self.config)
                if leads:
                    board.play(leads, loop=True)
                    leads.clear()  # the board has its own copy
                board.run(START_S)
                name = stack.enter_context(VirtualBoard(board)).port
            yield stack.enter_context(Link(name, self.baud))


def open_played(
    path: Path | None, *, fs: float | None, units: str | None, gain: float | None
) -> Recording | None:
    """The recording for the virtual board, if there is one."""
    if path:
        return open_recording(path, fs=fs, units=units, gain=gain)
    if (fs, units, gain) != (None, None, None):
        raise InputError("--fs, --units and --gain describe a RECORD; give one, or leave them out")
    return None


def electrode_leads(recording: Recording, lead: str | None) -> tuple[dict[str, Floats], str]:
    """The eight channels at 500 Hz, NaN for those that the recording lacks, and the one to analyse."""
    named = {standard_name(each.name): each for each in reversed(recording.leads)}
    limbs = [name for name in LIMB_LEADS if name in named][:2]
    available = {*named, *(LIMB_LEADS if len(limbs) == 2 else ())}
    analysed = standard_name(lead) if lead else DEFAULT_LEAD
    if analysed not in available:
        analysed = standard_name((source := recording.lead(lead)).name)
        named[analysed] = source
    if any(each.duration_s > LONGEST_S for each in recording.leads):
        log.warning(f"{recording.name}: warning: the virtual board plays only the first hour")

    leads = derive_limb_leads(_same_length({name: _opening(named[name]) for name in limbs}))
    leads |= {name: _opening(named[name]) for name in CHANNELS[2:] if name in named}
    if analysed not in LEADS or (analysed not in CHANNELS and len(limbs) < 2):
        log.info(f"{recording.name}: lead {analysed} goes on the board's lead {DEFAULT_LEAD}")
        leads.pop("I", None)
        leads[DEFAULT_LEAD], analysed = _opening(named[analysed]), DEFAULT_LEAD
    leads = _same_length(leads)
    absent = np.full(len(leads[analysed]), np.nan)
    return {name: leads.get(name, absent) for name in CHANNELS}, analysed


def _opening(lead: Lead) -> Floats:
    parts, left = [np.zeros(0)], LONGEST_S * LEAD_HZ
    for chunk in lead.chunks(LEAD_HZ):
        parts.append(chunk[:left].copy())
        if (left := left - len(chunk)) <= 0:
            break
    return np.concatenate(parts)


def _same_length(leads: dict[str, Floats]) -> dict[str, Floats]:
    length = min(map(len, leads.values()), default=0)
    return {name: lead[:length] for name, lead in leads.items()}
