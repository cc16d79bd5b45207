"""PhysioNet's databases: fetching each into one flat folder of WFDB records."""

import re
import shutil
import threading
import zipfile
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlsplit

from filelock import FileLock

from ...common import files
from ...common.errors import FlowError, InputError
from .download import MAX_BYTES, download, sha256

PHYSIONET = "https://physionet.org/files"
LISTING = "SHA256SUMS.txt"
CONNECTIONS = 4
_NAME = r"[A-Za-z0-9][\w-]*"
_RECORD_FILE = rf"{_NAME}\.(hea|dat|atr|qrs|qrsc)"


@dataclass(frozen=True)
class Database:
    location: str  # under the base URL
    wanted: str  # matches the listed paths to take; it admits no "..", so none can leave the folder


DATABASES = {
    "cudb": Database("cudb/1.0.0", _RECORD_FILE),
    "vfdb": Database("vfdb/1.0.0", _RECORD_FILE),
    "mitdb": Database("mitdb/1.0.0", _RECORD_FILE),
    "nsrdb": Database("nsrdb/1.0.0", _RECORD_FILE),
    "nstdb": Database("nstdb/1.0.0", _RECORD_FILE),
    "afdb": Database("afdb/1.0.0", _RECORD_FILE),
    "ludb": Database("ludb/1.0.1", rf"(data/)?{_NAME}\.(hea|dat|i{{1,3}}|av[rlf]|v[1-6])"),
    "cpsc2021": Database("cpsc2021/1.0.0", rf"(Training_set_I+/)?{_RECORD_FILE}"),
    "challenge2017": Database("challenge-2017/1.0.0", r"training2017\.zip"),
}
_PACKED = rf"({_NAME}/)*({_NAME}\.(hea|mat)|REFERENCE\.csv)"

Progress = Callable[[int, int, int], None]  # files done, files in all, bytes received


def database(name: str) -> Database:
    if name not in DATABASES:
        raise InputError(f"no database {name!r}; choose from {', '.join(DATABASES)}")
    return DATABASES[name]


def database_folder(name: str) -> Path:
    """Where `fetch` puts a database by default. It is complete once it holds the file RECORDS."""
    return files.cache_folder("data") / name


def fetch(
    name: str, *, into: Path | None = None, url: str | None = None, progress: Progress | None = None
) -> Path:
    """Downloads whatever is missing or damaged of a database, and returns its folder.

    `into` is the folder to hold that folder, and `url` a mirror of PhysioNet's tree of files.
    """
    base = f"{_checked_url(PHYSIONET if url is None else url)}/{database(name).location}"
    folder = into / name if into else database_folder(name)
    marker = folder / ".ecgate-fetch"
    if into and folder.is_dir() and any(folder.iterdir()) and not marker.exists():
        raise InputError(f"{folder}: holds files that were not fetched by ecgate; choose another --out")
    files.make_folder(folder)
    marker.touch()
    stop = threading.Event()
    with FileLock(folder / ".lock"):
        download(f"{base}/{LISTING}", folder / LISTING, None, stop, lambda _: None)
        listed = _read_listing(folder / LISTING, database(name), base)
        _fetch_all(base, folder, listed, stop, progress or (lambda *_: None))
        names = [Path(path).name for path in listed]
        names += [member for each in names if each.endswith(".zip") for member in _unpack(folder / each)]
        records = sorted(
            (each[:-4] for each in names if each.endswith(".hea")), key=lambda each: (len(each), each)
        )
        files.write(folder / "RECORDS", "".join(f"{record}\n" for record in records))
    return folder


def _checked_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isascii():
            return url.rstrip("/")
    except ValueError:
        pass
    raise InputError(f"--url {url}: give an address that starts with http:// or https://")


def _read_listing(path: Path, source: Database, base: str) -> dict[str, str]:
    """Checksums by listed path."""
    rows = re.findall(r"(?m)^([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+?)\r?$", path.read_text("ascii", "replace"))
    listed = {
        name: checksum.lower() for checksum, name in rows if re.fullmatch(source.wanted, name, re.ASCII)
    }
    if not listed:
        raise FlowError(f"{base}/{LISTING}: lists none of the database's files; check --url")
    listed |= {name: checksum.lower() for checksum, name in rows if name == "LICENSE.txt"}
    if len({Path(name).name.lower() for name in listed}) < len(listed):
        raise FlowError(f"{base}/{LISTING}: lists two files of one name; check --url")
    return listed


def _fetch_all(
    base: str, folder: Path, listed: dict[str, str], stop: threading.Event, progress: Progress
) -> None:
    done = received = 0
    lock = threading.Lock()

    def advance(count: int, finished: int = 0) -> None:
        nonlocal done, received
        with lock:
            done, received = done + finished, received + count
            progress(done, len(listed), received)

    def fetch_one(path: str) -> None:
        target = folder / Path(path).name
        if not (target.is_file() and sha256(target) == listed[path]):
            (folder / "RECORDS").unlink(missing_ok=True)
            download(f"{base}/{quote(path)}", target, listed[path], stop, advance)
        advance(0, 1)

    pool = ThreadPoolExecutor(CONNECTIONS)
    try:
        for future in as_completed([pool.submit(fetch_one, path) for path in listed]):
            future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _unpack(archive: Path) -> list[str]:
    """Puts the archive's records beside it, and returns their files' names."""
    try:
        with zipfile.ZipFile(archive) as packed:
            members = [each for each in packed.infolist() if re.fullmatch(_PACKED, each.filename, re.ASCII)]
            if sum(each.file_size for each in members) > MAX_BYTES:
                raise zipfile.BadZipFile("it unpacks to over 2 GiB")
            for member in members:
                target = archive.with_name(Path(member.filename).name)
                if not (target.is_file() and zlib.crc32(target.read_bytes()) == member.CRC):
                    with (
                        files.atomic(target) as scratch,
                        packed.open(member) as source,
                        scratch.open("wb") as copy,
                    ):
                        shutil.copyfileobj(source, copy)
    except (zipfile.BadZipFile, zlib.error) as error:
        raise FlowError(f"{archive}: cannot be unpacked ({error}); check --url") from None
    return [Path(member.filename).name for member in members]
