"""The two cores, each as its records and its top kernel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..common.errors import InputError
from .config import ANALYSIS_HZ, Config
from .model import Model
from .network.image import weight_writes
from .rhythm import core as rhythm
from .rhythm.reference import FloatRhythm
from .storage import Constants, State, Table, table_words
from .vf import core as vf
from .vf.reference import FloatVf


def filled_table(table: type[Table], model: Model, config: Config) -> Table:
    """The fields of `model` that `table` has."""
    values = model.core_values(config)
    return table.filled({name: values[name] for name in table.dtype().names or ()})


@dataclass(frozen=True)
class Design:
    name: str
    state: type[State]
    constants: type[Constants]
    table: type[Table]
    #: The kernel for one segment, and the compiled loop around it.
    step: Callable[..., None]
    run: Callable[..., None]
    reference: Callable[[Config, Model], Any]

    def sized_state(self, config: Config) -> type[State]:
        """`state` with no more leads than `config` has."""
        return rhythm.sized_state(config) if self.has_beats else self.state

    def loaded(self, model: Model, config: Config) -> Table:
        return filled_table(self.table, model, config)

    @property
    def has_beats(self) -> bool:
        """Whether its kernels take the network unit and a port for R pulses."""
        return self.name == "rhythm"

    def words(self, model: Model, config: Config) -> list[int]:
        """What a host writes, from address 0, to load `model`."""
        return table_words(self.loaded(model, config))

    def writes(self, model: Model, config: Config) -> list[int]:
        """Everything that loads `model`, its networks too, as words for the table port: address, then data."""
        table = [address << 16 | word & 0xFFFF for address, word in enumerate(self.words(model, config))]
        return (weight_writes(model.networks) if self.has_beats and model.networks else []) + table


DESIGNS = {
    "vf": Design("vf", vf.VfState, vf.VfConstants, vf.VfTable, vf.step, vf.run, FloatVf),
    "rhythm": Design(
        "rhythm",
        rhythm.RhythmState,
        rhythm.RhythmConstants,
        rhythm.RhythmTable,
        rhythm.step,
        rhythm.run,
        FloatRhythm,
    ),
}


def choose(name: str | None, config: Config) -> Design:
    """The design of that name; with none, the fullest one that `config` allows."""
    whole_seconds = config.segment == ANALYSIS_HZ
    name = name or ("rhythm" if whole_seconds and config.channels == 1 else "vf")
    if name not in DESIGNS:
        raise InputError(f"there is no design '{name}'; choose {' or '.join(DESIGNS)}")
    if name == "rhythm" and not whole_seconds:
        raise InputError(f"the rhythm design reports once a second, so it needs a 'segment' of {ANALYSIS_HZ}")
    if name == "rhythm" and config.channels > 1:
        raise InputError(
            "the rhythm design takes one lead, or several with --leads; set 'channels' to 1 or use the vf design"
        )
    if name == "vf" and config.leads > 1:
        raise InputError("the vf design judges one lead; drop --leads or use the rhythm design")
    return DESIGNS[name]
