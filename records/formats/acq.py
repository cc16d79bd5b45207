"""Biopac AcqKnowledge files, through bioread, block by block. Their journal and markers are not used."""

import logging
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import Channel, Source
from .packing import inflate, parsing

_WHAT = "an AcqKnowledge file"


def open_acq(path: Path) -> Source:
    from bioread.reader import Reader

    logging.getLogger("bioread").setLevel(logging.CRITICAL)  # it would print what it cannot parse
    with parsing(path, _WHAT), path.open("rb") as file:
        reader: Any = Reader.read_headers(file)
        stored = reader.datafile.channels
        limits.check_channels(path, len(stored))
        if reader.is_compressed:
            packed = reader.datafile.channel_compression_headers
            end = max(each.compressed_data_offset + each.compressed_data_len for each in packed)
        else:
            end = reader.data_start_offset + reader.data_length
        # bioread lays out one whole round of the channels' rates in memory.
        dividers = [each.frequency_divider for each in stored]
        if min(dividers) < 1 or math.lcm(*dividers) > 1 << 16 or min(each.point_count for each in stored) < 0:
            raise ValueError
        if end > path.stat().st_size:
            raise InputError(f"{path}: truncated, it ends before its samples do; copy it again")
    channels = [
        Channel(
            each.name.strip() or f"signal {index}",
            each.samples_per_second,
            each.point_count,
            each.units.strip() or None,
            partial(_blocks, path, reader, index, each.raw_scale_factor, each.raw_offset),
            partial(_blocks, path, reader, index, 1, 0) if each.dtype.kind == "i" else None,
        )
        for index, each in enumerate(stored)
    ]
    return Source("AcqKnowledge", channels, [path])


def _blocks(path: Path, reader: Any, index: int, scale: float, offset: float) -> Iterator[np.ndarray]:
    stored, left = _stored(path, reader, index), reader.datafile.channels[index].point_count
    while left:
        with parsing(path, _WHAT):
            block = next(stored)[:left].astype(np.float64) * scale + offset
        left -= len(block)
        yield block


def _stored(path: Path, reader: Any, index: int) -> Iterator[np.ndarray]:
    from bioread.data_reader import make_chunk_reader

    channels = reader.datafile.channels
    with path.open("rb") as file:
        if not reader.is_compressed:
            file.seek(reader.data_start_offset)
            yield from (buffers[index].buffer for buffers in make_chunk_reader(file, channels, [index]))
            return
        # bioread would unpack a channel whole, whatever its size.
        header, dtype, held = reader.datafile.channel_compression_headers[index], channels[index].dtype, b""
        file.seek(header.compressed_data_offset)
        for content in inflate(file, header.compressed_data_len):
            held += content
            whole = len(held) - len(held) % dtype.itemsize
            yield np.frombuffer(held[:whole], dtype)
            held = held[whole:]
