"""The regression as a whole: which pieces run under which simulators."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ...common.errors import InputError
from ...golden.config import INPUT_HZ, Config
from ...golden.designs import choose
from ...golden.formats import Floats
from ...golden.model import Model
from ..bench import simulators
from .subjects import block_subject, core_subject
from .verify import BLOCKS_OF, Verdict, cases, check


def regression(
    recording: Floats,
    config: Config,
    model: Model,
    out: Path,
    design: str | None = None,
    preset: str = "small",
    chosen: Sequence[str] = (),
) -> Iterator[Verdict]:
    """Every block of `design` and then the core, on `recording` (250 Hz, mV) and the corner cases.

    Icarus is some hundred times slower than Verilator, so it gets one segment of each case.
    """
    size, design = 2 * config.segment, choose(design, config).name
    if len(recording) < size:
        raise InputError(f"the regression needs at least one segment, {size / INPUT_HZ:g} s; raise --seconds")
    if unknown := set(chosen) - set(simulators()):
        raise InputError(f"the simulator '{min(unknown)}' is not here; choose {' or '.join(simulators())}")
    for name in (*BLOCKS_OF[design], None):
        subject = (
            block_subject(name, config, model, preset)
            if name
            else core_subject(design, config, model, preset)
        )
        for simulator in chosen or simulators():
            brief = simulator == "icarus"
            listed = cases(
                subject, recording[:size] if brief else recording, config, model, 1 if brief else 3
            )
            yield check(subject, listed, out, simulator)
