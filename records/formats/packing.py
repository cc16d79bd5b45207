"""Guards for files that a library unpacks and parses."""

import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ...common.errors import InputError
from .. import limits

_STEP = 1 << 20


@contextmanager
def parsing(path: Path, what: str) -> Iterator[None]:
    """Turns whatever a library raises on a damaged file into one line.

    Its own messages and warnings are dropped, since they may quote a patient's name from the file.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, ImportError, PermissionError):
        raise
    except Exception:
        raise InputError(f"{path}: truncated, damaged, or not {what}; export or copy it again") from None


def check_zip(path: Path) -> list[str]:
    """The members' names. zipfile yields no more of a member than the size that is checked here."""
    with parsing(path, "a zip archive"), zipfile.ZipFile(path) as archive:
        limits.check_loaded(path, sum(member.file_size for member in archive.infolist()))
        return archive.namelist()


def inflate(file: BinaryIO, size: int) -> Iterator[bytes]:
    """The content of the next `size` bytes, a zlib stream, in pieces of bounded size."""
    stream = zlib.decompressobj()
    while not stream.eof:
        packed = stream.unconsumed_tail
        if not packed:
            packed = file.read(min(size, _STEP))
            size -= len(packed)
        content = stream.decompress(packed, _STEP)
        if not packed and not content:
            return
        yield content
