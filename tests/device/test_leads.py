"""The device's own choice of leads, through its pins. The board with an ADS1298 has one lead, the other two."""

import numpy as np
from ecgate.golden.config import Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.device import acquisition
from ecgate.golden.device.acquisition import AUTO
from ecgate.golden.device.protocol import CHOICES, Command, Flag, Source, Status, Verdict
from ecgate.golden.engines import FixedCore
from ecgate.golden.formats import INVALID, encode_samples
from ecgate.golden.model import Model
from ecgate.golden.results import Results, Rhythm
from ecgate.records.synthetic import synthesize
from ecgate.sim.device.board import START_S, SimulatedBoard
from ecgate.sim.device.playback import Console

SINUS = synthesize([("sinus", 30)], fs=500).leads
DEFAULT = Model.load()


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


def fixed(leads, model=DEFAULT):
    return FixedCore(DESIGNS["rhythm"], Config(leads=leads), model.with_notes())


def test_it_moves_says_so_and_returns():
    console = started(SINUS, "ads1298")
    board, lost = console.board, console.board.seconds
    board.set_faults(electrodes_off=["LL"])
    status = console.await_status(lambda status: status.moved and Flag.LEAD_OFF not in status.flags)
    assert (status.lead, status.leads, status.capacity) == ("I", ("I",), 1) and board.seconds - lost < 2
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


def test_two_leads_equal_the_model_and_whichever_comes_off_is_replaced():
    console = started(SINUS, "mcp3208")
    board = console.board
    assert console.await_status(lambda status: status.leads[1:]).leads == ("II", "V1")
    run = console.ask(Command.RESTART, Source.ADC).run
    console.run(2.4)
    board.set_faults(electrodes_off=["V1", "V2"])
    status = console.await_status(lambda status: status.leads_off)
    assert (status.lead, status.leads_off, status.flags) == ("II", ("V1",), Flag.AUTOMATIC)
    assert console.await_status(lambda status: not status.leads_off).leads == ("II", "V3")
    expected = fixed(2)(acquisition.analysed_pair(console.channels(run)[:1500], "II", "V1")).tolist()
    assert console.words(run)[: len(expected)] == expected

    console.run(2)
    board.set_faults(electrodes_off=["RA", "V1", "V2", "V4", "V5"])
    status = console.await_status(lambda status: status.leads_off)
    assert (status.lead, status.leads_off, status.moved) == ("V3", ("II",), True)
    assert "lead_off" not in board.outputs
    assert console.await_status(lambda status: not status.leads_off).leads == ("V6", "V3")
    assert Rhythm.unreadable not in Results.decode(console.words(run)).rhythm


def test_a_pinned_lead_is_alone_and_stays_until_the_host_lets_go():
    console = started(SINUS, "mcp3208")
    console.await_status(lambda status: status.leads[1:])
    status = console.ask(Command.LEAD, CHOICES["II"])
    assert Flag.AUTOMATIC not in status.flags and (status.leads, status.capacity) == (("II",), 2)
    console.board.set_faults(electrodes_off=["LL"])
    seen = statuses(console, 2)
    assert {status.leads for status in seen} == {("II",)} and Flag.LEAD_OFF in seen[-1].flags
    assert Results.decode(console.words(0)).rhythm[-1] == Rhythm.unreadable
    assert Flag.AUTOMATIC in console.ask(Command.LEAD, CHOICES[AUTO]).flags
    assert console.await_status(lambda status: status.moved).leads == ("I",)


def test_a_flat_input_is_no_lead_so_it_is_never_asystole():
    console = started({name: SINUS[name] for name in ("II", "V5")}, "mcp3208")
    console.board.set_faults(electrodes_off=["LL"])
    assert console.await_status(lambda status: status.moved).leads == ("V5",)
    assert set(Results.decode(console.words(0)).rhythm) == {Rhythm.unreadable}


def test_a_short_gap_moves_nothing():
    console = started(SINUS, "ads1298")
    console.board.set_faults(electrodes_off=["LL"])
    console.run(0.4)
    console.board.set_faults()
    assert {status.lead for status in statuses(console, 2.5)} == {"II"}


def test_vf_is_found_on_the_other_lead_and_the_return_waits_for_its_end():
    console = started(synthesize([("vf", 30)], fs=500).leads, "ads1298")
    console.board.set_faults(electrodes_off=["LL"])
    console.await_status(lambda status: "shock" in console.board.outputs)
    console.board.set_faults()
    assert all(status.moved for status in statuses(console, 5.5)) and "shock" in console.board.outputs


def test_only_a_board_with_two_leads_takes_two():
    console = Console(SimulatedBoard.make(model="rules"))
    console.ask(Command.RESTART, Source.HOST)
    assert console.inject(np.zeros(500, np.int64)).verdict == Verdict.REFUSED


def test_a_lead_that_is_invalid_from_reset_is_as_if_absent():
    script = [("pvc", 25), ("af", 40), ("vt", 6), ("vf", 8), ("asystole", 9), ("sinus", 30)]
    codes = encode_samples(synthesize(script).signal)[0]
    codes[100 * 250 : 112 * 250] = absent = INVALID
    for model in DEFAULT, Model.load("rules"), Model.load("classic"):
        alone = fixed(1, model)
        words = alone(codes).tolist()
        for pair in (codes, absent), (absent, codes):
            core = fixed(2, model)
            assert core(np.column_stack(np.broadcast_arrays(*pair)).ravel()).tolist() == words
            assert core.pulses.tolist() == alone.pulses.tolist()
