"""Tables that come packed with gzip."""

import gzip
import zlib
from pathlib import Path

from ...common.errors import InputError
from .. import limits
from .encoding import is_binary

MARK = b"\x1f\x8b\x08"
_STEP = 1 << 20


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MARK)) == MARK


def unpacked_size(path: Path) -> int:
    """Checks the whole archive, and that it holds text within the limit, before any of it is parsed."""
    size = 0
    try:
        with gzip.open(path) as file:
            while content := file.read(_STEP):
                if not size and (content[257:262] == b"ustar" or is_binary(content)):
                    raise InputError(
                        f"{path}: a gzip archive of something else than a table; unpack it first"
                    )
                limits.check_loaded(path, size := size + len(content))
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path}: a truncated or damaged gzip archive; copy it again") from None
    return size
