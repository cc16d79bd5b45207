"""What a recording may be at most and at least. Readers check before they allocate or read."""

from pathlib import Path

from ..common.errors import InputError

MIN_FS = 50.0
MAX_FS = 32_768.0
MIN_SECONDS = 1.0
MAX_DAYS = 60
MAX_CHANNELS = 512
MAX_BYTES = 256 << 30
MAX_HEADER_BYTES = 16 << 20
MAX_LOADED_BYTES = 1 << 30  # of a file that is unpacked or read whole
MAX_PARSED_BYTES = 256 << 20  # of text that is parsed whole
BLOCK = 1 << 18  # samples, over all channels, that a reader holds at a time


def check_file(path: Path) -> int:
    """The size of a regular file that is neither empty nor past the limit."""
    if not path.is_file():
        cause = (
            "is not a regular file; save the data to one" if path.exists() else "no such file; check the path"
        )
        raise InputError(f"{path}: {cause}")
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path}: the file is empty; export or copy it again")
    if size > MAX_BYTES:
        raise InputError(
            f"{path}: {size >> 30} GiB is past the limit of {MAX_BYTES >> 30} GiB; split the file"
        )
    return size


def check_loaded(path: Path, size: int, limit: int | None = None) -> None:
    """For content that has to be in memory at once."""
    if size > (limit := limit or MAX_LOADED_BYTES):
        raise InputError(
            f"{path}: holds more than {limit >> 20} MiB, the limit for this format; "
            "split it, or export it as WFDB or EDF"
        )


def check_channels(path: Path, count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(f"{path}: {count} channels are past the limit of {MAX_CHANNELS}; export fewer")


def check_rate(path: Path, fs: float) -> None:
    if not MIN_FS <= fs <= MAX_FS:
        raise InputError(
            f"{path}: a rate of {fs:g} Hz is outside {MIN_FS:g} to {MAX_FS:g} Hz; "
            "if the rate is wrong, give the right one with --fs"
        )


def check_duration(path: Path, seconds: float) -> None:
    if seconds < MIN_SECONDS:
        raise InputError(f"{path}: too short, {seconds:.3g} s; a recording needs at least {MIN_SECONDS:g} s")
    if not seconds <= MAX_DAYS * 86_400:
        raise InputError(
            f"{path}: {seconds / 86_400:.4g} days are past the limit of {MAX_DAYS}; "
            "check its length and times, or split it"
        )
