"""The device's Verilog, through its pins, in the board's own time."""

import numpy as np
import pytest
from ecgate.common.errors import InputError
from ecgate.golden.config import Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.device import acquisition, protocol
from ecgate.golden.device.acquisition import CHANNELS, LEADS, MISSING
from ecgate.golden.device.protocol import Command, Flag, Result, Samples, Source, Status, Verdict
from ecgate.golden.engines import FixedCore
from ecgate.golden.formats import encode_samples
from ecgate.golden.model import Model
from ecgate.golden.results import Results, Rhythm
from ecgate.records.synthetic import synthesize
from ecgate.sim.device.board import START_S, Health, SimulatedBoard
from ecgate.sim.device.playback import Console, play_voltages

CONFIG, RULES, CLASSIC = Config(), Model.load("rules"), Model.load("classic")
SINUS = synthesize([("sinus", 10)], fs=500)
VF = synthesize([("vf", 20)], fs=500)
SECONDS = encode_samples(SINUS.signal[::2])[0].reshape(-1, 250)
SIGNATURE = protocol.signature(CONFIG)


def fixed(model=RULES):
    return FixedCore(DESIGNS["rhythm"], CONFIG, model.with_notes())


def table(model):
    return protocol.pack_words(DESIGNS["rhythm"].words(model, CONFIG)[: protocol.LOAD_WORDS])


def powered(adc="ads1298"):
    """A board on the rules. With an MCP3208 it has the network unit, since other tests compile that one anyway."""
    board = SimulatedBoard.make(adc, model="rules" if adc == "ads1298" else "default")
    if adc != "ads1298":
        board.program_weights(b"")
        console = Console(board)
        console.ask(Command.IDENTIFY)  # so that the next console's first number is not the last one
        console.load(RULES, CONFIG)
    return board


def live(leads, adc="ads1298", lead="II"):
    board = powered(adc)
    board.play(leads)
    console = Console(board)
    console.ask(Command.LEAD, LEADS.index(lead))
    console.await_status(lambda status: Flag.ADC_FAULT not in status.flags)
    return console, console.ask(Command.RESTART, Source.ADC).run


def alarms(console):
    return console.board.outputs - {"beat", "beat_led", "r_pulse", "lead_off_led", "alarm", "sounder"}


def injecting():
    console = Console(powered())
    return console, console.ask(Command.RESTART, Source.HOST).run


def inject(console, seconds):
    for second in seconds:
        assert console.inject(second).verdict == Verdict.DONE


def assert_equals_model(console, run, leads, lead, seconds):
    converter, channels = console.board.converter, console.channels(run)[: 500 * seconds]
    for name, streamed in zip(CHANNELS, channels.T, strict=True):
        codes = converter.codes(leads[name][: 500 * seconds])
        expected = acquisition.remove_offset(codes, np.zeros(len(codes), bool), converter)
        assert np.array_equal(streamed, expected)
    expected = fixed()(acquisition.analysed(channels, lead)).tolist()
    assert console.words(run)[: len(expected)] == expected


@pytest.mark.parametrize("adc, size, offset", [("ads1298", 1, 300), ("mcp3208", 1.5, 0.1)])
def test_leads_and_results_equal_the_model(adc, size, offset):
    leads = {name: size * SINUS.leads[name] + offset * (-1) ** n for n, name in enumerate(CHANNELS)}
    leads["V1"][700:1000] = 500  # at the rail
    leads["V2"][1200:] -= 40  # a step beyond the range
    leads["V3"] = np.random.default_rng(1).uniform(-40, 40, 5000)
    console, run = live(leads, adc)
    console.run(4.1)
    assert_equals_model(console, run, leads, "II", 4)
    assert (console.channels(run)[:, 2] == MISSING).any() and len(console.words(run)) > 4 * 7


def test_every_lead_can_be_analysed():
    console, _ = live(SINUS.leads)
    for number, lead in enumerate(LEADS):
        assert console.ask(Command.LEAD, number).lead == lead
        run = console.ask(Command.RESTART, Source.ADC).run
        console.run(1.1)
        assert_equals_model(console, run, SINUS.leads, lead, 1)


def test_voltages_come_back_as_leads_and_beats():
    out = play_voltages(np.array([SINUS.leads[name][:2000] for name in CHANNELS]).T)
    assert np.abs(out.results.beat_time - SINUS.beats.times[SINUS.beats.times < 4]).max() < 0.012
    assert len(out.results.status) == 4
    for name in LEADS:
        assert np.ptp((out.leads[name] - SINUS.leads[name][:2000])[1000:]) < 0.08
    with pytest.raises(InputError, match="shape"):
        play_voltages(np.zeros((8, 100)))


