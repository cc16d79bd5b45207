"""Static timing from the delays that nextpnr writes as SDF. Its own report has only the one worst path."""

import graphlib
import re
from collections import defaultdict
from dataclasses import dataclass

#: A cell, and one of its pins.
Pin = tuple[str, str]

# Of each `(least:usual:most)`, the last counts.
_MOST = r"\(-?[\d.]+:-?[\d.]+:(-?[\d.]+)\)"
_ENTRY = re.compile(
    rf"\(INTERCONNECT (\S+)/(\S+) (\S+)/(\S+) {_MOST}"
    r"|\(INSTANCE (\S+)\)"
    rf"|\(IOPATH (\S+) (\S+) {_MOST}"
    rf"|\(SETUPHOLD \(posedge (\S+)\) \(\w+ (\S+)\) {_MOST}"
)
_CLOCK_PIN = re.compile(r"[RW]?CLK[AB]?|CLOCK|WCK")


@dataclass(frozen=True)
class TimedPath:
    #: From the output that a clock edge launches to the input that the next edge captures.
    pins: list[Pin]
    #: The clock period that it needs, and the part of that which is spent on wires.
    period_ns: float
    routing_ns: float


class Timing:
    """Setup timing of a design with one clock. Paths from and to the package's pins do not count."""

    def __init__(self, sdf: str) -> None:
        # For each pin, what drives it and how many ps earlier.
        self._drivers: dict[Pin, list[tuple[Pin, float]]] = defaultdict(list)
        self._wire_ps: dict[Pin, float] = {}
        checks, cell = [], ""
        for entry in _ENTRY.finditer(sdf.replace("\\", "")):
            match [part for part in entry.groups() if part]:
                case [source, output, sink, pin, ps]:
                    self._wire_ps[sink, pin] = float(ps)
                    if not _CLOCK_PIN.fullmatch(pin):
                        self._drivers[sink, pin].append(((source, output), float(ps)))
                case [name]:
                    cell = name
                case [pin, clock, ps] if entry[0].startswith("(SETUPHOLD"):
                    checks.append(((cell, pin), (cell, clock), float(ps)))
                case [pin, output, ps]:
                    self._drivers[cell, output].append(((cell, pin), float(ps)))
        self._before: dict[Pin, Pin] = {}
        arrival = self._arrivals()
        #: For each input of a register or memory, the clock period that it needs.
        self.period_ns = {
            pin: (arrival[pin] + setup - arrival[clock]) / 1000
            for pin, clock, setup in checks
            if pin in arrival and clock in arrival
        }

    def _arrivals(self) -> dict[Pin, float]:
        arrival = {pin: ps for pin, ps in self._wire_ps.items() if _CLOCK_PIN.fullmatch(pin[1])}
        graph = {pin: [source for source, _ in drivers] for pin, drivers in self._drivers.items()}
        for pin in graphlib.TopologicalSorter(graph).static_order():
            timed = [(arrival[each] + ps, each) for each, ps in self._drivers.get(pin, ()) if each in arrival]
            if timed:
                arrival[pin], self._before[pin] = max(timed)
        return arrival

    def path_to(self, end: Pin) -> TimedPath:
        pins = [end]
        while self._before[pins[-1]] in self._before:
            pins.append(self._before[pins[-1]])
        return TimedPath(
            pins[::-1], self.period_ns[end], sum(self._wire_ps.get(pin, 0) for pin in pins) / 1000
        )
