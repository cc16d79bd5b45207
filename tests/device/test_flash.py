"""The program and the networks' weights, from the flash and from the host, through the device's pins."""

import struct
import zlib

import numpy as np
import pytest
from ecgate.golden.config import Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.device import acquisition, flash, protocol
from ecgate.golden.device.protocol import Command, Flag, NetworkState, Source, Verdict
from ecgate.golden.engines import FixedCore
from ecgate.golden.formats import encode_samples
from ecgate.golden.model import Model
from ecgate.golden.notes import Priority
from ecgate.records.synthetic import synthesize
from ecgate.sim.device.board import SimulatedBoard
from ecgate.sim.device.playback import Console
from ecgate.sim.regression.network import unusual

CONFIG, DEFAULT = Config(), Model.load()
OTHER, BARE = DEFAULT.replace(networks=unusual()), DEFAULT.replace(networks=None)
ECG = synthesize([("pvc", 6)], fs=500)
CODES = encode_samples(ECG.signal[::2])[0][:750]
GOOD = flash.package(unusual())


def expected(model, codes=CODES):
    return FixedCore(DESIGNS["rhythm"], CONFIG, model.with_notes())(codes).tolist()


def booted(package=None, leads=ECG.leads):
    """With an MCP3208, which starts at once, so that `fault` is the weights' alone."""
    board = SimulatedBoard.make("mcp3208")
    board.play(leads)
    if package is not None:
        board.program_weights(package)
    console = Console(board)
    console.ask(Command.IDENTIFY)
    assert board.flash_at_rest
    return console


def assert_state(console, state):
    assert console.ask(Command.IDENTIFY).networks == state
    assert ("fault" in console.board.outputs) == (state == NetworkState.fault)


def injected(console):
    run = console.ask(Command.RESTART, Source.HOST).run
    for second in CODES.reshape(-1, 250):
        console.inject(second)
    return console.words(run)


def flipped(package, at):
    damaged = bytearray(package)
    damaged[at] ^= 0x10
    return bytes(damaged)


def for_another_layout(package):
    content = flipped(package[:-4], 0)
    return content + struct.pack("<I", zlib.crc32(content))


def test_the_flashs_weights_decide_from_the_first_sample():
    console = booted(leads={"II": ECG.leads["II"]})
    assert_state(console, NetworkState.on)
    console.run(3.7)
    codes = acquisition.analysed(console.channels(0)[:1500], "II")
    assert console.words(0)[: len(expected(DEFAULT, codes))] == expected(DEFAULT, codes)


def test_other_weights_in_the_flash_give_other_results():
    assert injected(booted(GOOD)) == expected(OTHER) != expected(BARE)


@pytest.mark.parametrize(
    "package",
    [
        pytest.param(b"", id="erased"),
        pytest.param(bytes(len(GOOD)), id="zeros"),
        pytest.param(GOOD[:-100], id="cut short"),
        pytest.param(flipped(GOOD, 2), id="length"),
        pytest.param(flipped(GOOD, len(GOOD) // 2), id="weight"),
        pytest.param(flipped(GOOD, -1), id="crc"),
        pytest.param(for_another_layout(GOOD), id="layout"),
    ],
)
def test_a_bad_flash_is_a_fault(package):
    assert_state(booted(package), NetworkState.fault)


@pytest.mark.parametrize("damage", ["erased", "instruction", "of another bitstream"])
def test_a_bad_program_is_a_fault_and_is_never_run(damage):
    board = SimulatedBoard.make("mcp3208")
    board.play(ECG.leads)
    weights, program = board.flash[: flash.PROGRAM_OFFSET], board.flash[flash.PROGRAM_OFFSET :]
    spoilt = {"erased": b"", "instruction": flipped(program, 999)}.get(
        damage, flash.program_package([0] * 50)
    )
    board.program(weights + spoilt)
    console = Console(board)
    assert Flag.NO_PROGRAM in console.ask(Command.IDENTIFY).flags and board.flash_at_rest
    console.load(OTHER, CONFIG)
    console.run(1.1)
    status = console.await_status(lambda status: "alarm" in board.outputs)
    assert Flag.STALLED in status.flags and status.alarm == Priority.medium
    assert "fault" in board.outputs and not console.words(0) and len(console.channels(0)) > 500


def test_a_disturbed_flash_is_read_again():
    def boot_s(start_s, seconds):
        board = SimulatedBoard.make("mcp3208")
        board.program_weights(GOOD)
        board.disturb_flash(start_s, seconds)
        while "booting" in board.outputs or not board.seconds:
            board.run(0.002)
        return board.seconds, Console(board)

    undisturbed, _ = boot_s(0, 0)
    for start_s in 0.02, undisturbed - 0.015:  # in the program, and in the weights
        took, console = boot_s(start_s, 0.003)
        assert_state(console, NetworkState.on)
        assert took > undisturbed and injected(console) == expected(OTHER)


def test_bad_weights_decide_nothing_until_the_host_mends_them():
    console = booted(flipped(GOOD, -1))
    assert injected(console) == expected(BARE)
    assert_state(console, NetworkState.fault)
    console.load(OTHER, CONFIG)
    assert_state(console, NetworkState.on)
    assert injected(console) == expected(OTHER)


def test_a_bare_load_leaves_the_board_on_the_rules():
    console = booted(GOOD)
    console.ask(*protocol.loading(DEFAULT, CONFIG)[0])
    assert_state(console, NetworkState.off)
    assert injected(console) == expected(BARE)


def test_an_upload_counts_only_when_it_is_whole_and_right():
    console, (_, first, *rest) = booted(GOOD), protocol.loading(OTHER, CONFIG)
    assert rest and console.ask(Command.WEIGHTS, 2, first[2]).verdict == Verdict.REFUSED
    console.ask(*rest[0])  # of no upload
    assert_state(console, NetworkState.on)
    damaged, again = (*first[:2], flipped(first[2], 99)), (*rest[0][:2], first[2])
    for blocks in [damaged, *rest], [first, again, *rest], [first]:
        for block in blocks:
            assert console.ask(*block).verdict == Verdict.DONE
        assert_state(console, NetworkState.fault)
    assert injected(console) == expected(BARE)
    for block in first, *rest:
        console.ask(*block)
    assert_state(console, NetworkState.on)


def test_an_upload_while_live_loses_no_sample_and_no_weight():
    console = booted(GOOD)
    while len(console.channels(0)) < 1100:
        assert console.load(OTHER, CONFIG).networks == NetworkState.on
    seconds = [frame.second for frame in console.frames if len(getattr(frame, "words", ())) > 2]
    assert seconds == [0, 1] and console.parser.lost == 0
    assert not np.any(console.channels(0) == acquisition.MISSING)
    assert injected(console) == expected(OTHER)
