"""From a segment's measures to its result packet, around the codebook, for the fast preset."""

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import Component, Out

from ...golden.config import Config
from ...golden.designs import DESIGNS
from ...golden.model import Model
from ...golden.results import SECOND_WORDS
from ...golden.vf.core import VfConstants, VfState, VfTable
from ...golden.vf.features import COUNT
from ..component import RESULT_SHAPE, TABLE_WRITE, WORD_SHAPE, gives, takes
from ..microcode.pipeline import Pipeline
from ..microcode.places import Port
from ..plumbing import kept, passing, scatter
from . import stages
from .codebook import Codebook


class Decision(Component):
    """Once every input has a segment's words on offer, weighs and takes them, and then gives its packet on `o`.

    The next segment is weighed while the codebook, with its `passes`, judges this one. A segment takes `latency`
    clocks, and a new one can start every `interval`. `load` is ready unless it is `busy` with one, and goes
    before the next.
    """

    def __init__(self, config: Config, model: Model, summaries: tuple[object, ...], passes: int = 1) -> None:
        table, ports = DESIGNS["vf"].words(model, config), (Port("i"), Port("o"))
        arguments = (VfState, VfConstants.of(config), VfTable, summaries, *ports)
        self._weigh = Pipeline(stages.weigh, arguments, channels=config.channels, table=table)
        self._codebook = Codebook(table, passes)
        self._advise = Pipeline(
            stages.advise, (VfState, VfTable, *ports), channels=config.channels, table=table
        )
        weighing, judging = (
            self._weigh.latency + 6,
            self._codebook.latency + self._advise.latency + SECOND_WORDS + 4,
        )
        self.latency, self.interval = weighing + judging, max(weighing + COUNT, judging)
        super().__init__(
            {
                "summaries": takes(data.ArrayLayout(WORD_SHAPE, len(summaries))),
                "reflections": takes(data.ArrayLayout(signed(config.reflection_bits), 2)),
                "converged": takes(1),
                "poles": takes(data.ArrayLayout(RESULT_SHAPE, 5)),
                "o": gives(RESULT_SHAPE),
                "load": takes(TABLE_WRITE),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.weigh, m.submodules.advise = weigh, advise = self._weigh, self._advise
        m.submodules.codebook = codebook = self._codebook
        poles, (*averages, withheld, rhythm) = list(self.poles.payload), weigh.o.payload
        inputs = (self.summaries, self.reflections, self.converged, self.poles)

        # The first half runs from `starting` to `taking`, and the second from `handing_over` to `reported`.
        weighing, weighed, measuring, taking, judging, reporting = (
            Signal(name=name)
            for name in ("weighing", "weighed", "measuring", "taking", "judging", "reporting")
        )
        starting = ~weighing & ~self.load.valid & Cat(each.valid for each in inputs).all()
        handing_over = weighed & ~judging
        carried = {"withheld": withheld, "rhythm": rhythm, "converged": self.converged.payload}
        carried |= {f"pole_word_{n}": word for n, word in enumerate(poles[:4])}
        withheld, rhythm, converged, *pole_words = (
            kept(m, ~judging, word, name) for name, word in carried.items()
        )
        for pipeline, words in (
            (weigh, [*self.summaries.payload, *self.reflections.payload, *poles[::2]]),
            (advise, [codebook.o.payload, withheld, rhythm, converged]),
        ):
            m.d.comb += [place.eq(word) for place, word in zip(pipeline.i.payload, words, strict=True)]
        m.d.comb += [advise.i.valid.eq(codebook.o.valid), codebook.o.ready.eq(advise.i.ready)]
        measured = scatter(m, measuring, averages[:COUNT], codebook.i, "features")
        reported = scatter(m, reporting, [*advise.o.payload, *pole_words, 0], self.o, "packet")
        m.d.sync += [
            weigh.i.valid.eq(starting),
            weighing.eq(starting | weighing & ~taking),
            weighed.eq(weigh.o.valid | weighed & ~handing_over),
            measuring.eq(handing_over | measuring & ~measured),
            taking.eq(measured),
            judging.eq(handing_over | judging & ~reported),
            reporting.eq(advise.o.valid | reporting & ~reported),
        ]
        m.d.comb += [each.ready.eq(taking) for each in inputs]

        # A write lands a clock later, which is before the next segment reads the table.
        writing = Signal()
        word = Signal(TABLE_WRITE, reset_less=True)
        m.d.comb += [self.busy.eq(weighing | judging), self.load.ready.eq(~self.busy)]
        m.d.sync += [writing.eq(passing(self.load)), word.eq(self.load.payload)]
        for part in (weigh, codebook, advise):
            m.d.comb += [part.load.valid.eq(writing), part.load.payload.eq(word)]
        return m
