"""Changes a board's settings, and describes its state."""

from dataclasses import replace
from typing import Any

from ...golden.config import Config
from ...golden.device import protocol
from ...golden.device.acquisition import AUTO, find_choice
from ...golden.device.protocol import Flag, NetworkState, Quiet, Source, Status
from ...golden.model import Model
from .ports import Port
from .troubles import NO_PROGRAM

_NETWORKS = {
    NetworkState.absent: "not built in; the rules decide",
    NetworkState.off: "off; the rules decide",
    NetworkState.on: "on",
    NetworkState.fault: "fault: bad or missing weights, so the rules decide; program the board again, or give --model",
}


def configure(
    port: Port,
    config: Config,
    lead: str | None,
    model: str | None,
    quiet: Quiet | None = None,
    **limits: float | None,
) -> Status:
    """Applies what is given. `limits` are fields of `RhythmSettings`; the others are then the model's."""
    given = {name: value for name, value in limits.items() if value is not None}
    chosen = Model.load(model or "default")
    chosen, lead = chosen.replace(rhythm=chosen.rhythm.replace(**given)), lead and find_choice(lead)
    with port.open() as link:
        if quiet is not None:
            link.silence(quiet)
        if model:
            link.load(chosen, config)
            if chosen.networks:
                link.restart(Source.ADC)  # or they would start from the running means of the last ones
        elif given:
            link.set_limits(chosen.rhythm)
        if lead:
            link.choose_lead(lead)
        else:
            link.identify()
        link.await_rate()
        return replace(link.identify(), rate_hz=link.pace.hz if link.pace.measured else None)


def as_json(status: Status, config: Config) -> dict[str, Any]:
    return {
        "protocol": status.version,
        "adc": status.adc,
        "lead": status.lead,
        "leads": list(status.analysed),
        "lead_choice": AUTO if Flag.AUTOMATIC in status.flags else "pinned",
        "lead_moved": status.moved,
        "sampling_hz": status.rate_hz,
        "source": "host" if Flag.INJECTING in status.flags else "adc",
        "no_program": Flag.NO_PROGRAM in status.flags,
        "adc_fault": Flag.ADC_FAULT in status.flags,
        "lead_off": Flag.LEAD_OFF in status.flags,
        "leads_off": list(status.leads_off),
        "electrodes_off": list(status.electrodes_off),
        "rejected_frames": status.rejected,
        "config_matches": status.signature == protocol.signature(config),
        "networks": status.networks.name,
        "stalled": Flag.STALLED in status.flags,
        "alarm": status.alarm.name if status.has_events else None,
        "silenced": Flag.SILENCED in status.flags,
        "silenced_s": status.silenced_s,
    }


def describe(status: Status, config: Config) -> str:
    def shown(value: object) -> str:
        if value is None:
            return "not measured"
        if isinstance(value, list):
            return ", ".join(value) or "none"
        return ("yes" if value else "no") if isinstance(value, bool) else str(value)

    rows = as_json(status, config) | {
        "networks": _NETWORKS[status.networks],
        "alarm": status.alarm.name if status.has_events else "not built in",
        "silenced": f"for another {status.silenced_s} s" if status.silenced_s else False,
    }
    del rows["silenced_s"]
    if Flag.NO_PROGRAM in status.flags:
        rows |= {"no_program": f"yes: {NO_PROGRAM}", "networks": "not running"}
    return "\n".join(f"{key.replace('_', ' '):<17}{shown(value)}" for key, value in rows.items())
