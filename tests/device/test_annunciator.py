"""The alarm pin and the sounder: the block alone with a tick in every clock, and then through the device's pins."""

import numpy as np
import pytest
from amaranth.sim import Simulator
from ecgate.golden import notes, results
from ecgate.golden.config import Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.device import signals
from ecgate.golden.device.protocol import Command, Flag, Note, Quiet, Result, Source
from ecgate.golden.engines import FixedCore
from ecgate.golden.formats import INVALID, encode_samples
from ecgate.golden.model import Model
from ecgate.golden.notes import Kind, Priority
from ecgate.golden.results import Results, Rhythm
from ecgate.hdl.device.annunciator import TICK_HZ, Annunciator
from ecgate.records.synthetic import synthesize
from ecgate.sim.device.board import START_S, Health, SimulatedBoard
from ecgate.sim.device.playback import Console

OFF, LOW, MEDIUM, HIGH = Priority


def play(*script):
    """For each step of the script, a row of alarm, sounder and silenced for each tick.

    A step is a priority and its seconds, a note's first word, or the name of an input to pulse or turn over.
    """
    block, seen = Annunciator(), []

    async def bench(ctx):
        async def pulse(port):
            ctx.set(port, 1)
            await ctx.tick()
            ctx.set(port, 0)

        for port in block.tick, block.tone, block.sound:
            ctx.set(port, 1)
        for step in script:
            if step in ("sound", "unable"):
                ctx.set(getattr(block, step), not ctx.get(getattr(block, step)))
            elif isinstance(step, str):
                await pulse(getattr(block, step))
            elif isinstance(step, int):
                ctx.set(block.head, step)
                await pulse(block.reported)
            else:
                rows = []
                for tick in range(step[1] * TICK_HZ):
                    ctx.set(block.head, (step[0] or 0) << results.ALARM_SHIFT)
                    ctx.set(block.reported, step[0] is not None and tick % TICK_HZ == 0)
                    await ctx.tick()
                    rows.append([ctx.get(port) for port in (block.alarm, block.sounder, block.silenced)])
                seen.append(np.array(rows).T)

    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


def pulses(levels):
    return int(np.sum(np.diff(levels, prepend=0) == 1))


@pytest.mark.parametrize(
    "priority, flashes, notes_heard", [(OFF, 0, 0), (LOW, 1, 2), (MEDIUM, 16, 12), (HIGH, 64, 40)]
)
def test_each_priority_has_its_pattern_from_its_start(priority, flashes, notes_heard):
    _, (alarm, sounder, _), (after, *_) = play((OFF, 3), (priority, 32), (OFF, 1))
    assert (pulses(alarm), pulses(sounder)) == (flashes, notes_heard) and not after[2:].any()
    for levels, pattern in (alarm, signals.LAMP), (sounder, signals.SOUNDER):
        steps = np.resize([mark == "#" for mark in pattern[priority]], 32 * signals.STEP_HZ)
        assert levels[2:].tolist() == steps.repeat(2)[:-2].tolist()


def test_silence_lasts_two_minutes_and_can_be_ended():
    _, (alarm, sounder, silenced), _, (resumed, *_) = play(
        (HIGH, 1), "silence", (HIGH, 122), "silence", (HIGH, 1), "resume", (HIGH, 1)
    )
    assert silenced.sum() == signals.SILENCE_S * TICK_HZ and resumed.any()
    assert np.argmax(alarm) == np.argmax(sounder) == silenced.sum() + 1


VF_BEGINS, VF_ENDS = (notes.NOTE | topic | Kind.VF for topic in (notes.ACTIVE, notes.ENDED))


