"""A converter that fails, and electrodes that come off."""

from ....golden.device.acquisition import CHANNELS, MISSING
from ....golden.device.protocol import Flag
from ....golden.results import Rhythm
from ...device.board import START_S, Health
from .cases import case, equal, holds, within
from .rig import CLASSIC, CONFIG, VF, Rig


@case(
    ads1298_absent=("ads1298", Health.absent, (), "fault"),
    ads1298_stalled=("ads1298", Health.stalled, (), "fault"),
    ads1298_shorted=("ads1298", Health.shorted, (), "fault"),
    left_leg_off=("ads1298", Health.working, ("LL",), "lead_off"),
    mcp3208_absent=("mcp3208", Health.absent, (), "fault"),
    mcp3208_shorted=("mcp3208", Health.shorted, (), "lead_off"),
)
def unreadable_until_it_passes(adc: str, health: Health, electrodes: tuple[str, ...], pin: str) -> None:
    rig = Rig.live(VF.leads, adc)
    rig.load(CLASSIC, CONFIG)  # which has no gates of its own
    rig.run(1.2)
    rig.board.set_faults(health, electrodes)
    rig.run(0.3)
    equal("the pins at once", rig.findings, {pin})
    status = rig.statuses(1.7)[-1]
    equal("the flags", status.flags, Flag.ADC_FAULT if pin == "fault" else Flag.LEAD_OFF)
    equal("the electrodes that are off", status.electrodes_off, electrodes)
    equal("the pins later", rig.findings, {pin})
    equal("the rhythms", rig.found.rhythm[1:], [Rhythm.unreadable] * 2)
    holds("no shock is advised", not rig.found.shock[1:].any())
    lead = rig.streamed[:, CHANNELS.index("II")]
    holds("lead II is missing", (lead[800:] == MISSING).all())
    within("the samples so far", len(lead), 1591, 1649)

    rig.board.set_faults()
    rig.await_status(lambda status: not status.flags)
    rig.run(0.1)
    equal("the pins afterwards", rig.board.outputs & {"fault", "lead_off"}, set())
    holds("every lead is back", (rig.streamed[-20:] != MISSING).all())


@case()
def a_register_that_reads_back_wrong() -> None:
    rig = Rig.on_rules()
    rig.board.set_faults(Health.forgetful)
    rig.run(START_S + 0.1)
    equal("the pins", rig.board.outputs, {"fault"})
    holds("every sample is missing", (rig.streamed == MISSING).all())


@case()
def no_converter_is_never_asystole() -> None:
    rig = Rig.on_rules()
    rig.board.set_faults(Health.absent)
    rig.run(6.1)
    equal("the rhythms", rig.found.rhythm, [Rhythm.unreadable] * 6)
    equal("the pins", rig.findings, {"fault"})
