"""The buses. Each has its `PORTS`, with their meanings, and turns their cycles into requests on `access`.

A bus is `busy` between taking a cycle and ending it.
"""

from typing import ClassVar

from amaranth import Cat, Module, Signal
from amaranth.lib.wiring import Component, In, Member, Out

from ...common.errors import InputError
from .decoder import ACCESS
from .map import ADDRESS_BITS

_SLAVE_ERROR = 2


class Slave(Component):
    TITLE: ClassVar[str]
    PORTS: ClassVar[dict[str, tuple[Member, str]]]

    def __init__(self) -> None:
        ports = {name: member for name, (member, _) in self.PORTS.items()}
        super().__init__(ports | {"access": Out(ACCESS), "busy": Out(1)})


class Wishbone(Slave):
    """Wishbone B4 with classic cycles. An access takes two clocks."""

    TITLE = "Wishbone B4 with classic cycles, 32 bits wide"
    PORTS = {
        "wb_cyc": (In(1), "a cycle is under way"),
        "wb_stb": (In(1), "it is for this core"),
        "wb_we": (In(1), "it writes"),
        "wb_adr": (In(ADDRESS_BITS - 2), "the register's offset over 4"),
        "wb_sel": (In(4), "the bytes; a write needs all"),
        "wb_dat_w": (In(32), "the word to write"),
        "wb_dat_r": (Out(32), "the word that was read"),
        "wb_ack": (Out(1), "ends the cycle"),
        "wb_err": (
            Out(1),
            "ends a refused cycle in its place. For a master without ERR, join the two with an OR",
        ),
    }

    def elaborate(self, platform: object) -> Module:
        m, access, asked = Module(), self.access, self.wb_cyc & self.wb_stb
        answering = Signal()
        m.d.sync += answering.eq(access.valid & access.ready)
        m.d.comb += [
            self.busy.eq(answering),
            access.request.eq(Cat(self.wb_adr, self.wb_we, self.wb_sel.all(), self.wb_dat_w)),
            access.valid.eq(asked & ~answering),
            self.wb_dat_r.eq(access.data),
            self.wb_ack.eq(asked & answering & ~access.error),
            self.wb_err.eq(asked & answering & access.error),
        ]
        return m


class AxiLite(Slave):
    """AXI4-Lite, one access at a time, with no path from an input to an output. Reads and writes take turns."""

    TITLE = "AXI4-Lite, 32 bits wide"
    PORTS = {
        "s_axi_awaddr": (In(ADDRESS_BITS), "the offset to write"),
        "s_axi_awprot": (In(3), "not used"),
        "s_axi_awvalid": (In(1), "it is on offer"),
        "s_axi_awready": (Out(1), "it is taken, together with the data"),
        "s_axi_wdata": (In(32), "the word to write"),
        "s_axi_wstrb": (In(4), "the bytes; a write needs all"),
        "s_axi_wvalid": (In(1), "it is on offer"),
        "s_axi_wready": (Out(1), "it is taken"),
        "s_axi_bresp": (Out(2), "OKAY, or SLVERR for a refused write"),
        "s_axi_bvalid": (Out(1), "it is on offer"),
        "s_axi_bready": (In(1), "it is taken"),
        "s_axi_araddr": (In(ADDRESS_BITS), "the offset to read"),
        "s_axi_arprot": (In(3), "not used"),
        "s_axi_arvalid": (In(1), "it is on offer"),
        "s_axi_arready": (Out(1), "it is taken"),
        "s_axi_rdata": (Out(32), "the word that was read"),
        "s_axi_rresp": (Out(2), "OKAY, or SLVERR for a refused read"),
        "s_axi_rvalid": (Out(1), "they are on offer"),
        "s_axi_rready": (In(1), "they are taken"),
    }

    def elaborate(self, platform: object) -> Module:
        m, access = Module(), self.access
        request, can_write = access.request, self.s_axi_awvalid & self.s_axi_wvalid
        response = Signal(2)
        m.d.comb += [self.s_axi_bresp.eq(response), self.s_axi_rresp.eq(response)]
        with m.FSM(name="axi") as axi:
            with m.State("wait"):
                with m.If(can_write & ~(self.s_axi_arvalid & request.write)):
                    m.next = "take write"
                with m.Elif(self.s_axi_arvalid):
                    m.next = "take read"
            with m.State("take write"):
                m.d.comb += [self.s_axi_awready.eq(1), self.s_axi_wready.eq(1)]
                m.d.sync += request.eq(
                    Cat(self.s_axi_awaddr[2:], 1, self.s_axi_wstrb.all(), self.s_axi_wdata)
                )
                m.next = "request"
            with m.State("take read"):
                m.d.comb += self.s_axi_arready.eq(1)
                m.d.sync += [request.address.eq(self.s_axi_araddr[2:]), request.write.eq(0)]
                m.next = "request"
            with m.State("request"):
                m.d.comb += access.valid.eq(1)
                with m.If(access.ready):
                    m.next = "answer"
            with m.State("answer"):
                m.d.sync += [self.s_axi_rdata.eq(access.data), response.eq(access.error * _SLAVE_ERROR)]
                m.next = "respond"
            with m.State("respond"):
                m.d.comb += [self.s_axi_bvalid.eq(request.write), self.s_axi_rvalid.eq(~request.write)]
                with m.If(self.s_axi_bvalid & self.s_axi_bready | self.s_axi_rvalid & self.s_axi_rready):
                    m.next = "wait"
        m.d.comb += self.busy.eq(~axi.ongoing("wait"))
        return m


BUSES = {"wishbone": Wishbone, "axi-lite": AxiLite}


def find_bus(name: str) -> type[Slave]:
    if name not in BUSES:
        raise InputError(f"there is no bus '{name}'; choose {' or '.join(BUSES)}")
    return BUSES[name]
