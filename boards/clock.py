"""Clocks from an FPGA's PLL: which ones it can make from a board's oscillator, and the logic around it."""

from dataclasses import dataclass
from typing import Any

from amaranth import ClockDomain, ClockSignal, Instance, Module, ResetSignal, Signal
from amaranth.lib import io
from amaranth.lib.cdc import FFSynchronizer

from ..common.errors import InputError

#: The phase detectors of both families work from this rate up.
_LEAST_REFERENCE_HZ = 10e6
#: An iCE40's block RAM reads as zero for some microseconds after configuration.
_ICE40_SETTLING_S = 15e-6
#: The UP5K's pin that the PLL takes over, so that a clock there can only go straight in.
_PLL_PAD = "35"


def is_ice40(platform: Any) -> bool:
    return platform.device.startswith("iCE40")


@dataclass(frozen=True)
class Pll:
    """Its oscillator runs at `feedback` times the input over `reference`, and the clock is that over `output`."""

    input_hz: float
    reference: int
    feedback: int
    output: int

    @property
    def oscillator_hz(self) -> float:
        return self.input_hz / self.reference * self.feedback

    @property
    def hz(self) -> float:
        return self.oscillator_hz / self.output


def plls(platform: Any) -> list[Pll]:
    """A setting within the datasheet's limits for each clock that has one, slowest first."""
    hz = platform.default_clk_frequency
    if is_ice40(platform):
        outputs, oscillator, clock = [1 << n for n in range(1, 7)], (533e6, 1066e6), (16e6, 275e6)
    else:
        outputs, oscillator, clock = range(1, 129), (400e6, 800e6), (3.125e6, 400e6)
    settings = (
        Pll(hz, reference, feedback, output)
        for reference in range(int(hz / _LEAST_REFERENCE_HZ), 0, -1)
        for feedback in range(1, 129)
        for output in outputs
    )
    # Of two with one clock the later stays, whose phase detector runs faster and so jitters less.
    by_clock = {
        round(each.hz): each
        for each in settings
        if oscillator[0] <= each.oscillator_hz <= oscillator[1] and clock[0] <= each.hz <= clock[1]
    }
    return [by_clock[each] for each in sorted(by_clock)]


def choose_pll(platform: Any, mhz: float) -> Pll | None:
    """The fastest that is not above `mhz`, to a hundredth. The board's own clock needs none."""
    own, possible = platform.default_clk_frequency / 1e6, plls(platform)
    if mhz == own:
        return None
    if not possible[0].hz <= mhz * 1e6 <= possible[-1].hz:
        raise InputError(
            f"--clock {mhz:g}: the PLL cannot make that; choose from {possible[0].hz / 1e6:g} to "
            f"{possible[-1].hz / 1e6:g} MHz, or the board's own {own:g}"
        )
    return [each for each in possible if each.hz / 1e6 < mhz + 0.0051][-1]


def add_clock(m: Module, platform: Any, pll: Pll) -> None:
    """Gives `m` its `sync` domain, which is in reset whenever the PLL is not locked."""
    m.domains.sync = ClockDomain()
    port, locked = platform.request(platform.default_clk, dir="-"), Signal(name="pll_locked")
    if is_ice40(platform) and clock_pin(platform) == _PLL_PAD:
        m.submodules.pll = _ice40_pll("SB_PLL40_PAD", pll, locked, i_PACKAGEPIN=port.io)
    else:
        m.submodules.oscillator = oscillator = io.Buffer("i", port)
        if is_ice40(platform):
            m.submodules.pll = _ice40_pll("SB_PLL40_CORE", pll, locked, i_REFERENCECLK=oscillator.i)
        else:
            m.submodules.pll = _ecp5_pll(pll, locked, oscillator.i)
    if is_ice40(platform):
        m.submodules.reset = reset_until(locked, round(pll.hz * _ICE40_SETTLING_S))
    else:
        _ecp5_reset(m, locked)


def clock_pin(platform: Any) -> str:
    return platform.lookup(platform.default_clk).ios[0].names[0]


def reset_until(locked: Signal, clocks: int) -> Module:
    """Holds `sync` in reset from power-on until `locked` has been high for at least `clocks` clocks."""
    m = Module()
    m.domains.unreset = ClockDomain(reset_less=True)
    steady = Signal()
    waited = Signal(clocks.bit_length() + 1)
    m.submodules.lock = FFSynchronizer(locked, steady, o_domain="unreset")
    m.d.comb += [ClockSignal("unreset").eq(ClockSignal()), ResetSignal().eq(~waited[-1])]
    with m.If(~steady):
        m.d.unreset += waited.eq(0)
    with m.Elif(~waited[-1]):
        m.d.unreset += waited.eq(waited + 1)
    return m


def _ice40_pll(cell: str, pll: Pll, locked: Signal, **source: Any) -> Instance:
    reference_mhz = pll.input_hz / pll.reference / 1e6
    return Instance(
        cell,
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=pll.reference - 1,
        p_DIVF=pll.feedback - 1,
        p_DIVQ=pll.output.bit_length() - 1,
        p_FILTER_RANGE=1 + sum(reference_mhz >= edge for edge in (17, 26, 44, 66, 101)),
        i_RESETB=1,
        i_BYPASS=0,
        o_PLLOUTGLOBAL=ClockSignal(),
        o_LOCK=locked,
        **source,
    )


def _ecp5_pll(pll: Pll, locked: Signal, source: Any) -> Instance:
    """The first output only closes the loop, which leaves the second free to divide by any number."""
    feedback = Signal(name="pll_feedback")
    return Instance(
        "EHXPLLL",
        # The loop filter, as ecppll sets it.
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_CLKI_DIV=pll.reference,
        p_CLKFB_DIV=1,
        p_FEEDBK_PATH="CLKOP",
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_DIV=pll.feedback,
        p_CLKOP_CPHASE=pll.feedback - 1,
        p_CLKOS_ENABLE="ENABLED",
        p_CLKOS_DIV=pll.output,
        p_CLKOS_CPHASE=pll.output - 1,
        i_CLKI=source,
        i_CLKFB=feedback,
        i_RST=0,
        i_STDBY=0,
        o_CLKOP=feedback,
        o_CLKOS=ClockSignal(),
        o_LOCK=locked,
    )


def _ecp5_reset(m: Module, locked: Signal) -> None:
    """The global reset net returns every register to its first value, and takes no logic or routing."""
    for stage in range(2):
        later = Signal(name=f"pll_locked_{stage}")
        m.submodules[f"lock_{stage}"] = Instance(
            "FD1S3AX", p_GSR="DISABLED", i_CK=ClockSignal(), i_D=locked, o_Q=later
        )
        locked = later
    m.submodules.reset = Instance("SGSR", i_CLK=ClockSignal(), i_GSR=locked)