def test_the_stream_fits_the_line_even_under_a_flood_of_commands():
    console, run = live(SINUS.leads)
    console.run(0.1)
    quiet = console.board.run(1)
    assert len(quiet) < 0.8 * protocol.BAUD / 10
    console.frames += console.parser.feed(quiet)
    console.board.send(b"".join(protocol.command(Command.IDENTIFY, 1 + n % 255) for n in range(1000)))
    console.run(1.2)
    assert_equals_model(console, run, SINUS.leads, "II", 2)
    assert console.parser.lost == console.parser.damaged == 0


@pytest.mark.parametrize(
    "adc, health, electrodes, pin",
    [
        ("ads1298", Health.absent, (), "fault"),
        ("ads1298", Health.stalled, (), "fault"),
        ("ads1298", Health.shorted, (), "fault"),
        ("ads1298", Health.working, ("LL",), "lead_off"),
        ("mcp3208", Health.absent, (), "fault"),
        ("mcp3208", Health.shorted, (), "lead_off"),
    ],
)
def test_a_fault_is_unreadable_and_passes(adc, health, electrodes, pin):
    console, run = live(VF.leads, adc)
    console.load(CLASSIC, CONFIG)  # which has no gates of its own
    console.run(1.2)
    console.board.set_faults(health, electrodes)
    console.run(0.3)
    assert alarms(console) == {pin}
    status = [frame for frame in console.run(1.7) if isinstance(frame, Status)][-1]
    assert status.flags == (Flag.ADC_FAULT if pin == "fault" else Flag.LEAD_OFF)
    assert status.electrodes_off == electrodes and alarms(console) == {pin}
    results = Results.decode(console.words(run))
    assert results.rhythm[1:].tolist() == [Rhythm.unreadable] * 2 and not results.shock[1:].any()
    lead_ii = console.channels(run)[:, 1]
    assert (lead_ii[800:] == MISSING).all() and 1590 < len(lead_ii) < 1650  # time goes on

    console.board.set_faults()
    console.await_status(lambda status: not status.flags)
    console.run(0.1)
    assert not console.board.outputs & {"fault", "lead_off"}
    assert (console.channels(run)[-20:] != MISSING).all()


def test_a_register_that_reads_back_wrong_is_a_fault():
    console = Console(powered())
    console.board.set_faults(Health.forgetful)
    console.run(START_S + 0.1)
    assert console.board.outputs == {"fault"} and (console.channels(0) == MISSING).all()


def test_the_converters_rate_is_counted_against_the_crystal():
    console, _ = live(SINUS.leads)
    for error in (-0.02, 0.0003, 0.02):  # the second sometimes ends an instant one clock early
        console.board.detune(error)
        console.run(0.25)
        rate_hz = console.await_status(lambda status: status.rate_hz).rate_hz
        assert rate_hz == pytest.approx(500 * (1 + error), rel=2e-5)
    assert (console.channels(1) != MISSING).all()
    assert live(SINUS.leads, "mcp3208")[0].ask(Command.IDENTIFY).rate_hz == 500


def test_no_converter_is_never_asystole():
    console = Console(powered())
    console.board.set_faults(Health.absent)
    console.run(6.1)
    assert Results.decode(console.words(0)).rhythm.tolist() == [Rhythm.unreadable] * 6
    assert alarms(console) == {"fault"}


def test_the_shock_pin_follows_vf_and_drops_with_the_signal():
    console, run = live(VF.leads)
    console.run(0.5)
    while not Results.decode(console.words(run)).shock.any():
        assert "shock" not in console.board.outputs and console.board.seconds < 15
        console.run(1.0)
    assert "shock" in console.board.outputs
    console.board.set_faults(electrodes_off=["RA"])
    console.run(0.01)
    assert alarms(console) == {"lead_off"}


def test_the_af_and_beat_pins_follow_the_results():
    console, run = injecting()
    seen = set()
    for second in encode_samples(synthesize([("af", 40)]).signal)[0].reshape(-1, 250):
        inject(console, [second])
        seen |= console.board.outputs
        assert ("af" in console.board.outputs) == (Results.decode(console.words(run)).rhythm[-1] == Rhythm.AF)
        if "af" in seen:
            break
    console.run(0.2)
    assert {"af", "beat"} <= seen and "beat" not in console.board.outputs


def test_the_r_pulse_and_the_led_are_prompt():
    console, _ = live(SINUS.leads)
    board, high = console.board, []
    console.run(1.5)
    board.play(SINUS.leads)  # from its start
    for _ in range(2000):
        board.run(0.002)
        high.append("r_pulse" in board.outputs)
        assert ("beat_led" in board.outputs) == high[-1]
    rises, falls = (0.002 * (np.flatnonzero(np.diff(np.array(high, int)) == step) + 2) for step in (1, -1))
    peaks = SINUS.beats.times[(SINUS.beats.times > 1) & (SINUS.beats.times < 3.8)]
    rises = rises[(rises > peaks[0] - 0.2) & (rises < peaks[-1] + 0.2)]
    assert len(rises) == len(peaks) >= 3 and np.abs(rises - peaks).max() < 0.06
    assert all(0.06 <= falls[falls > rise][0] - rise <= 0.128 for rise in rises)


