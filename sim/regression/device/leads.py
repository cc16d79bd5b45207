"""The device's own choice of leads."""

from collections.abc import Mapping

import numpy as np

from ....golden.config import INPUT_HZ, Config
from ....golden.device import acquisition
from ....golden.device.acquisition import AUTO, LEAD_HZ
from ....golden.device.protocol import CHOICES, Command, Flag, Source, Verdict
from ....golden.formats import Floats
from ....golden.results import Rhythm
from ...device.board import START_S
from .cases import case, equal, holds, within
from .rig import DEFAULT, SINUS, VF, Rig, fixed, make_board, seconds_of


def _started(adc: str, leads: Mapping[str, Floats] = SINUS.leads) -> Rig:
    rig = Rig(make_board(adc), step_s=0.05, patience_s=12)
    rig.board.play(leads)
    while "booting" in rig.board.outputs:
        rig.run(0.05)
    rig.run(START_S if adc == "ads1298" else 0.1)
    return rig


@case()
def it_moves_says_so_and_returns() -> None:
    board = (rig := _started("ads1298")).board
    lost_s, led = board.seconds, set[bool]()
    board.set_faults(electrodes_off=["LL"])
    status = rig.await_status(lambda status: status.moved and Flag.LEAD_OFF not in status.flags)
    equal("lead, leads and capacity", (status.lead, status.leads, status.capacity), ("I", ("I",), 1))
    within("the seconds until it moves", board.seconds - lost_s, 0, 2)
    for _ in range(40):
        rig.run(0.1)
        led.add("lead_off_led" in board.outputs)
        holds("the lead-off pin is low", "lead_off" not in board.outputs)
    equal("the LED's levels", led, {True, False})
    holds("beats are found again", (rig.found.beat_time > lost_s + 2).any())
    holds("it reads", rig.found.rhythm[-1] != Rhythm.unreadable and Rhythm.asystole not in rig.found.rhythm)

    mended_s = board.seconds
    board.set_faults()
    holds("it is home on II", not rig.await_status(lambda status: status.lead == "II").moved)
    within("the seconds until it returns", board.seconds - mended_s, 3.7, 6.5)


@case()
def whichever_of_two_comes_off_is_replaced() -> None:
    board = (rig := _started("mcp3208")).board
    equal("the first pair", rig.await_status(lambda status: status.leads[1:]).leads, ("II", "V1"))
    rig.restart(Source.ADC).run(2.4)
    board.set_faults(electrodes_off=["V1", "V2"])
    status = rig.await_status(lambda status: status.leads_off)
    equal(
        "lead, leads off and flags",
        (status.lead, status.leads_off, status.flags),
        ("II", ("V1",), Flag.AUTOMATIC),
    )
    equal("the second pair", rig.await_status(lambda status: not status.leads_off).leads, ("II", "V3"))
    pair = acquisition.analysed_pair(rig.streamed[: 3 * LEAD_HZ], "II", "V1")
    rig.begins_with(fixed(DEFAULT, Config(leads=2))(pair))

    rig.run(2)
    board.set_faults(electrodes_off=["RA", "V1", "V2", "V4", "V5"])
    status = rig.await_status(lambda status: status.leads_off)
    equal("lead, leads off and moved", (status.lead, status.leads_off, status.moved), ("V3", ("II",), True))
    holds("the lead-off pin is low", "lead_off" not in board.outputs)
    equal("the third pair", rig.await_status(lambda status: not status.leads_off).leads, ("V6", "V3"))
    holds("every second is read", Rhythm.unreadable not in rig.found.rhythm)


@case()
def a_pinned_lead_is_alone_and_stays() -> None:
    rig = _started("mcp3208")
    rig.await_status(lambda status: status.leads[1:])
    status = rig.ask(Command.LEAD, CHOICES["II"])
    equal("leads and capacity", (status.leads, status.capacity), (("II",), 2))
    holds("the choice is not automatic", Flag.AUTOMATIC not in status.flags)
    rig.board.set_faults(electrodes_off=["LL"])
    seen = rig.statuses(2)
    equal("the leads", {status.leads for status in seen}, {("II",)})
    holds("STATUS says that it is off", Flag.LEAD_OFF in seen[-1].flags)
    equal("the last rhythm", rig.found.rhythm[-1:], [Rhythm.unreadable])
    holds("the choice is given back", Flag.AUTOMATIC in rig.ask(Command.LEAD, CHOICES[AUTO]).flags)
    equal("the leads afterwards", rig.await_status(lambda status: status.moved).leads, ("I",))


@case()
def a_change_makes_its_second_unreadable() -> None:
    rig = Rig.live()
    rig.run(1.3)
    rig.ask(Command.LEAD, CHOICES["V5"])
    rig.run(1.8)
    equal("whether a second is unreadable", rig.found.rhythm == Rhythm.unreadable, [False, True, False])


@case()
def a_flat_input_is_no_lead() -> None:
    rig = _started("mcp3208", {name: SINUS.leads[name] for name in ("II", "V5")})
    rig.board.set_faults(electrodes_off=["LL"])
    equal("the leads", rig.await_status(lambda status: status.moved).leads, ("V5",))
    equal("the rhythms until then", set(rig.found.rhythm.tolist()), {Rhythm.unreadable})


@case()
def a_short_gap_moves_nothing() -> None:
    rig = _started("ads1298")
    rig.board.set_faults(electrodes_off=["LL"])
    rig.run(0.4)
    rig.board.set_faults()
    equal("the leads", {status.lead for status in rig.statuses(2.5)}, {"II"})


@case()
def the_return_waits_for_the_end_of_vf() -> None:
    rig = _started("ads1298", VF.leads)
    rig.board.set_faults(electrodes_off=["LL"])
    rig.await_status(lambda status: "shock" in rig.board.outputs)
    rig.board.set_faults()
    holds("it stays away", all(status.moved for status in rig.statuses(5.5)))
    holds("the advice stays", "shock" in rig.board.outputs)


@case()
def two_injected_leads() -> None:
    equal(
        "one lead's verdict",
        Rig.injecting().inject(np.zeros(2 * INPUT_HZ, np.int64)).verdict,
        Verdict.REFUSED,
    )
    rig, pair = _started("mcp3208"), np.column_stack([SINUS.leads["II"], VF.leads["V2"]])[: 3 * LEAD_HZ : 2]
    rig.restart(Source.HOST).feed(seconds := seconds_of(pair.ravel()).reshape(-1, 2 * INPUT_HZ))
    equal("the core's words", rig.given, fixed(DEFAULT, Config(leads=2))(seconds.ravel()))
