"""The buses' cocotb libraries behind one call, with random stalls. An access gives its word, or None if refused."""

import logging
import random
from typing import Any

import cocotb
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp
from cocotbext.wishbone.driver import WBOp, WishboneMaster

#: An offset, the word to write or None to read, and how many of the bytes are written.
Access = tuple[int, int | None, int]
_ACK = 1


class Wishbone:
    def __init__(self, dut: Any, rng: random.Random) -> None:
        names = {name: name for name in ("cyc", "stb", "we", "adr", "ack")}
        self._master = WishboneMaster(
            dut, "wb", dut.clk, signals_dict=names | {"datwr": "dat_w", "datrd": "dat_r"}
        )
        self._rng = rng

    async def __call__(self, accesses: list[Access]) -> list[int | None]:
        """As one block cycle."""
        operations = [
            WBOp(offset // 4, word, idle=self._rng.choice((0, 0, 1, 3)), sel=(1 << size) - 1)
            for offset, word, size in accesses
        ]
        answers: Any = await self._master.send_cycle(operations)
        return [
            None if answer.ack != _ACK else int(answer.datrd) if word is None else word
            for answer, (_, word, _) in zip(answers, accesses, strict=True)
        ]


class AxiLite:
    def __init__(self, dut: Any, rng: random.Random) -> None:
        logging.getLogger(f"cocotb.{dut._name}.s_axi").setLevel(logging.WARNING)
        self._master, self._rng = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), dut.clk, dut.rst), rng

    async def __call__(self, accesses: list[Access]) -> list[int | None]:
        return [await self._access(*each) for each in accesses]

    async def _access(self, offset: int, word: int | None, size: int) -> int | None:
        """Some writes come together with a read of the identity, so that the two compete."""
        writes, reads = self._master.write_if, self._master.read_if
        for channel in (
            writes.aw_channel,
            writes.w_channel,
            writes.b_channel,
            reads.ar_channel,
            reads.r_channel,
        ):
            channel.set_pause_generator(iter([*(self._rng.random() < 0.4 for _ in range(10)), False]))
        if word is None:
            answer = await self._master.read(offset, 4)
            return int.from_bytes(answer.data, "little") if answer.resp == AxiResp.OKAY else None
        beside = cocotb.start_soon(self._master.read(0, 4)) if self._rng.random() < 0.2 else None
        written = await self._master.write(offset, word.to_bytes(4, "little")[:size])
        assert not beside or (await beside).data == b"AGCE", "a read beside a write goes wrong"
        return word if written.resp == AxiResp.OKAY else None


MASTERS = {"wishbone": Wishbone, "axi-lite": AxiLite}
