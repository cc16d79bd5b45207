"""The root tracker as a ring of pipeline stages, in which the searches of several leads follow each other.

    i -> StepUp -> queue -> fetch -> SyntheticDivision -+-> Cramer -> Quotients -> Move -+-> store -> o
                     ^                                  +-> NextFactor ------------------+     |
                     +-------------------------------------------------------------------------+

One iteration needs the last, so a single lead keeps one stage busy at a time. Further leads fill the others.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component

from ...golden.config import Config
from ...golden.vf.tracker import TrackerConstants
from ..arithmetic import registered
from ..component import SCRATCH_MEMORY, WORD_SHAPE, gives, takes
from ..plumbing import chain, count, counter, join, passing
from .newton import Cramer, Move, NextFactor, Quotients, outcome_layout
from .polynomial import FACTOR, StepUp, SyntheticDivision, search_layout

#: Segments in the ring at once. It has five places, so one is always free and it cannot lock.
_SLOTS = 4
#: Clocks from the end of the ring to its start: store, queue and fetch.
_TURN = 3


def _mask(slot: Value, when: Value | int = 1) -> Value:
    return Cat((slot == n) & when for n in range(1 << len(slot)))


class Tracker(Component):
    """Takes `config.order` reflection coefficients on `i`. Gives 1 if it converged, then r and s of each factor.

    With `config.channels`, the leads take turns, a packet each. An iteration takes at most `iteration` clocks.
    A packet alone takes at most `latency` from its first word in to its last word out, and a long run at most
    `interval` for each. Two `passes` save two DSPs in `Cramer`. Bit-true to `golden.vf.blocks.root_tracker`.
    """

    def __init__(self, config: Config, passes: int = 1) -> None:
        constants = TrackerConstants.of(config)
        self._config, self._degree, self.slots = config, int(constants.degree), min(_SLOTS, config.channels)
        self._search = search = search_layout(config, self.slots)
        self._step_up, self._division = StepUp(config), SyntheticDivision(config, search)
        self._newton = {"cramer": Cramer(search, passes), "quotients": (quotients := Quotients(search))}
        self._newton["move"] = Move(config, quotients.o.payload.shape())
        self._next_factor = NextFactor(config, search)

        division = self._division.latency
        self.iteration = (
            division(self._degree) + sum(stage.latency for stage in self._newton.values()) + _TURN
        )
        dividing_out = sum(
            division(left) + self._next_factor.latency + _TURN for left in range(2, self._degree, 2)
        )
        # Loading and starting; the ring; and the answer, with four clocks to a factor.
        in_slot = (
            self._degree
            + 2
            + int(constants.iteration_budget) * self.iteration
            + dividing_out
            + 4 * config.factors
        )
        self.latency = self._step_up.latency + in_slot
        self.interval = max(self._step_up.latency + self._degree, in_slot + 1)
        self._places = max(2, config.channels) << search["found"].width
        self.cycles, self.reset_cycles = self.latency + 1, self._places
        super().__init__({"i": takes(WORD_SHAPE), "o": gives(WORD_SHAPE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.factors = factors = Memory(
            shape=FACTOR, depth=self._places, init=[], attrs=SCRATCH_MEMORY
        )
        m.submodules.step_up, m.submodules.division = self._step_up, self._division
        m.submodules.next_factor = self._next_factor
        chain(m, **self._newton)
        join(m, self.i, self._step_up.i)
        self._fork(m)

        # A slot is taken from the start of its search until its answer is out.
        taken, done, converged = (Signal(_SLOTS, name=name) for name in ("taken", "done", "converged"))
        outcome = Signal(outcome_layout(self._search))
        arrived = Signal()
        cleared = Signal()
        fresh, loaded = self._admit(m, taken, cleared)
        started = self._collect(m, outcome, arrived, fresh, loaded)
        write = factors.write_port()
        fetching = factors.read_port()
        answering = factors.read_port()
        self._store(m, write, outcome, arrived, cleared)
        self._fetch(m, fetching, outcome.search, arrived & ~outcome.done)
        oldest, answered = self._answer(m, answering, done, converged)

        with m.If(started):
            m.d.sync += loaded.eq(0)
            count(m, fresh.slot, self.slots)
            count(m, fresh.channel, self._config.channels)
        ending, leaving = _mask(outcome.search.slot, arrived & outcome.done), _mask(oldest, answered)
        m.d.sync += [
            taken.eq(taken & ~leaving | _mask(fresh.slot, started)),
            done.eq(done & ~leaving | ending),
            converged.eq(converged & ~leaving | Mux(outcome.converged, ending, 0)),
        ]
        return m

    def _admit(self, m: Module, taken: Signal, cleared: Value) -> tuple[Any, Signal]:
        """Loads the next polynomial once its slot is free. Gives its search, and whether that can start."""
        fresh = Signal(self._search)
        loaded = Signal()
        n = counter(self._degree, "loading")
        source, load = self._step_up.o, self._division.load
        free = cleared & ~loaded & ~(taken & _mask(fresh.slot)).any()
        m.d.comb += [
            load.valid.eq(source.valid & free),
            source.ready.eq(load.ready & free),
            load.payload.place.slot.eq(fresh.slot),
            load.payload.place.n.eq(n + 1),
            load.payload.word.eq(source.payload),
        ]
        with m.If(passing(load)):
            count(m, n, self._degree)
            m.d.sync += loaded.eq(n == self._degree - 1)
        return fresh, loaded

    def _fork(self, m: Module) -> None:
        """After the division, a search goes on to Newton's step, or to its next factor."""
        source, step, onward = self._division.o, self._newton["cramer"].i, self._next_factor.i
        settled = source.payload.search.settled
        m.d.comb += source.ready.eq(Mux(settled, onward.ready, step.ready))
        for sink, chosen in ((step, ~settled), (onward, settled)):
            m.d.comb += [sink.valid.eq(source.valid & chosen), sink.payload.eq(source.payload)]

    def _collect(self, m: Module, outcome: Any, arrived: Signal, fresh: Any, loaded: Value) -> Value:
        """Takes one search from the ends of the ring, or else a new one. Gives whether it took that."""
        moved, onward = self._newton["move"].o, self._next_factor.o
        m.d.comb += [moved.ready.eq(1), onward.ready.eq(~moved.valid)]
        m.d.sync += arrived.eq(moved.valid | onward.valid | loaded)
        with m.If(moved.valid):
            m.d.sync += outcome.eq(moved.payload)
        with m.Elif(onward.valid):
            m.d.sync += outcome.eq(onward.payload)
        with m.Else():
            m.d.sync += outcome.eq(Cat(fresh.slot, fresh.channel))
        return loaded & ~moved.valid & ~onward.valid

    def _store(self, m: Module, write: Any, outcome: Any, arrived: Value, cleared: Signal) -> None:
        """Keeps each lead's factors for its next segment. After reset `outcome` is zero, and clears them all."""
        search, clearing = outcome.search, counter(self._places, "clearing")
        with m.If(~cleared):
            m.d.sync += [clearing.eq(clearing + 1), cleared.eq(clearing == self._places - 1)]
        m.d.comb += [
            write.addr.eq(Mux(cleared, Cat(search.found, search.channel), clearing)),
            write.data.eq(search.factor),
            write.en.eq(arrived & outcome.store | ~cleared),
        ]

    def _fetch(self, m: Module, read: Any, search: Any, continuing: Value) -> None:
        """Queues the searches, and starts each one's next turn with its factor."""
        m.submodules.queue = queue = SyncFIFO(width=self._search["factor"].offset, depth=_SLOTS)
        waiting = Signal(self._search)
        fetched = Signal(queue.width, reset_less=True)
        sink = self._division.i
        m.d.comb += [
            queue.w_data.eq(search),
            queue.w_en.eq(continuing),
            waiting.eq(queue.r_data),
            queue.r_en.eq(~sink.valid),
            read.addr.eq(Cat(waiting.found, waiting.channel)),
            read.en.eq(~sink.valid),
            sink.payload.eq(Cat(fetched, read.data)),
        ]
        m.d.sync += sink.valid.eq(Mux(sink.valid, ~sink.ready, queue.r_rdy))
        with m.If(~sink.valid):
            m.d.sync += fetched.eq(queue.r_data)

    def _answer(self, m: Module, read: Any, done: Signal, converged: Signal) -> tuple[Signal, Value]:
        """Gives the answers in the order of their packets. Returns the oldest slot, and a pulse at its last word."""
        oldest, channel = counter(self.slots, "oldest"), counter(self._config.channels, "answering")
        n = counter(self._config.factors, "answering_factor")
        answered = Signal()
        r, s = registered(m, read.data.r, "answer_r"), registered(m, read.data.s, "answer_s")
        m.d.comb += read.addr.eq(Cat(n, channel))
        with m.FSM(name="answer"):
            with m.State("converged"):
                m.d.comb += [
                    self.o.valid.eq((done & _mask(oldest)).any()),
                    self.o.payload.eq((converged & _mask(oldest)).any()),
                ]
                with m.If(passing(self.o)):
                    m.next = "address"
            with m.State("address"):
                m.next = "read"
            with m.State("read"):
                m.next = "r"
            with m.State("r"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(r)]
                with m.If(self.o.ready):
                    m.next = "s"
            with m.State("s"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(s)]
                with m.If(self.o.ready):
                    count(m, n, self._config.factors)
                    m.next = "address"
                    with m.If(n == self._config.factors - 1):
                        m.d.comb += answered.eq(1)
                        count(m, oldest, self.slots)
                        count(m, channel, self._config.channels)
                        m.next = "converged"
        return oldest, answered
