"""From a segment's measures to its result packet, around the codebook, for the fast preset."""

from amaranth import Module, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import Component

from ...golden.config import Config
from ...golden.designs import DESIGNS
from ...golden.model import Model
from ...golden.results import SECOND_WORDS
from ...golden.vf.core import VfConstants, VfState, VfTable
from ...golden.vf.features import COUNT
from ..arithmetic import registered
from ..component import RESULT_SHAPE, TABLE_WRITE, WORD_SHAPE, gives, takes
from ..microcode.pipeline import Pipeline
from ..microcode.places import Port
from ..plumbing import passing, scatter
from . import stages
from .codebook import Codebook


class Decision(Component):
    """Once every input has a segment's words on offer, gives its packet on `o`, and then takes them.

    That takes `interval` clocks. `load` is ready between two segments.
    """

    def __init__(self, config: Config, model: Model, summaries: tuple[object, ...]) -> None:
        table, ports = DESIGNS["vf"].words(model, config), (Port("i"), Port("o"))
        arguments = (VfState, VfConstants.of(config), VfTable, summaries, *ports)
        self._weigh = Pipeline(stages.weigh, arguments, channels=config.channels, table=table)
        self._codebook = Codebook(table)
        self._advise = Pipeline(
            stages.advise, (VfState, VfTable, *ports), channels=config.channels, table=table
        )
        self.interval = self._weigh.latency + self._codebook.latency + self._advise.latency + SECOND_WORDS + 6
        super().__init__(
            {
                "summaries": takes(data.ArrayLayout(WORD_SHAPE, len(summaries))),
                "reflections": takes(data.ArrayLayout(signed(config.reflection_bits), 2)),
                "converged": takes(1),
                "poles": takes(data.ArrayLayout(RESULT_SHAPE, 5)),
                "o": gives(RESULT_SHAPE),
                "load": takes(TABLE_WRITE),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.weigh, m.submodules.advise = weigh, advise = self._weigh, self._advise
        m.submodules.codebook = codebook = self._codebook
        inputs, poles = (
            (self.summaries, self.reflections, self.converged, self.poles),
            list(self.poles.payload),
        )
        *averages, withheld, rhythm = weigh.o.payload
        for pipeline, words in (
            (weigh, [*self.summaries.payload, *self.reflections.payload, *poles[::2]]),
            (
                advise,
                [codebook.o.payload, withheld, rhythm, registered(m, self.converged.payload, "converged")],
            ),
        ):
            m.d.comb += [place.eq(word) for place, word in zip(pipeline.i.payload, words, strict=True)]
        m.d.comb += [advise.i.valid.eq(codebook.o.valid), codebook.o.ready.eq(advise.i.ready)]

        busy, measuring, reporting, taking = Signal(), Signal(), Signal(), Signal()
        measured = scatter(m, measuring, averages[:COUNT], codebook.i, "features")
        reported = scatter(m, reporting, [*advise.o.payload, *poles[:4], 0], self.o, "packet")
        starting = ~busy & inputs[0].valid & inputs[1].valid & inputs[2].valid & inputs[3].valid
        m.d.sync += [
            weigh.i.valid.eq(starting),
            busy.eq(starting | busy & ~taking),
            measuring.eq(weigh.o.valid | measuring & ~measured),
            reporting.eq(advise.o.valid | reporting & ~reported),
            taking.eq(reported),
        ]
        m.d.comb += [each.ready.eq(taking) for each in inputs]

        # A write lands a clock later, which is before a segment that starts with it reads the table.
        writing, word = Signal(), Signal(TABLE_WRITE, reset_less=True)
        m.d.comb += self.load.ready.eq(~busy)
        m.d.sync += [writing.eq(passing(self.load)), word.eq(self.load.payload)]
        for part in (weigh, codebook, advise):
            m.d.comb += [part.load.valid.eq(writing), part.load.payload.eq(word)]
        return m
