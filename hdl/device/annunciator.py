"""Drives the alarm pin and the sounder."""

from amaranth import Array, C, Cat, Module, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ...golden import notes, results
from ...golden.device import signals
from ...golden.device.signals import FAULT_PRIORITY, SILENCE_S, STALLED_S, STEP_HZ
from ...golden.notes import Kind, Priority
from ..component import RESULT_SHAPE

TICK_HZ = 2 * STEP_HZ
#: These cover other events, so either is higher than an alarm of its own priority.
_ARRESTS = (Kind.VF, Kind.asystole)


class Annunciator(Component):
    """Gives the patterns of `golden.device.signals` for the highest active event, or for a fault.

    `head` is the first word of a packet of the core, in a clock where it is `reported`. The analysis is `stalled`
    while it is `unable`, or once no second has been reported with a `sound` input for `STALLED_S`. `silence` and
    `resume` are pulses. Silence ends after `SILENCE_S` or when the alarm rises, also after it has fallen.
    `tick` comes at `TICK_HZ`, and `tone` is the sounder's square wave.
    """

    def __init__(self) -> None:
        inputs = ("reported", "sound", "unable", "restart", "silence", "resume", "tick", "tone")
        super().__init__(
            {"head": In(RESULT_SHAPE)}
            | dict.fromkeys(inputs, In(1))
            | dict.fromkeys(("alarm", "sounder", "stalled", "silenced"), Out(1))
            | {"priority": Out(range(len(Priority))), "elapsed_s": Out(range(SILENCE_S))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        head, of_second = self.head, self.reported & (self.head & results.BEAT == 0)
        of_events = Signal.like(self.priority)
        arrests = Signal(len(_ARRESTS))
        with m.If(of_second):
            m.d.sync += of_events.eq(head[results.ALARM_SHIFT :])
        with m.If(self.reported & (head & notes.NOTE == notes.NOTE)):
            with m.Switch(head & (notes.TOPIC_MASK | notes.KIND_MASK)):
                for active, kind in zip(arrests, _ARRESTS, strict=True):
                    for topic in notes.ACTIVE, notes.ENDED:
                        with m.Case(topic | kind):
                            m.d.sync += active.eq(topic == notes.ACTIVE)
        with m.If(self.restart):
            m.d.sync += [of_events.eq(0), arrests.eq(0)]

        waited = Signal(range(STALLED_S * TICK_HZ + 1))
        assert (STALLED_S * TICK_HZ).bit_count() == 1
        with m.If(of_second & self.sound):
            m.d.sync += waited.eq(0)
        with m.Elif(self.tick & ~waited[-1]):
            m.d.sync += waited.eq(waited + 1)
        m.d.comb += [self.stalled.eq(waited[-1] | self.unable), self.priority.eq(of_events)]
        with m.If(self.stalled & (of_events < FAULT_PRIORITY)):
            m.d.comb += self.priority.eq(FAULT_PRIORITY)

        # One count times the silence and the patterns, which start afresh when the alarm rises.
        grounds = Cat(*(self.priority > level for level in range(Priority.high)), arrests, self.stalled)
        known = Signal(len(grounds))
        ticks = Signal(range(SILENCE_S * TICK_HZ + 1))
        over = ticks & SILENCE_S * TICK_HZ == SILENCE_S * TICK_HZ
        m.d.sync += [known.eq(grounds), ticks.eq(ticks + self.tick)]
        with m.If((grounds & ~known).any() | self.resume):
            m.d.sync += [self.silenced.eq(0), ticks.eq(0)]
        with m.Elif(self.silence):
            m.d.sync += [self.silenced.eq(1), ticks.eq(0)]
        with m.Elif(over & self.silenced):
            m.d.sync += [self.silenced.eq(0), ticks.eq(0)]

        def follows(pattern: signals.Pattern) -> Value:
            return Array(_is_active(pattern[each], ticks[1:]) for each in Priority)[self.priority]

        m.d.comb += self.elapsed_s.eq(ticks[TICK_HZ.bit_length() - 1 :])
        m.d.sync += [
            self.alarm.eq(follows(signals.LAMP) & ~self.silenced),
            self.sounder.eq(follows(signals.SOUNDER) & ~self.silenced & self.tone),
        ]
        return m


def _is_active(steps: str, step: Value) -> Value:
    assert len(steps).bit_count() == 1
    if len(steps) == 1:
        return C(steps == "#")
    return step[: len(steps).bit_length() - 1].matches(*(n for n, mark in enumerate(steps) if mark == "#"))
