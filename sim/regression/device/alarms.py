"""The alarm pin and the sounder: their block alone with a tick in every clock, and then through the device's pins."""

from typing import Any

import numpy as np
from amaranth.sim import Simulator

from ....golden import notes, results
from ....golden.config import INPUT_HZ
from ....golden.device import signals
from ....golden.device.protocol import Command, Flag, Note, Quiet, Result, Source
from ....golden.formats import INVALID, Integers
from ....golden.notes import Kind, Priority
from ....golden.results import Rhythm
from ....hdl.device.annunciator import TICK_HZ, Annunciator
from ....records.synthetic import synthesize
from ...device.board import START_S, Health
from .cases import case, equal, holds, within
from .rig import CLASSIC, CONFIG, RULES, Rig, fixed, seconds_of

_OFF, _LOW, _MEDIUM, _HIGH = Priority
_VF_BEGINS, _VF_ENDS = (notes.NOTE | topic | Kind.VF for topic in (notes.ACTIVE, notes.ENDED))

#: Seconds of results with a priority, or without results; a note's first word; or an input to pulse or turn over.
Step = tuple[Priority | None, int] | int | str


def _play(*script: Step) -> list[Integers]:
    """For each step that takes time, the levels of alarm, sounder and silenced at each tick."""
    block, seen = Annunciator(), []

    async def bench(ctx: Any) -> None:
        async def pulse(port: Any) -> None:
            ctx.set(port, 1)
            await ctx.tick()
            ctx.set(port, 0)

        for port in block.tick, block.tone, block.sound:
            ctx.set(port, 1)
        for step in script:
            match step:
                case "sound" | "unable":
                    ctx.set(getattr(block, step), not ctx.get(getattr(block, step)))
                case str():
                    await pulse(getattr(block, step))
                case int():
                    ctx.set(block.head, step)
                    await pulse(block.reported)
                case priority, seconds:
                    rows = []
                    for tick in range(seconds * TICK_HZ):
                        ctx.set(block.head, (priority or 0) << results.ALARM_SHIFT)
                        ctx.set(block.reported, priority is not None and tick % TICK_HZ == 0)
                        await ctx.tick()
                        rows.append([ctx.get(port) for port in (block.alarm, block.sounder, block.silenced)])
                    seen.append(np.array(rows).T)

    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


def _rises(levels: Integers) -> int:
    return int(np.sum(np.diff(levels, prepend=0) == 1))


def _watch(rig: Rig, seconds: float) -> tuple[bool, int]:
    """Whether the alarm pin is high at all, and how often the sounder rises."""
    rows, step_s = [], 0.0004
    for _ in range(round(seconds / step_s)):
        rig.board.run(step_s)
        rows.append([name in rig.board.outputs for name in ("alarm", "sounder")])
    alarm, sounder = np.array(rows, int).T
    return bool(alarm.any()), _rises(sounder)


