"""Proofs of handshakes and cycle bounds, with the SAT solver inside Yosys."""

import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ...boards.tools import run_tool
from ...common.files import write
from ...golden.config import Config
from ...golden.model import Model
from ...hdl.arithmetic import Divider, Multiplier, registered
from ...hdl.blocks import KernelBlock
from ...hdl.microcode import isa
from ...hdl.verilog import convert
from ...hdl.vf.burg import Burg

#: The smallest Burg unit. Its control is the same at every size, but for the counters' limits.
_SMALLEST = Config(order=4, segment=32, error_bits=10, reflection_bits=10)

Property = Callable[[Module, Any], Value]


@dataclass(frozen=True)
class Claim:
    text: str
    make: Callable[[], Component]
    #: A value that must be high in every clock, whatever the component's inputs do.
    holds: Property
    #: Induction proves it for ever. With `clocks`, it is checked for that many clocks from reset instead.
    clocks: int = 0


class _Harness(Component):
    def __init__(self, claim: Claim) -> None:
        self._dut, self._holds = claim.make(), claim.holds
        ports = self._dut.signature.flatten(self._dut)
        self._inputs = Cat(value for _, member, value in ports if member.flow is In)
        super().__init__({"anything": In(len(self._inputs)), "holds": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.dut = self._dut
        m.d.comb += [self._inputs.eq(self.anything), self.holds.eq(self._holds(m, self._dut))]
        return m


def offers_stand(m: Module, dut: Any) -> Value:
    """A word on offer stays, unchanged, until it is taken."""
    waited = registered(m, dut.o.valid & ~dut.o.ready, "waited")
    return ~waited | dut.o.valid & (dut.o.payload == registered(m, dut.o.payload, "offered"))


def _quotient_on_time(m: Module, dut: Any) -> Value:
    left = Signal(range(isa.QUOTIENT_LATENCY))
    with m.If(left != 0):
        m.d.sync += left.eq(left - 1)
    with m.Elif(dut.start):
        m.d.sync += left.eq(isa.QUOTIENT_LATENCY - 1)
    return dut.busy == (left != 0)


def _product_on_time(m: Module, dut: Any) -> Value:
    kept = registered(m, dut.arriving, "arrived") | (dut.result == registered(m, dut.result, "last_result"))
    return kept & (dut.arriving == registered(m, dut.start, "started", isa.PRODUCT_LATENCY - 1))


def _burg_on_time(m: Module, dut: Any) -> Value:
    """With samples always on offer, whatever they are, the first coefficient comes within the stated bound."""
    clocks, paused = Signal(range(dut.cycles + 1)), Signal()
    m.d.sync += paused.eq(paused | ~dut.i.valid | dut.o.valid)
    with m.If(~paused):
        m.d.sync += clocks.eq(clocks + 1)
    return paused | (clocks <= _SMALLEST.segment * dut.interval + dut.latency)


def claims() -> list[Claim]:
    listed = [
        Claim(f"divider: a quotient takes exactly {isa.QUOTIENT_LATENCY} clocks", Divider, _quotient_on_time),
        Claim(
            f"multiplier: a product takes exactly {isa.PRODUCT_LATENCY} clocks, then stands",
            Multiplier,
            _product_on_time,
        ),
        Claim(
            "sequencer: a word on offer stands",
            lambda: KernelBlock("filters", Config(), Model.load()),
            offers_stand,
        ),
    ]
    for kind, parallel in (("shared", False), ("parallel", True)):

        def burg(parallel: bool = parallel) -> Burg:
            return Burg(_SMALLEST, parallel)

        listed.append(Claim(f"Burg, {kind}: a coefficient on offer stands", burg, offers_stand))
        listed.append(
            Claim(f"Burg, {kind}: a segment keeps its cycle bound", burg, _burg_on_time, burg().cycles)
        )
    return listed


def prove(claim: Claim) -> bool:
    method = f"-seq {claim.clocks}" if claim.clocks else "-tempinduct -maxsteps 40"
    script = (
        "read_verilog harness.v; prep -flatten -top harness; memory_map; opt -fast; dffunmap; "
        f"sat {method} -set rst 0 -set-init-zero -prove holds 1"
    )
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch, "harness.v"), convert(_Harness(claim), "harness"))
        run_tool("yosys", ["-q", "-l", "proof.log", "-p", script], Path(scratch))
        return bool(
            re.search(
                "(Induction step proven|no model found): SUCCESS", Path(scratch, "proof.log").read_text()
            )
        )


def prove_all() -> Iterator[tuple[str, bool]]:
    for claim in claims():
        method = f"for {claim.clocks} clocks from reset" if claim.clocks else "by induction"
        yield f"{claim.text} ({method})", prove(claim)
