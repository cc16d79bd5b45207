"""cocotb models of the ADS1298 and the MCP3208, which hold a controller to the datasheets' timing.

A model takes the pins `adc_*` of `dut`. It answers as late as the chip may, and lists every breach of its
rules in `violations`. Times are in ns, for a 3.3 V supply.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer


class SpiChip:
    """The serial timing that both chips have, each with its own figures."""

    SELECT_SETUP: float
    SELECT_HOLD: float
    SELECT_HIGH: float
    CLOCK_PERIOD: float
    CLOCK_PULSE: float
    DATA_SETUP: float
    DATA_HOLD: float
    OUTPUT_DELAY: float
    #: The level of the clock after the edge on which the chip samples.
    SAMPLES_AT: int

    def __init__(self, dut: Any, rows: Iterator[Sequence[int]]) -> None:
        """`rows` gives the signed codes of the eight inputs for each conversion."""
        self.violations: list[str] = []
        self._dut, self._rows, self._selected = dut, rows, False
        self._times: dict[str, float] = defaultdict(lambda: -math.inf)
        dut.adc_cipo.value = 1  # the board's pull-up
        self._mark("power")
        self._watch(dut.adc_cs_n, self._on_select)
        self._watch(dut.adc_sclk, self._on_clock)
        self._watch(dut.adc_copi, self._on_data)

    def _watch(self, pin: Any, action: Any) -> None:
        async def follow() -> None:
            while True:
                await pin.value_change
                action(int(pin.value))

        cocotb.start_soon(follow())

    def _mark(self, *events: str) -> None:
        self._times.update(dict.fromkeys(events, get_sim_time("ns")))

    def _since(self, event: str) -> float:
        return get_sim_time("ns") - self._times[event]

    def _require(self, rule: str, event: str, least: float) -> None:
        if self._since(event) < least - 0.5:  # the simulated clock's period is rounded
            self.violations.append(f"{rule}: {self._since(event):.0f} ns, not {least:.0f}")

    def _on_select(self, level: int) -> None:
        self._selected = not level
        if int(self._dut.adc_sclk.value):
            self.violations.append("chip select changed while the clock was high")
        if level:
            self._require("chip select hold", "edge", self.SELECT_HOLD)
            self._dut.adc_cipo.value = 1
        else:
            self._require("chip select high", "select", self.SELECT_HIGH)
            self._begin()
        self._mark("select")

    def _on_clock(self, level: int) -> None:
        if not self._selected:
            return
        self._require("chip select set-up", "select", self.SELECT_SETUP)
        self._require("clock pulse", "edge", self.CLOCK_PULSE)
        self._require("clock period", f"edge {level}", self.CLOCK_PERIOD)
        self._mark("edge", f"edge {level}")
        if level == self.SAMPLES_AT:
            self._require("data set-up", "data", self.DATA_SETUP)
            self._take(int(self._dut.adc_copi.value))
        elif (bit := self._give()) is not None:
            cocotb.start_soon(self._drive(bit))

    def _on_data(self, _: int) -> None:
        if self._selected:
            self._require("data hold", f"edge {self.SAMPLES_AT}", self.DATA_HOLD)
        self._mark("data")

    async def _drive(self, bit: int) -> None:
        self._dut.adc_cipo.value = 1 - bit  # wrong until the delay is over
        await Timer(self.OUTPUT_DELAY, "ns")
        self._dut.adc_cipo.value = bit if self._selected else 1

    def _begin(self) -> None:
        raise NotImplementedError

    def _take(self, bit: int) -> None:
        raise NotImplementedError

    def _give(self) -> int | None:
        raise NotImplementedError


class Mcp3208Model(SpiChip):
    """Takes a new row whenever input 0 is converted."""

    SELECT_SETUP, SELECT_HOLD, SELECT_HIGH = 100, 0, 500
    CLOCK_PERIOD, CLOCK_PULSE = 1000, 250
    DATA_SETUP, DATA_HOLD, OUTPUT_DELAY, SAMPLES_AT = 50, 50, 200, 1
    #: The sampling capacitor keeps its charge this long.
    LONGEST_CONVERSION = 1.2e6

    _row: Sequence[int] = (0,) * 8

    def _begin(self) -> None:
        self._request: list[int] = []
        self._answer: list[int] = []

    def _take(self, bit: int) -> None:
        if not (bit or self._request):
            return
        self._request.append(bit)
        if len(self._request) == 6:  # start, single-ended, three of the input, and a clock to sample in
            if not self._request[1]:
                self.violations.append("a differential conversion")
            number = int("".join(map(str, self._request[2:5])), 2)
            self._row = self._row if number else next(self._rows)
            self._answer = _bits(self._row[number] + 2048, 13)
            self._mark("sampled")

    def _give(self) -> int | None:
        if self._answer and self._since("sampled") > self.LONGEST_CONVERSION:
            self.violations.append("the sample has leaked away")
        return self._answer.pop(0) if self._answer else None


class Ads1298Model(SpiChip):
    """Takes a new row for each frame that is read. Clear `converting` to stall it."""

    #: One period of the chip's own 2.048 MHz clock.
    TICK = 1e9 / 2.048e6
    SELECT_SETUP, SELECT_HOLD, SELECT_HIGH = 6, 4 * TICK, 2 * TICK
    CLOCK_PERIOD, CLOCK_PULSE = 50, 15
    DATA_SETUP, DATA_HOLD, OUTPUT_DELAY, SAMPLES_AT = 10, 10, 17, 0
    DECODE, RESET_PULSE, AFTER_RESET = 4 * TICK, 2 * TICK, 18 * TICK
    #: VCAP1 takes about half of `POWER_ON` to charge, longer than the chip's own power-on reset.
    POWER_ON, REFERENCE_START = 1e9, 150e6
    #: Bits that read as one whatever was written: a reserved one, and the right leg's status.
    STUCK = {"CONFIG2": 0x40, "CONFIG3": 0x01}
    NAMES = (
        "ID CONFIG1 CONFIG2 CONFIG3 LOFF CH1SET CH2SET CH3SET CH4SET CH5SET CH6SET CH7SET CH8SET RLD_SENSP "
        "RLD_SENSN LOFF_SENSP LOFF_SENSN LOFF_FLIP LOFF_STATP LOFF_STATN GPIO PACE RESP CONFIG4 WCT1 WCT2"
    ).split()

    def __init__(
        self, dut: Any, rows: Iterator[Sequence[int]], identity: int = 0x92, clock_error: float = 0
    ) -> None:
        super().__init__(dut, rows)
        self._identity, self._period = identity, round(2e6 * (1 + clock_error))
        #: The lead-off comparators, a bit for each input.
        self.positive_off = self.negative_off = 0
        self.resets = 0
        self._reset()
        dut.adc_drdy_n.value = 1
        self._watch(dut.adc_reset_n, self._on_reset)
        cocotb.start_soon(self._convert())

    def _reset(self) -> None:
        defaults = {"ID": self._identity, "CONFIG1": 0x06, "CONFIG2": 0x40, "CONFIG3": 0x40, "GPIO": 0x0F}
        self.registers = dict.fromkeys(self.NAMES, 0) | defaults
        self._continuous, self.converting, self._ready = True, False, False
        self._unread: set[str] = set()

    def _on_reset(self, level: int) -> None:
        if level:
            self._require("reset pulse", "reset", self.RESET_PULSE)
            self.resets += 1
        else:
            self._require("power-on wait", "power", self.POWER_ON)
        self._mark("reset")
        self._reset()

    async def _convert(self) -> None:
        while True:
            await Timer(self._period - round(4 * self.TICK), "ns")
            self._dut.adc_drdy_n.value = 1
            if self._selected and self._continuous and self.converting:
                self.violations.append("a frame was still being read when the next came")
            await Timer(round(4 * self.TICK), "ns")
            self._ready = self.converting
            self._dut.adc_drdy_n.value = not self._ready

    def _begin(self) -> None:
        if not self.resets:
            self.violations.append("selected before a reset")
        self._require("wait after reset", "reset", self.AFTER_RESET)
        self._incoming: list[int] = []
        self._command: list[int] = []
        self._answer: list[int] = []
        if self._continuous and self.converting:
            if not self._ready:
                self.violations.append("read without new data")
            self._require("reference start", "CONFIG3", self.REFERENCE_START)
            positive = self.positive_off & self.registers["LOFF_SENSP"]
            negative = self.negative_off & self.registers["LOFF_SENSN"]
            words = [0xC00000 | positive << 12 | negative << 4, *next(self._rows)]
            self._answer = [bit for word in words for bit in _bits(word, 24)]

    def _take(self, bit: int) -> None:
        self._ready, self._dut.adc_drdy_n.value = False, 1
        self._incoming.append(bit)
        if len(self._incoming) == 8:
            self._require("command decode", "byte", self.DECODE)
            self._mark("byte")
            self._command.append(int("".join(map(str, self._incoming)), 2))
            self._incoming = []
            if self._obey(*self._command):
                self._command = []

    def _obey(self, opcode: int, count: int | None = None, *operands: int) -> bool:
        """Whether the command is complete."""
        kind, names = opcode & 0xE0, self.NAMES[opcode & 0x1F :]
        if kind not in (0x20, 0x40):
            if opcode in (0x10, 0x11):
                self._continuous = opcode == 0x10
            elif opcode == 0x08:
                self.converting = True
                self.violations += [f"started without reading back: {name}" for name in sorted(self._unread)]
            elif opcode:
                self.violations.append(f"unexpected opcode {opcode:#x}")
            return True
        if self._continuous:
            self.violations.append("register access without SDATAC")
        elif kind == 0x20 and count is not None and not operands:
            asked = names[: count + 1]
            self._unread -= set(asked)
            values = (self.registers[name] | self.STUCK.get(name, 0) for name in asked)
            self._answer = [bit for value in values for bit in _bits(value, 8)]
        elif kind == 0x20 and any(operands):
            self.violations.append("the data input was not low during a read")
        elif kind == 0x40 and operands:
            self.registers[names[len(operands) - 1]] = operands[-1]
            self._mark(names[len(operands) - 1])
            self._unread.add(names[len(operands) - 1])
        return count is not None and len(operands) > count

    def _give(self) -> int:
        return self._answer.pop(0) if self._answer else 0


def _bits(value: int, count: int) -> list[int]:
    """Most significant first."""
    return [value >> bit & 1 for bit in reversed(range(count))]
