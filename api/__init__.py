"""The public Python API. `docs/python.md` has examples; every other module of ecgate may change."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from amaranth.lib import wiring
from numpy.typing import ArrayLike

from ..analysis.analyzer import Analyzer
from ..analysis.compressions import Compressions
from ..analysis.findings import Analysis
from ..common.errors import FlowError, InputError
from ..golden.config import INPUT_HZ, MAX_LEADS, Config
from ..golden.input_stage import Adc
from ..golden.model import Model
from ..hdl import blocks, designs
from ..hdl.export.job import CLOCK_MHZ, Export, save
from ..hdl.input_stage import StagedCore
from ..records.opening import choice
from ..records.opening.reader import Lead, Leads, array_leads
from ..records.opening.reading import Reading
from ..records.synthetic import synthesize

__all__ = [
    "Adc",
    "Analysis",
    "Config",
    "FlowError",
    "InputError",
    "Lead",
    "Leads",
    "Model",
    "analyze",
    "export_verilog",
    "make_block",
    "make_core",
    "read",
    "read_leads",
]

ModelLike = Model | Path | str
ConfigLike = Config | Path | str | None


def _model(model: ModelLike) -> Model:
    return model if isinstance(model, Model) else Model.load(model)


def _config(config: ConfigLike) -> Config:
    return config if isinstance(config, Config) else Config.load(config)


def read(
    path: Path | str,
    *,
    lead: str | int | None = None,
    fs: float | None = None,
    units: str | None = None,
    gain: float | None = None,
) -> Lead:
    """One ECG lead of a recording in any format. Its samples stay on disk until they are asked for."""
    return Reading(lead, fs, units, gain).open(Path(path))[1]


def read_leads(
    path: Path | str,
    leads: choice.Wanted = choice.AUTO,
    *,
    fs: float | None = None,
    units: str | None = None,
    gain: float | None = None,
) -> Leads:
    """Up to three ECG leads of a recording: "II,V1", names or numbers in a list, or the clearest usable ones."""
    return Reading(None, fs, units, gain, leads).open_leads(Path(path))[1]


def analyze(
    signal: Lead | Sequence[Lead] | ArrayLike,
    fs: float | None = None,
    *,
    engine: str = "fixed",
    model: ModelLike = "default",
    config: ConfigLike = None,
    design: str | None = None,
    compressions: Path | str | Iterable[Sequence[float | None]] | None = None,
    record: str | None = None,
) -> Analysis:
    """The rhythm of leads from `read` or `read_leads`, or of samples in mV at `fs` Hz with NaN for invalid ones.

    Samples of several leads have a column for each. `compressions` is a table's file, or (start, end) and perhaps
    the rate for each span. `record` names the result, and picks its rows from a table of several records.
    """
    leads, known = _leads(signal, fs), None
    if isinstance(compressions, Path | str):
        known = Compressions.read(Path(compressions))
        if record is None and None not in known.spans:
            if len(known.spans) != 1:
                raise InputError(
                    f"{compressions}: lists several records; give the name of this one as record"
                )
            (record,) = known.spans
    elif compressions is not None:
        known = Compressions.of(compressions)
    analyzer = Analyzer(engine, _model(model), _config(config), design, known)
    return analyzer.lead(record or "+".join(leads.names), leads)


def _leads(signal: Lead | Sequence[Lead] | ArrayLike, fs: float | None) -> Leads:
    listed = signal if isinstance(signal, list | tuple) else [signal]
    if leads := Leads(each for each in listed[: choice.MOST + 1] if isinstance(each, Lead)):
        if len(leads) != len(listed) or len(leads) > choice.MOST:
            raise InputError(f"give 1 to {choice.MOST} leads from `read`, and no samples among them")
        if wrong := [lead for lead in leads if fs not in (None, lead.fs)]:
            raise InputError(f"the lead is at {wrong[0].fs:g} Hz, not {fs}; give fs to `read` instead")
        return leads
    try:
        samples = np.asarray(signal, float)
    except (TypeError, ValueError):
        raise InputError("the signal is not an array of numbers; use `read` for a file") from None
    if fs is None:
        raise InputError("an array has no sampling rate; give it in Hz as fs")
    return array_leads(samples, fs)


def make_core(
    design: str = "vf",
    preset: str = "small",
    *,
    model: ModelLike = "default",
    config: ConfigLike = None,
    adc: Adc | None = None,
) -> wiring.Component:
    """An Amaranth component with the streams `i` (samples), `o` (result words) and `load` (table writes).

    With an `adc`, `i` takes its counts, and there is the output `overrun`.
    """
    config = _config(config)
    core = designs.make_core(design, preset, config, _model(model))
    return StagedCore(core, adc, config) if adc else core


def make_block(
    name: str, preset: str = "small", *, model: ModelLike = "default", config: ConfigLike = None
) -> wiring.Component:
    """One block as an Amaranth component with the streams `i` and `o`."""
    return blocks.make_block(name, _config(config), _model(model), preset)


def _test_signal(fs: float) -> np.ndarray:
    """Beats, a shock, and invalid samples that end it, so that every output takes both values."""
    return np.r_[synthesize([("sinus", 3), ("vf", 6)], fs=fs).signal, np.full(round(1.2 * fs), np.nan)]


def export_verilog(
    out: Path | str,
    *,
    design: str = "vf",
    preset: str = "small",
    model: ModelLike = "default",
    config: ConfigLike = None,
    name: str | None = None,
    axi: bool = False,
    block: str | None = None,
    adc: Adc | None = None,
    leads: int | None = None,
    bus: str | None = None,
    readmemh: bool = False,
    clock_mhz: float = CLOCK_MHZ,
    spram: bool = False,
) -> list[Path]:
    """Writes what `ecgate verilog` writes, and gives the files, the Verilog first."""
    if leads is not None and leads not in range(1, MAX_LEADS + 1):
        raise InputError(f"--leads {leads}: a core judges 1 to {MAX_LEADS} leads together")
    sized = _config(config) if leads is None else _config(config).replace(leads=leads)
    job = Export(design, preset, sized, _model(model), name, axi, adc, bus, readmemh, clock_mhz, spram)
    if block and axi:
        raise InputError("a single block has plain streams only; drop --axi or --block")
    if block and bus is not None:
        raise InputError("a single block has plain streams only; drop --bus or --block")
    if block and spram:
        raise InputError("a single block needs no SPRAM; drop --spram or --block")
    if block and adc:
        raise InputError("an input stage goes before a whole core; drop --input-hz or --block")
    files = job.block_files(block) if block else job.files(_test_signal(adc.hz if adc else INPUT_HZ))
    return save(files, Path(out), [Path(each) for each in (model, config) if isinstance(each, Path | str)])
