"""The program and the networks' weights, from the flash and from the host."""

import struct
import zlib
from collections.abc import Callable

from ....golden.device import acquisition, flash, protocol
from ....golden.device.acquisition import LEAD_HZ, MISSING
from ....golden.device.protocol import Command, Flag, NetworkState, Result, Source, Verdict
from ....golden.model import Model
from ....golden.notes import Priority
from ....golden.results import SECOND_WORDS
from ....records.synthetic import synthesize
from ..network import unusual
from .cases import case, equal, holds
from .rig import CONFIG, DEFAULT, Rig, fixed, make_board, seconds_of

_OTHER, _BARE = DEFAULT.replace(networks=unusual()), DEFAULT.replace(networks=None)
_ECG = synthesize([("pvc", 6)], fs=LEAD_HZ)
_SECONDS = seconds_of(_ECG.signal[::2])[:3]
_GOOD = flash.package(unusual())


def _rig(weights: bytes | None = None) -> Rig:
    """With an MCP3208, which starts at once, so that `fault` is the flash's alone."""
    rig = Rig(make_board("mcp3208"))
    rig.board.play(_ECG.leads)
    if weights is not None:
        rig.board.program_weights(weights)
    return rig


def _is_in(rig: Rig, state: NetworkState) -> None:
    equal("the networks' state", rig.status().networks, state)
    equal("the fault pin", "fault" in rig.board.outputs, state == NetworkState.fault)
    holds("the flash is at rest", rig.board.flash_at_rest)


def _decides_by(rig: Rig, model: Model) -> None:
    rig.restart(Source.HOST).feed(_SECONDS)
    equal("the core's words", rig.given, fixed(model)(_SECONDS.ravel()))


def _flipped(package: bytes, at: int) -> bytes:
    damaged = bytearray(package)
    damaged[at] ^= 0x10
    return bytes(damaged)


def _for_another_layout(package: bytes) -> bytes:
    content = _flipped(package[:-4], 0)
    return content + struct.pack("<I", zlib.crc32(content))


@case()
def its_weights_decide_from_the_first_sample() -> None:
    rig = _rig()
    rig.board.play({"II": _ECG.leads["II"]})
    _is_in(rig, NetworkState.on)
    rig.run(3.7)
    rig.begins_with(fixed(DEFAULT)(acquisition.analysed(rig.streamed[: 3 * LEAD_HZ], "II")))


@case()
def other_weights() -> None:
    _is_in(rig := _rig(_GOOD), NetworkState.on)
    _decides_by(rig, _OTHER)
    holds("they change the results", rig.given != fixed(_BARE)(_SECONDS.ravel()).tolist())


@case(
    erased=(b"",),
    zeros=(bytes(len(_GOOD)),),
    cut_short=(_GOOD[:-100],),
    length=(_flipped(_GOOD, 2),),
    a_weight=(_flipped(_GOOD, len(_GOOD) // 2),),
    crc=(_flipped(_GOOD, -1),),
    layout=(_for_another_layout(_GOOD),),
)
def bad_weights(package: bytes) -> None:
    _is_in(_rig(package), NetworkState.fault)


@case(
    erased=(lambda program: b"",),
    an_instruction=(lambda program: _flipped(program, 999),),
    of_another_bitstream=(lambda program: flash.program_package([0] * 50),),
)
def a_bad_program_is_never_run(spoil: Callable[[bytes], bytes]) -> None:
    board = (rig := _rig()).board
    board.program(board.flash[: flash.PROGRAM_OFFSET] + spoil(board.flash[flash.PROGRAM_OFFSET :]))
    holds("STATUS says NO_PROGRAM", Flag.NO_PROGRAM in rig.status().flags)
    holds("the flash is at rest", board.flash_at_rest)
    rig.load(_OTHER, CONFIG)
    rig.run(1.1)
    status = rig.await_status(lambda status: "alarm" in board.outputs)
    equal(
        "the alarm and the flag STALLED",
        (status.alarm, Flag.STALLED in status.flags),
        (Priority.medium, True),
    )
    holds("the fault pin is high", "fault" in board.outputs)
    equal("the core's words", rig.given, [])
    holds("the leads are streamed", len(rig.streamed) > LEAD_HZ)


@case()
def a_disturbed_flash_is_read_again() -> None:
    def booted(start_s: float, seconds: float) -> Rig:
        (rig := _rig(_GOOD)).board.disturb_flash(start_s, seconds)
        while "booting" in rig.board.outputs or not rig.board.seconds:
            rig.run(0.002)
        return rig

    undisturbed_s = booted(0, 0).board.seconds
    for start_s in 0.02, undisturbed_s - 0.015:  # in the program, and in the weights
        holds("it takes longer", (rig := booted(start_s, 0.003)).board.seconds > undisturbed_s)
        _is_in(rig, NetworkState.on)
        _decides_by(rig, _OTHER)


@case()
def the_rules_decide_until_the_host_mends_the_weights() -> None:
    _decides_by(rig := _rig(_flipped(_GOOD, -1)), _BARE)
    _is_in(rig, NetworkState.fault)
    rig.load(_OTHER, CONFIG)
    _is_in(rig, NetworkState.on)
    _decides_by(rig, _OTHER)


@case()
def a_bare_load_switches_the_networks_off() -> None:
    _is_in(rig := _rig(_GOOD), NetworkState.on)
    rig.ask(*protocol.loading(DEFAULT, CONFIG)[0])
    _is_in(rig, NetworkState.off)
    _decides_by(rig, _BARE)


@case()
def an_upload_counts_only_when_whole_and_right() -> None:
    rig, (_, first, *rest) = _rig(_GOOD), protocol.loading(_OTHER, CONFIG)
    _is_in(rig, NetworkState.on)
    equal("the verdict on an unknown part", rig.ask(Command.WEIGHTS, 2, first[2]).verdict, Verdict.REFUSED)
    rig.ask(*rest[0])  # of no upload
    _is_in(rig, NetworkState.on)
    damaged, again = (*first[:2], _flipped(first[2], 99)), (*rest[0][:2], first[2])
    for blocks in [damaged, *rest], [first, again, *rest], [first]:
        for block in blocks:
            equal("the verdict on a block", rig.ask(*block).verdict, Verdict.DONE)
        _is_in(rig, NetworkState.fault)
    _decides_by(rig, _BARE)
    for block in first, *rest:
        rig.ask(*block)
    _is_in(rig, NetworkState.on)


@case()
def an_upload_while_live() -> None:
    _is_in(rig := _rig(_GOOD), NetworkState.on)
    while len(rig.streamed) < 2.2 * LEAD_HZ:
        equal("the networks' state", rig.load(_OTHER, CONFIG).networks, NetworkState.on)
    results = [
        frame for frame in rig.frames if isinstance(frame, Result) and len(frame.words) == SECOND_WORDS
    ]
    equal("the seconds with a result", [frame.second for frame in results], [0, 1])
    rig.loses_no_frame()
    holds("no sample is missing", (rig.streamed != MISSING).all())
    _decides_by(rig, _OTHER)
