"""Runs the device's cases, side by side on all cores."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from ....golden.config import Config
from ....golden.formats import Floats
from ....golden.model import Model
from ..verify import Verdict
from . import alarms, commands, controllers, faults, flash, leads, signals
from .cases import Case, cases_in
from .rig import BUILT, make_board

#: These bring their own signals and models.
GROUPS = {
    module.__name__.rpartition(".")[2]: cases_in(module)
    for module in (controllers, signals, commands, alarms, faults, leads, flash)
}


def check_device(recordings: Iterable[Floats], config: Config, model: Model) -> Iterator[Verdict]:
    """A verdict for each of `GROUPS`, and then for the 500 Hz `recordings` on the device with that model."""
    played = [
        Case(signals.play_recording, (millivolts, config, model), f"recording {number}")
        for number, millivolts in enumerate(recordings, 1)
    ]
    groups = GROUPS | {"recordings": played}
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        list(pool.map(make_board, BUILT))  # or the first cases would each compile it
        started = {name: [pool.submit(each) for each in cases] for name, cases in groups.items()}
        for name, futures in started.items():
            mismatch = next(filter(None, (future.result() for future in futures)), "")
            yield Verdict(
                name, "device", len(futures), 0, mismatch, f"{len(futures)} of {len(futures)} cases right"
            )
    finally:
        pool.shutdown(cancel_futures=True)
