"""The public Python API. `docs/python.md` has examples; every other module of ecgate may change."""

from pathlib import Path

import numpy as np
from amaranth.lib import wiring
from numpy.typing import ArrayLike

from ..analysis.analyzer import Analyzer
from ..analysis.findings import Analysis
from ..common.errors import FlowError, InputError
from ..golden.config import INPUT_HZ, MAX_LEADS, Config
from ..golden.input_stage import Adc
from ..golden.model import Model
from ..hdl import blocks, designs
from ..hdl.export.job import CLOCK_MHZ, Export, save
from ..hdl.input_stage import StagedCore
from ..records.opening.reader import Lead, array_lead
from ..records.opening.reading import Reading
from ..records.synthetic import synthesize

__all__ = [
    "Adc",
    "Analysis",
    "Config",
    "FlowError",
    "InputError",
    "Lead",
    "Model",
    "analyze",
    "export_verilog",
    "make_block",
    "make_core",
    "read",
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


def analyze(
    signal: Lead | ArrayLike,
    fs: float | None = None,
    *,
    engine: str = "fixed",
    model: ModelLike = "default",
    config: ConfigLike = None,
    design: str | None = None,
) -> Analysis:
    """The rhythm of a lead from `read`, or of samples in mV at `fs` Hz with NaN for invalid ones."""
    if not isinstance(signal, Lead):
        signal = _lead(signal, fs)
    elif fs not in (None, signal.fs):
        raise InputError(f"the lead is at {signal.fs:g} Hz, not {fs}; give fs to `read` instead")
    return Analyzer(engine, _model(model), _config(config), design).lead(signal.name, signal)


def _lead(signal: ArrayLike, fs: float | None) -> Lead:
    try:
        samples = np.asarray(signal, float)
    except (TypeError, ValueError):
        raise InputError("the signal is not an array of numbers; use `read` for a file") from None
    if fs is None:
        raise InputError("an array has no sampling rate; give it in Hz as fs")
    return array_lead(samples, fs)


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
) -> list[Path]:
    """Writes what `ecgate verilog` writes, and gives the files, the Verilog first."""
    if leads is not None and leads not in range(1, MAX_LEADS + 1):
        raise InputError(f"--leads {leads}: a core judges 1 to {MAX_LEADS} leads together")
    sized = _config(config) if leads is None else _config(config).replace(leads=leads)
    job = Export(design, preset, sized, _model(model), name, axi, adc, bus, readmemh, clock_mhz)
    if block and axi:
        raise InputError("a single block has plain streams only; drop --axi or --block")
    if block and bus is not None:
        raise InputError("a single block has plain streams only; drop --bus or --block")
    if block and adc:
        raise InputError("an input stage goes before a whole core; drop --input-hz or --block")
    files = job.block_files(block) if block else job.files(_test_signal(adc.hz if adc else INPUT_HZ))
    return save(files, Path(out), [Path(each) for each in (model, config) if isinstance(each, Path | str)])