@pytest.mark.parametrize(
    "before, after, ends",
    [
        ([(MEDIUM, 1)], [(HIGH, 2)], True),
        ([(OFF, 1)], [(LOW, 2)], True),
        ([(HIGH, 1)], [(MEDIUM, 2)], False),
        ([(HIGH, 1)], [(MEDIUM, 1), (HIGH, 2)], True),
        ([(MEDIUM, 1)], [(OFF, 1), (LOW, 2)], True),
        ([(HIGH, 1)], [VF_BEGINS, (HIGH, 2)], True),
        ([VF_BEGINS, (HIGH, 1)], [VF_BEGINS, (HIGH, 2)], False),
        ([VF_BEGINS, (HIGH, 1)], [VF_ENDS, (HIGH, 1), VF_BEGINS, (HIGH, 2)], True),
        ([(HIGH, 1)], [notes.NOTE | notes.ACTIVE | Kind.AF, (HIGH, 2)], False),
        ([(MEDIUM, 1)], [(None, 5)], True),
        ([(HIGH, 1)], ["restart", (HIGH, 2)], True),
    ],
)
def test_a_higher_or_returning_alarm_ends_the_silence(before, after, ends):
    alarm, sounder, silenced = play(*before, "silence", *after)[-1]
    assert [alarm.any(), sounder.any(), not silenced[-1]] == [ends] * 3


@pytest.mark.parametrize(
    "fault, delay_s", [([(None, 6)], 3), (["sound", (OFF, 6)], 3), (["unable", (OFF, 6)], 0)]
)
def test_a_stopped_analysis_is_an_alarm(fault, delay_s):
    _, (alarm, sounder, _) = play((OFF, 1), *fault)
    assert sounder.any() and alarm.any() and abs(np.argmax(alarm) / TICK_HZ - delay_s) < 0.25


def watch(board, seconds):
    """Whether the alarm pin was high at all, and how often the sounder rose."""
    rows = []
    for _ in range(round(seconds / 0.0004)):
        board.run(0.0004)
        rows.append([name in board.outputs for name in ("alarm", "sounder")])
    alarm, sounder = np.array(rows, int).T
    return bool(alarm.any()), pulses(sounder)


def test_vf_sounds_with_the_loaded_priority_until_it_is_silenced():
    model = Model.load("rules")
    model = model.replace(alarms=model.alarms.replace(vf={"priority": "low"}))
    console = Console(SimulatedBoard.make(model="rules"))
    run = console.ask(Command.RESTART, Source.HOST).run
    console.load(model, Config())
    for second in encode_samples(synthesize([("vf", 9)]).signal)[0].reshape(-1, 250):
        assert "alarm" not in console.board.outputs
        if console.inject(second).alarm:
            break
    assert [(event.kind, event.priority) for event in Results.decode(console.words(run)).events] == [
        (Kind.VF, LOW)
    ]
    # Released hosts count the results, and know no notes.
    numbers = [frame.number for frame in console.frames if isinstance(frame, Result)]
    assert numbers == list(range(console.ask(Command.IDENTIFY).results))
    assert [frame.number for frame in console.frames if isinstance(frame, Note)] == numbers[-1:]
    lit, cycles = watch(console.board, 0.05)
    assert lit and 1 <= cycles / 0.05 / signals.LOWEST_TONE_HZ <= 2

    status = console.ask(Command.SILENCE, Quiet.BEGIN)
    assert (status.alarm, status.silenced_s) == (LOW, 120) and watch(console.board, 0.3) == (False, 0)
    assert console.await_status(lambda status: status.silenced_s == 119).flags & Flag.SILENCED
    assert not console.ask(Command.SILENCE, Quiet.END).flags & Flag.SILENCED and watch(console.board, 0.01)[0]


def test_a_lost_signal_is_no_signal_even_for_a_model_that_trusts_it():
    model = Model.load("classic")
    model = model.replace(alarms=model.alarms.replace(no_signal={"hold_off_s": 4, "priority": "low"}))
    console = Console(SimulatedBoard.make(model="rules"))
    console.load(model, Config())
    console.board.set_faults(Health.absent)
    status = console.await_status(lambda status: console.board.seconds > START_S)
    assert not status.alarm
    console.run(4)
    found, status = Results.decode(console.words(0)), console.ask(Command.IDENTIFY)
    assert set(found.rhythm) == {Rhythm.unreadable} and [event.kind for event in found.events] == [
        Kind.no_signal
    ]
    assert Flag.STALLED in status.flags and status.alarm == MEDIUM

    run, invalid = console.ask(Command.RESTART, Source.HOST).run, np.full(250, INVALID)
    console.inject(invalid)  # which the model's own table judges again
    assert console.words(run) == FixedCore(DESIGNS["rhythm"], Config(), model.with_notes())(invalid).tolist()
    assert Results.decode(console.words(run)).rhythm[0] != Rhythm.unreadable
