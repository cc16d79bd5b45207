"""The host's commands: right, wrong, damaged and repeated."""

import numpy as np

from ....golden.designs import DESIGNS
from ....golden.device import protocol
from ....golden.device.acquisition import LEAD_HZ
from ....golden.device.protocol import Command, Result, Samples, Verdict
from ....golden.formats import SAMPLE
from .cases import case, equal, holds
from .rig import CLASSIC, CONFIG, RULES, SINUS, Rig, fixed, seconds_of

_SECONDS = seconds_of(SINUS.signal[::2])


@case()
def a_codebook_and_limits_between_samples() -> None:
    rig, model, limits = Rig.injecting(), fixed(), RULES.rhythm.replace(bradycardia_bpm=90, pause_s=2.0)
    rig.feed(_SECONDS[:2])
    before = model(_SECONDS[:2].ravel()).tolist()
    rig.load(CLASSIC, CONFIG)
    values = limits.table_values(CONFIG)
    rig.ask(Command.LIMITS, payload=protocol.pack_words([values[name] for name in protocol.LIMIT_FIELDS]))
    rig.feed(_SECONDS[2:6])
    model.table = DESIGNS["rhythm"].loaded(CLASSIC.replace(rhythm=limits).with_notes(), CONFIG)
    equal("the core's words", rig.given, before + model(_SECONDS[2:6].ravel()).tolist())
    holds("the load changes them", rig.given != fixed()(_SECONDS[:6].ravel()).tolist())


@case()
def loading_while_live() -> None:
    rig = Rig.live()
    while len(rig.streamed) < 2.1 * LEAD_HZ:
        equal("the verdict", rig.load(RULES, CONFIG).verdict, Verdict.DONE)
    rig.equals_model(SINUS.leads, 2)


@case()
def a_bad_codebook_is_never_used() -> None:
    rig, (_, signature, table) = Rig.injecting(), protocol.loading(CLASSIC, CONFIG)[0]
    whole = protocol.command(Command.LOAD, 200, signature, table)
    flipped = whole[:100] + bytes([whole[100] ^ 0x80 or 1]) + whole[101:]
    rig.board.send(whole[:-40] + flipped + whole[:90] + whole[91:] + b"\x55" * 3000)
    equal("the rejected frames", rig.status().rejected, 4)
    equal(
        "the verdict on too little", rig.ask(Command.LOAD, signature, table[:-2]).verdict, Verdict.MALFORMED
    )
    equal(
        "the verdict on too much", rig.ask(Command.LOAD, signature, table + b"12").verdict, Verdict.MALFORMED
    )
    equal("the verdict on another's", rig.ask(Command.LOAD, signature ^ 1, table).verdict, Verdict.REFUSED)
    rig.feed(_SECONDS[:4])
    equal("the core's words", rig.given, fixed()(_SECONDS[:4].ravel()))
    holds("that codebook would change them", rig.given != fixed(CLASSIC)(_SECONDS[:4].ravel()).tolist())


@case()
def wrong_commands_change_nothing() -> None:
    rig = Rig.on_rules()
    for kind, argument, payload, verdict in [
        (0x99, 0, b"", Verdict.MALFORMED),
        (Command.LEAD, 1, b"x", Verdict.MALFORMED),
        (Command.LEAD, 12, b"", Verdict.REFUSED),
        (Command.LEAD, 256, b"", Verdict.REFUSED),
        (Command.RESTART, 2, b"", Verdict.REFUSED),
        (Command.INJECT, 0, bytes(protocol.BLOCK_BYTES), Verdict.REFUSED),
        (Command.SILENCE, 2, b"", Verdict.REFUSED),
    ]:
        status = rig.ask(kind, argument, payload)
        what = f"verdict, lead and run after {kind:#x} with {argument}"
        equal(what, (status.verdict, status.lead, status.run), (verdict, "II", 0))


@case()
def extreme_samples() -> None:
    rig, size = Rig.injecting(), _SECONDS.shape[1]
    noise = np.random.default_rng(2).integers(-SAMPLE.largest - 1, SAMPLE.largest + 1, size)
    rig.feed(codes := np.array([[-1] * size, [0] * size, noise]))
    equal("the core's words", rig.given, fixed()(codes.ravel()))


@case()
def a_repeated_command_repeats_its_results_alone() -> None:
    rig, answers = Rig.injecting(), []
    rig.feed(_SECONDS[:2])
    for _ in range(3):
        rig.board.send(protocol.command(Command.INJECT, 99, 0, protocol.pack_second(_SECONDS[2])))
        answers.append([frame for frame in rig.run(0.5) if isinstance(frame, Result)])
    holds("results come", answers[0])
    equal("the answers", answers, answers[:1] * 3)
    equal("the count of results", rig.status().results, answers[0][-1].number + 1)


@case()
def an_abandoned_replay_returns_to_the_converter() -> None:
    rig = Rig.injecting()
    for seconds, runs in (protocol.INJECTION_TIMEOUT_S - 0.2, set[int]()), (0.4, {rig.current + 1}):
        frames = rig.run(seconds)
        equal("the runs with samples", {frame.run for frame in frames if isinstance(frame, Samples)}, runs)
