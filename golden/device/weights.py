"""The networks' weights as a board takes them, from its flash or from a host."""

import struct
import zlib

from ..network import layout
from ..network.image import HEADER, image
from ..network.settings import Networks

#: In the flash, at the first erase block behind the 104,090 bytes of a UP5K's bitstream.
FLASH_OFFSET = 0x20000
ERASED = b"\xff"
#: Stands for what the weights were laid out for. Neither an erased flash nor a line held low reads as it.
MARK = zlib.crc32(repr([layout.INTERFACES, HEADER]).encode()) & 0x7FFF | 1

_CRC_WORDS = 2


def package(networks: Networks) -> bytes:
    """`MARK`, the number of words that follow, the unit's image, and the CRC-32 of all before it."""
    words = image(networks)
    content = struct.pack(f"<{2 + len(words)}H", MARK, len(words) + _CRC_WORDS, *words)
    return content + struct.pack("<I", zlib.crc32(content))


def flash_contents(bitstream: bytes, networks: Networks) -> bytes:
    assert len(bitstream) <= FLASH_OFFSET
    return bitstream.ljust(FLASH_OFFSET, ERASED) + package(networks)
