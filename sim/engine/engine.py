"""The rtl engine: the exported Verilog, compiled, behind the same call as the fixed model."""

import ctypes
import functools
import weakref
from pathlib import Path

import numpy as np

from ...common.errors import FlowError
from ...golden.config import Config
from ...golden.designs import Design
from ...golden.formats import Integers
from ...golden.kernel import sent, sink
from ...golden.model import Model
from ...golden.results import BEAT, BEAT_WORDS, SECOND_WORDS
from ...hdl.core import SmallCore
from ...hdl.designs import make_core
from ...hdl.network.unit import worst_cycles
from ...hdl.top import Top
from ...hdl.verilog import convert
from .. import verilator

_WORDS = np.ctypeslib.ndpointer(np.int64, flags="C_CONTIGUOUS")
#: PyPI's release whose generated functions the driver may call by name. With any other it is slower.
_KNOWN_VERILATOR = "5.48.0"


@functools.lru_cache(8)
def _library(design: Design, preset: str, config: Config, networks: bool) -> tuple[ctypes.CDLL, int]:
    """The compiled core, with or without the network unit, and the most clocks that it may stay silent."""
    verilator.find()  # before the slow work
    model = Model.load("default" if networks else "rules").replace(trained_for={})
    verilog = "`define HAS_BEATS\n" * design.has_beats
    core = make_core(design.name, preset, config, model, own_clocks=True)
    verilog += "`define HAS_UNITS\n" * isinstance(core, SmallCore)
    verilog += "`define HAS_NETWORKS\n" * networks
    verilog += convert(Top(core), "ecgate_core") + Path(__file__).with_suffix(".v").read_text()
    flags = ["-O1", "-shared", *["-DKNOWN_VERILATOR"] * (verilator.find().version == _KNOWN_VERILATOR)]
    driver = Path(__file__).with_suffix(".cpp")
    library = ctypes.CDLL(str(verilator.build(verilog, "engine", driver, compiler_flags=flags)))
    handle, number = ctypes.c_void_p, ctypes.c_int64
    library.core_open.restype = handle
    library.core_close.argtypes = library.core_clocks.argtypes = [handle]
    library.core_run.argtypes = [handle, _WORDS, number, number, number, _WORDS, number, _WORDS, number]
    library.core_load.argtypes = [handle, _WORDS, number, number]
    library.core_run.restype = library.core_clocks.restype = number
    return library, core.latency_cycles + core.reset_cycles


class RtlCore:
    """Sample codes of whole segments in, result words out, like `golden.engines.FixedCore`.

    The model goes in through the table port, so one compiled core serves every model. It takes one lead, or
    if `interleaved` all the `channels`.
    """

    def __init__(
        self, design: Design, config: Config, model: Model, preset: str = "small", interleaved: bool = False
    ) -> None:
        leads = config if interleaved else config.replace(channels=1)
        networks = model.networks if design.has_beats else None
        self._library, patience = _library(design, preset, leads, bool(networks))
        self._patience = patience + (config.leads * worst_cycles(networks) if networks else 0)
        self.pulses = sent(sink(0))
        self._design, self._leads = design, config.leads
        self._inputs, self._core = 2 * config.segment * config.leads, self._library.core_open()
        weakref.finalize(self, self._library.core_close, self._core)
        self._load(design.writes(model, config))

    def tell(self, compressions: int) -> None:
        """Writes that word of the rhythm core's table."""
        self._load([self._design.table.address("compressions") << 16 | compressions & 0xFFFF])

    def _load(self, writes: list[int]) -> None:
        table = np.array(writes, np.int64)
        if not self._library.core_load(self._core, table, len(table), self._patience + len(table)):
            raise FlowError("the simulated core does not take its table; run `ecgate verify`")

    @property
    def clocks(self) -> int:
        """Clocks simulated since the table was loaded."""
        return self._library.core_clocks(self._core)

    def __call__(self, codes: Integers) -> Integers:
        segments = len(codes) // self._inputs
        words = np.zeros(segments * SECOND_WORDS + len(codes) * BEAT_WORDS, np.int64)
        codes, pulses = np.ascontiguousarray(codes, np.int64), sink(len(codes))
        given = self._library.core_run(
            self._core, codes, len(codes), segments, BEAT, words, len(words), pulses, self._patience
        )
        if given < 0:
            raise FlowError(
                "the simulated core broke its cycle bound or its packet format; run `ecgate verify`"
            )
        self.pulses = sent(pulses) // self._leads
        return words[:given]
