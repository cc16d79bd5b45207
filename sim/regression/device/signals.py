"""From the electrodes to the streamed leads, the results and the pins."""

import numpy as np

from ....common.errors import InputError
from ....golden.config import Config
from ....golden.device import acquisition, protocol
from ....golden.device.acquisition import CHANNELS, LEAD_HZ, LEADS, MISSING
from ....golden.device.protocol import Command
from ....golden.formats import Floats
from ....golden.model import Model
from ....golden.results import SECOND_WORDS, Rhythm
from ....records.synthetic import synthesize
from ...device.board import SimulatedBoard
from .cases import case, equal, holds, within
from .rig import SINUS, VF, Rig, fixed, seconds_of


def play_recording(millivolts: Floats, config: Config, model: Model) -> None:
    """A 500 Hz signal on every channel of the device that has this model built in."""
    leads: dict[str, Floats] = dict.fromkeys(CHANNELS, np.where(np.isnan(millivolts), np.inf, millivolts))
    seconds = len(millivolts) // LEAD_HZ
    rig = Rig(SimulatedBoard.make(config=config, model=model)).listen(leads)
    rig.run(seconds + 1)
    channels = rig.streams(leads, seconds)
    if model.vf.gates is None and len(missing := np.flatnonzero(channels[:, 0] == MISSING)):
        channels = channels[
            : missing[0] // LEAD_HZ * LEAD_HZ
        ]  # from here on the device overrules such a model
        if not len(channels):
            raise InputError(
                "the recording misses samples in its first second, so a model without gates has no result "
                "to compare; choose another --start"
            )
    rig.begins_with(fixed(model, config.replace(leads=1))(acquisition.analysed(channels, "II")))
    rig.loses_no_frame()


@case(ads1298=("ads1298", 1, 300), mcp3208=("mcp3208", 1.5, 0.1))
def offsets_rails_and_steps(adc: str, size: float, offset_mv: float) -> None:
    leads = {name: size * SINUS.leads[name] + offset_mv * (-1) ** n for n, name in enumerate(CHANNELS)}
    leads["V1"][700:1000] = 500  # at the rail
    leads["V2"][1200:] -= 40  # a step beyond the range
    leads["V3"] = np.random.default_rng(1).uniform(-40, 40, len(SINUS.signal))
    rig = Rig.live(leads, adc)
    rig.run(4.1)
    rig.equals_model(leads, 4)
    holds("beats come beside the seconds", len(rig.given) > 4 * SECOND_WORDS)
    holds("an input at its rail goes missing", (rig.streamed[:, CHANNELS.index("V1")] == MISSING).any())


@case()
def every_lead() -> None:
    rig = Rig.on_rules()
    for lead in LEADS:
        rig.listen(SINUS.leads, lead).run(1.1)
        rig.equals_model(SINUS.leads, 1, lead)


@case()
def missing_samples_of_the_analysed_lead() -> None:
    steps_mv = 40.0 * (np.arange(len(SINUS.signal)) // 333 % 2)
    leads = SINUS.leads | {"I": np.asarray(SINUS.leads["I"] + steps_mv, np.float64)}
    rig = Rig.on_rules().listen(leads, "aVF")
    rig.run(3.1)
    rig.equals_model(leads, 3, "aVF")
    holds("a step goes missing", (rig.streamed[:, CHANNELS.index("I")] == MISSING).any())


@case()
def a_flood_of_commands() -> None:
    rig = Rig.live()
    rig.run(0.1)
    quiet = rig.board.run(1)
    within("bytes in a second", len(quiet), 0, 0.8 * protocol.BAUD / 10)
    rig.frames += rig.parser.feed(quiet)
    rig.board.send(b"".join(protocol.command(Command.IDENTIFY, 1 + n % 255) for n in range(1000)))
    rig.run(1.2)
    rig.equals_model(SINUS.leads, 2)
    rig.loses_no_frame()


@case()
def the_sampling_rate() -> None:
    rig = Rig.live()
    for error in (-0.02, 0.0003, 0.02):  # the second sometimes ends an instant one clock early
        rig.board.detune(error)
        rig.run(0.25)
        rate_hz, true_hz = rig.await_status(lambda status: status.rate_hz).rate_hz, LEAD_HZ * (1 + error)
        within("the rate in Hz", rate_hz or 0, true_hz * (1 - 2e-5), true_hz * (1 + 2e-5))
    holds("no sample is missing", (rig.streamed != MISSING).all())
    equal("an MCP3208's rate in Hz", Rig.live(adc="mcp3208").status().rate_hz, LEAD_HZ)


@case()
def the_shock_pin() -> None:
    rig = Rig.live(VF.leads)
    rig.run(0.5)
    while not rig.found.shock.any():
        holds("the pin waits for the advice", "shock" not in rig.board.outputs)
        rig.run(1.0)
    equal("the pins in VF", rig.findings, {"shock"})
    rig.board.set_faults(electrodes_off=["RA"])
    rig.run(0.01)
    equal("the pins without a signal", rig.findings, {"lead_off"})


@case()
def the_af_and_beat_pins() -> None:
    rig, seen = Rig.injecting(), set[str]()
    for second in seconds_of(synthesize([("af", 40)]).signal):
        rig.feed(second[None])
        seen |= rig.board.outputs
        equal("the AF pin", "af" in rig.board.outputs, rig.found.rhythm[-1:].tolist() == [Rhythm.AF])
        if "af" in seen:
            break
    rig.run(0.2)
    holds("both pins rise, and the beat's falls", {"af", "beat"} <= seen and "beat" not in rig.board.outputs)


@case()
def the_r_pulse_and_its_led() -> None:
    rig, high, step_s = Rig.live(), [], 0.002
    rig.run(1.5)
    rig.board.play(SINUS.leads)  # from its start
    for _ in range(2000):
        rig.board.run(step_s)
        high.append("r_pulse" in rig.board.outputs)
        equal("the LED", "beat_led" in rig.board.outputs, high[-1])
    edges = np.diff(np.array(high, int), append=0)
    rises, falls = (step_s * (np.flatnonzero(edges == step) + 2) for step in (1, -1))
    peaks = SINUS.beats.times[(SINUS.beats.times > 1) & (SINUS.beats.times < 3.8)]
    rises = rises[(rises > peaks[0] - 0.2) & (rises < peaks[-1] + 0.2)]
    holds("there are beats to time", len(peaks) >= 3)
    equal("the number of pulses", len(rises), len(peaks))
    for rise, peak in zip(rises, peaks, strict=True):
        within("a pulse's start in s", rise, peak - 0.06, peak + 0.06)
        within("a pulse's length in s", falls[falls > rise][0] - rise, 0.06, 0.128)
