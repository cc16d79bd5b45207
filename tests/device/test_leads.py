"""The device's own choice of lead, through its pins."""

import pytest
from ecgate.golden.device.acquisition import AUTO
from ecgate.golden.device.protocol import CHOICES, Command, Flag, Status
from ecgate.golden.results import Results, Rhythm
from ecgate.records.synthetic import synthesize
from ecgate.sim.device.board import START_S, SimulatedBoard
from ecgate.sim.device.playback import Console

SINUS = synthesize([("sinus", 30)], fs=500).leads


def started(leads, adc):
    board = SimulatedBoard.make(adc, model="rules" if adc == "ads1298" else "default")
    board.play(leads)
    console = Console(board, step_s=0.05, patience_s=12)
    while "booting" in board.outputs:
        console.run(0.05)
    console.run(START_S if adc == "ads1298" else 0.1)
    return console


def statuses(console, seconds):
    return [frame for frame in console.run(seconds) if isinstance(frame, Status)]


@pytest.mark.parametrize("adc, electrodes, lead", [("ads1298", ["LL"], "I"), ("mcp3208", ["RA", "V6"], "V5")])
def test_it_moves_says_so_and_returns(adc, electrodes, lead):
    console = started(SINUS, adc)
    board, lost = console.board, console.board.seconds
    board.set_faults(electrodes_off=electrodes)
    status = console.await_status(lambda status: status.moved and Flag.LEAD_OFF not in status.flags)
    assert status.lead == lead and board.seconds - lost < 2
    led = set()
    for _ in range(40):
        console.run(0.1)
        led.add("lead_off_led" in board.outputs)
        assert "lead_off" not in board.outputs
    results = Results.decode(console.words(0))
    assert led == {True, False} and results.rhythm[-1] != Rhythm.unreadable
    assert (results.beat_time > lost + 2).any() and Rhythm.asystole not in results.rhythm

    mended = board.seconds
    board.set_faults()
    assert not console.await_status(lambda status: status.lead == "II").moved
    assert 3.7 < board.seconds - mended < 6.5


def test_a_pinned_lead_stays_until_the_host_lets_go():
    console = started(SINUS, "mcp3208")
    assert Flag.AUTOMATIC not in console.ask(Command.LEAD, CHOICES["II"]).flags
    console.board.set_faults(electrodes_off=["LL"])
    assert {status.lead for status in statuses(console, 3)} == {"II"}
    assert Flag.AUTOMATIC in console.ask(Command.LEAD, CHOICES[AUTO]).flags
    assert console.await_status(lambda status: status.moved)


def test_a_flat_input_is_no_lead_so_it_is_never_asystole():
    console = started({name: SINUS[name] for name in ("II", "V5")}, "mcp3208")
    console.board.set_faults(electrodes_off=["LL"])
    assert console.await_status(lambda status: status.moved).lead == "V5"
    assert set(Results.decode(console.words(0)).rhythm) == {Rhythm.unreadable}


def test_a_short_gap_moves_nothing():
    console = started(SINUS, "ads1298")
    console.board.set_faults(electrodes_off=["LL"])
    console.run(0.4)
    console.board.set_faults()
    assert {status.lead for status in statuses(console, 2.5)} == {"II"}


def test_vf_is_found_on_the_other_lead_and_the_return_waits_for_its_end():
    console = started(synthesize([("vf", 30)], fs=500).leads, "mcp3208")
    console.board.set_faults(electrodes_off=["LL"])
    console.await_status(lambda status: "shock" in console.board.outputs)
    console.board.set_faults()
    assert all(status.moved for status in statuses(console, 6.5)) and "shock" in console.board.outputs
