"""AliveCor's .atc files: blocks with a tag, a length and a checksum. Only the format and the leads are read."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import TWELVE_LEADS, Source
from ..signals.pieces import Piece, join
from .packing import parsing

MARK = b"ALIVE\0\0\0"
MAX_BLOCKS = 1000
_LEADS = {f"ecg{letter}".encode(): name for letter, name in zip(" 23456789abc", TWELVE_LEADS, strict=True)}
_FORMAT = b"fmt "
_SIGNED_16_BITS = 1
_NO_SAMPLE = 32767


def open_atc(path: Path) -> Source:
    limits.check_loaded(path, path.stat().st_size, limits.MAX_PARSED_BYTES)
    with parsing(path, "an AliveCor file"):
        blocks = dict(_blocks(path, memoryview(path.read_bytes())))
        form, fs, nanovolts = struct.unpack_from("<BHH", blocks[_FORMAT])
        leads = {name: np.frombuffer(blocks[tag], "<i2") for tag, name in _LEADS.items() if blocks.get(tag)}
        if form != _SIGNED_16_BITS or not leads:
            raise ValueError
    unit, scale = ("uV", nanovolts / 1000) if nanovolts else ("counts", 1)
    pieces = [
        Piece(name, fs or None, unit, stored, scale, missing=stored == _NO_SAMPLE)
        for name, stored in leads.items()
    ]
    channels, notes = join(path, [pieces])
    return Source("AliveCor ATC", channels, [path], notes)


def _blocks(path: Path, content: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    start = len(MARK) + 4  # past the version
    for _ in range(MAX_BLOCKS):
        if start + 8 > len(content):
            return
        tag, size = struct.unpack_from("<4sI", content, start)
        block = content[start : start + 8 + size]
        if tag == _FORMAT or tag in _LEADS:
            # Files have the sum of the bytes, where the specification also speaks of a CRC.
            (checksum,) = struct.unpack_from("<I", content, start + 8 + size)
            if checksum not in (np.frombuffer(block, np.uint8).sum(dtype=np.uint32), zlib.crc32(block)):
                raise InputError(
                    f"{path}: damaged, its block {tag.decode()!r} fails its checksum; copy it again"
                )
            yield tag, block[8:]
        start += 8 + size + 4
    raise InputError(f"{path}: is past the limit of {MAX_BLOCKS} blocks; export it again")
