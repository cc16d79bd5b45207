"""What an iCE40 reads from its flash: the networks' weights, which a host can send too, and the program."""

import struct
import zlib
from collections.abc import Sequence

from ...common.errors import KernelError
from ..network import layout
from ..network.image import HEADER, image
from ..network.settings import Networks
from ..network.unit import WITH_ARREST, switch

#: In the flash, at the first erase block behind the 104,090 bytes of a UP5K's bitstream.
FLASH_OFFSET = 0x20000
PROGRAM_OFFSET = FLASH_OFFSET + layout.CAPACITY
ERASED = b"\xff"
_CRC_WORDS = 2
#: A package's length counts to 2**14 - 1 words of 16 bits.
MOST_INSTRUCTIONS = (2**14 - 1 - _CRC_WORDS) // 2


def mark(meaning: object) -> int:
    """Neither an erased flash nor a line held low reads as one."""
    return zlib.crc32(repr(meaning).encode()) & 0x7FFF | 1


#: Stands for what the weights were laid out for; with the arrest network, the bit `WITH_ARREST` differs.
#: A program's mark stands for its own instructions.
MARK = mark([layout.INTERFACES, HEADER])


def _sealed(first: int, words: Sequence[int]) -> bytes:
    """A mark, the number of words that follow, the words, and the CRC-32 of all before it."""
    content = struct.pack(f"<{2 + len(words)}H", first, len(words) + _CRC_WORDS, *words)
    return content + struct.pack("<I", zlib.crc32(content))


def package(networks: Networks) -> bytes:
    return _sealed(MARK ^ switch(networks) & WITH_ARREST, image(networks))


def program_package(program: list[int]) -> bytes:
    if len(program) > MOST_INSTRUCTIONS:
        raise KernelError(f"the flash holds {MOST_INSTRUCTIONS} instructions, not {len(program)}; drop some")
    return _sealed(mark(program), [half for word in program for half in (word & 0xFFFF, word >> 16)])


def flash_contents(bitstream: bytes, networks: Networks, program: list[int]) -> bytes:
    assert len(bitstream) <= FLASH_OFFSET
    weights = package(networks).ljust(PROGRAM_OFFSET - FLASH_OFFSET, ERASED)
    return bitstream.ljust(FLASH_OFFSET, ERASED) + weights + program_package(program)