@case(off=(_OFF, 0, 0), low=(_LOW, 1, 2), medium=(_MEDIUM, 16, 12), high=(_HIGH, 64, 40))
def the_pattern(priority: Priority, flashes: int, tones: int) -> None:
    _, (alarm, sounder, _), (after, *_) = _play((_OFF, 3), (priority, 32), (_OFF, 1))
    equal("flashes and notes in 32 s", (_rises(alarm), _rises(sounder)), (flashes, tones))
    holds("it ends with the event", not after[2:].any())
    for name, levels, pattern in ("alarm", alarm, signals.LAMP), ("sounder", sounder, signals.SOUNDER):
        steps = np.resize([mark == "#" for mark in pattern[priority]], 32 * signals.STEP_HZ)
        equal(f"the {name}'s levels", levels[2:], steps.repeat(TICK_HZ // signals.STEP_HZ)[:-2])


@case()
def silence_lasts_two_minutes_and_can_be_ended() -> None:
    script = (_HIGH, 1), "silence", (_HIGH, 122), "silence", (_HIGH, 1), "resume", (_HIGH, 1)
    _, (alarm, sounder, silenced), _, (resumed, *_) = _play(*script)
    equal("the silent ticks", silenced.sum(), 120 * TICK_HZ)
    equal("each pin's first tick", [np.argmax(alarm), np.argmax(sounder)], [silenced.sum() + 1] * 2)
    holds("the alarm resumes", resumed.any())


@case(
    higher=([(_MEDIUM, 1)], [(_HIGH, 2)], True),
    new=([(_OFF, 1)], [(_LOW, 2)], True),
    lower=([(_HIGH, 1)], [(_MEDIUM, 2)], False),
    lower_and_higher=([(_HIGH, 1)], [(_MEDIUM, 1), (_HIGH, 2)], True),
    gone_and_back=([(_MEDIUM, 1)], [(_OFF, 1), (_LOW, 2)], True),
    vf_begins=([(_HIGH, 1)], [_VF_BEGINS, (_HIGH, 2)], True),
    vf_goes_on=([_VF_BEGINS, (_HIGH, 1)], [_VF_BEGINS, (_HIGH, 2)], False),
    vf_returns=([_VF_BEGINS, (_HIGH, 1)], [_VF_ENDS, (_HIGH, 1), _VF_BEGINS, (_HIGH, 2)], True),
    asystole_begins=([(_HIGH, 1)], [notes.NOTE | notes.ACTIVE | Kind.asystole, (_HIGH, 2)], True),
    af_begins=([(_HIGH, 1)], [notes.NOTE | notes.ACTIVE | Kind.AF, (_HIGH, 2)], False),
    results_stop=([(_MEDIUM, 1)], [(None, 5)], True),
    a_restart=([(_HIGH, 1)], ["restart", (_HIGH, 2)], True),
)
def what_ends_the_silence(before: list[Step], after: list[Step], ends: bool) -> None:
    alarm, sounder, silenced = _play(*before, "silence", *after)[-1]
    equal("alarm, sounder and no silence", (alarm.any(), sounder.any(), not silenced[-1]), (ends,) * 3)


@case(
    no_results=([(None, 6)], 3), no_converter=(["sound", (_OFF, 6)], 3), no_program=(["unable", (_OFF, 6)], 0)
)
def a_stopped_analysis(fault: list[Step], delay_s: float) -> None:
    _, (alarm, sounder, _) = _play((_OFF, 1), *fault)
    holds("both pins tell of it", sounder.any() and alarm.any())
    within("the seconds until then", int(np.argmax(alarm)) / TICK_HZ, delay_s - 0.24, delay_s + 0.24)


@case()
def vf_sounds_with_the_loaded_priority_until_silenced() -> None:
    rig = Rig.injecting()
    rig.load(RULES.replace(alarms=RULES.alarms.replace(vf={"priority": "low"})), CONFIG)
    for second in seconds_of(synthesize([("vf", 9)]).signal):
        holds("the pin waits for the event", "alarm" not in rig.board.outputs)
        if rig.inject(second).alarm:
            break
    equal("the events", [(event.kind, event.priority) for event in rig.found.events], [(Kind.VF, _LOW)])
    # Released hosts count the results, and know no notes.
    numbers = [frame.number for frame in rig.frames if isinstance(frame, Result)]
    equal("the results' numbers", numbers, range(rig.status().results))
    equal(
        "the notes' numbers", [frame.number for frame in rig.frames if isinstance(frame, Note)], numbers[-1:]
    )
    lit, cycles = _watch(rig, 0.05)
    holds("the alarm pin is high", lit)
    within("the tone in Hz", cycles / 0.05, signals.LOWEST_TONE_HZ, 2 * signals.LOWEST_TONE_HZ)

    status = rig.ask(Command.SILENCE, Quiet.BEGIN)
    equal("the alarm and the silent seconds", (status.alarm, status.silenced_s), (_LOW, 120))
    equal("the silenced pins", _watch(rig, 0.3), (False, 0))
    rig.await_status(lambda status: status.silenced_s == 119 and Flag.SILENCED in status.flags)
    holds(
        "the silence ends",
        Flag.SILENCED not in rig.ask(Command.SILENCE, Quiet.END).flags and _watch(rig, 0.01)[0],
    )


@case()
def a_lost_signal_even_for_a_model_that_trusts_it() -> None:
    model = CLASSIC.replace(alarms=CLASSIC.alarms.replace(no_signal={"hold_off_s": 4, "priority": "low"}))
    (rig := Rig.on_rules()).load(model, CONFIG)
    rig.board.set_faults(Health.absent)
    equal("the alarm at first", rig.await_status(lambda status: rig.board.seconds > START_S).alarm, _OFF)
    rig.run(4)
    equal("the rhythms", set(rig.found.rhythm.tolist()), {Rhythm.unreadable})
    equal("the events", [event.kind for event in rig.found.events], [Kind.no_signal])
    status = rig.status()
    equal("the alarm and the flag STALLED", (status.alarm, Flag.STALLED in status.flags), (_MEDIUM, True))

    rig.restart(Source.HOST).feed(
        invalid := np.full((1, INPUT_HZ), INVALID)
    )  # the model's own table judges again
    equal("the core's words", rig.given, fixed(model)(invalid.ravel()))
    holds("that table trusts them", Rhythm.unreadable not in rig.found.rhythm)