def test_a_change_of_lead_makes_its_second_unreadable():
    console, run = live(SINUS.leads)
    console.run(1.3)
    console.ask(Command.LEAD, LEADS.index("V5"))
    console.run(1.8)
    assert (Results.decode(console.words(run)).rhythm == Rhythm.unreadable).tolist() == [False, True, False]


def test_a_codebook_and_limits_load_between_samples():
    console, run = injecting()
    model, limits = fixed(), RULES.rhythm.replace(bradycardia_bpm=90, pause_s=2.0)
    inject(console, SECONDS[:2])
    expected = model(SECONDS[:2].ravel()).tolist()
    console.load(CLASSIC, CONFIG)
    values = limits.table_values(CONFIG)
    console.ask(Command.LIMITS, payload=protocol.pack_words([values[name] for name in protocol.LIMIT_FIELDS]))
    inject(console, SECONDS[2:6])
    model.table = DESIGNS["rhythm"].loaded(CLASSIC.replace(rhythm=limits).with_notes(), CONFIG)
    assert console.words(run) == expected + model(SECONDS[2:6].ravel()).tolist()
    assert console.words(run) != fixed()(SECONDS[:6].ravel()).tolist()


def test_loading_while_live_loses_no_sample():
    console, run = live(SINUS.leads)
    while len(console.channels(run)) < 1050:
        assert console.load(RULES, CONFIG).verdict == Verdict.DONE
    assert_equals_model(console, run, SINUS.leads, "II", 2)


def test_a_bad_codebook_is_never_used():
    console, run = injecting()
    whole = protocol.command(Command.LOAD, 200, SIGNATURE, table(CLASSIC))
    flipped = whole[:100] + bytes([whole[100] ^ 0x80 or 1]) + whole[101:]
    console.board.send(whole[:-40] + flipped + whole[:90] + whole[91:] + b"\x55" * 3000)
    assert console.ask(Command.IDENTIFY).rejected == 4
    assert console.ask(Command.LOAD, SIGNATURE, table(CLASSIC)[:-2]).verdict == Verdict.MALFORMED
    assert console.ask(Command.LOAD, SIGNATURE, table(CLASSIC) + b"12").verdict == Verdict.MALFORMED
    assert console.ask(Command.LOAD, SIGNATURE ^ 1, table(CLASSIC)).verdict == Verdict.REFUSED
    inject(console, SECONDS[:4])
    assert console.words(run) == fixed()(SECONDS[:4].ravel()).tolist()
    assert console.words(run) != fixed(CLASSIC)(SECONDS[:4].ravel()).tolist()


def test_wrong_commands_change_nothing():
    console = Console(powered())
    assert console.ask(0x99).verdict == console.ask(Command.LEAD, 1, b"x").verdict == Verdict.MALFORMED
    for kind, argument, payload in [
        (Command.LEAD, 12, b""),
        (Command.LEAD, 256, b""),
        (Command.RESTART, 2, b""),
        (Command.INJECT, 0, bytes(750)),
        (Command.SILENCE, 2, b""),
    ]:
        status = console.ask(kind, argument, payload)
        assert (status.verdict, status.lead, status.run) == (Verdict.REFUSED, "II", 0)


def test_extreme_samples_cross_the_link():
    console, run = injecting()
    codes = np.array([[-1] * 250, [0] * 250, np.random.default_rng(2).integers(-(2**23), 2**23, 250)])
    inject(console, codes)
    assert console.words(run) == fixed()(codes.ravel()).tolist()


def test_a_repeated_command_repeats_its_results_and_nothing_else():
    console, run = injecting()
    inject(console, SECONDS[:2])
    message, answers = protocol.command(Command.INJECT, 99, 0, protocol.pack_second(SECONDS[2])), []
    for _ in range(3):
        console.board.send(message)
        answers.append([frame for frame in console.run(0.5) if isinstance(frame, Result)])
    assert answers[0] == answers[1] == answers[2] != []
    assert console.ask(Command.IDENTIFY).results == answers[0][-1].number + 1


def test_an_abandoned_replay_returns_to_the_converter():
    console, run = injecting()
    assert not any(isinstance(frame, Samples) for frame in console.run(protocol.INJECTION_TIMEOUT_S - 0.2))
    assert {frame.run for frame in console.run(0.4) if isinstance(frame, Samples)} == {run + 1}
