"""What is wrong with a board, in words."""

from ...golden.device.acquisition import DEFAULT_LEAD
from ...golden.device.protocol import Flag, NetworkState, Status

NO_PROGRAM = "the flash holds no good program, so nothing is analysed; program the board's flash again"


def describe_fault(status: Status) -> str:
    """Of the board itself."""
    if Flag.NO_PROGRAM in status.flags:
        return NO_PROGRAM
    if Flag.STALLED in status.flags and not status.flags & (Flag.ADC_FAULT | Flag.INJECTING):
        return "the analysis has stopped; switch the board off and on"
    if status.networks == NetworkState.fault:
        return "the networks' weights are bad or missing, so the rules decide; program the board again"
    return ""


def describe_trouble(status: Status) -> str:
    """Of the signal."""
    if Flag.ADC_FAULT in status.flags:
        return "the ADC does not answer"
    troubles = []
    off = status.leads_off or status.analysed * (Flag.LEAD_OFF in status.flags)
    if status.electrodes_off:
        troubles.append(f"electrode off: {', '.join(status.electrodes_off)}")
    elif off:
        troubles.append(f"{name_leads(off)} {'are' if off[1:] else 'is'} off")
    if status.moved:
        troubles.append(f"analysing lead {status.lead} in place of {DEFAULT_LEAD}")
    return "; ".join(troubles)


def name_leads(leads: tuple[str, ...]) -> str:
    return f"lead{'s' * (len(leads) > 1)} {' and '.join(leads)}"
