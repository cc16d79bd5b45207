"""Public databases, nearly all PhysioNet's: fetching each into one flat folder of WFDB records."""

import re
import shutil
import threading
import zipfile
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, urlsplit

from filelock import FileLock

from ...common import files
from ...common.errors import FlowError, InputError
from .download import MAX_BYTES, download, matches

PHYSIONET = "https://physionet.org/files"
ZENODO = "https://zenodo.org/records"
CONNECTIONS = 4
_NAME = r"[A-Za-z0-9][\w-]*"
_RECORD_FILE = rf"{_NAME}\.(hea|dat|atr|qrs|qrsc)"


@dataclass(frozen=True)
class Database:
    location: str  # under the base URL
    wanted: str = (
        _RECORD_FILE  # matches the listed paths to take; it admits no "..", so none can leave the folder
    )
    listing: str = "SHA256SUMS.txt"
    #: The files and their checksums, where the publisher has no listing.
    pinned: dict[str, str] = field(default_factory=dict)
    #: Files that get another name here.
    renamed: dict[str, str] = field(default_factory=dict)
    on_zenodo: bool = False


DATABASES = {
    "cudb": Database("cudb/1.0.0"),
    "vfdb": Database("vfdb/1.0.0"),
    "mitdb": Database("mitdb/1.0.0"),
    "svdb": Database("svdb/1.0.0"),
    "nsrdb": Database("nsrdb/1.0.0"),
    "nstdb": Database("nstdb/1.0.0"),
    "afdb": Database("afdb/1.0.0"),
    "qtdb": Database("qtdb/1.0.0", rf"{_NAME}\.(hea|dat|atr|man|q[12]c)"),
    "ludb": Database("ludb/1.0.1", rf"(data/)?{_NAME}\.(hea|dat|i{{1,3}}|av[rlf]|v[1-6])"),
    "cpsc2021": Database("cpsc2021/1.0.0", rf"(Training_set_I+/)?{_RECORD_FILE}"),
    "challenge2015": Database("challenge-2015/1.0.0/training", rf"{_NAME}\.(hea|mat)|ALARMS", "SHA256SUMS"),
    "challenge2017": Database(
        "challenge-2017/1.0.0",
        pinned={
            "training2017.zip": "25fdbab36bb6724b66a4d2c26ff89f6b9d6ff87e6aed714d24cf5bf071cd1255",
            "REFERENCE-v3.csv": "ae517e474b0bc89a7517ad876b5b4dadc6c94f680d0665c04746db9432df855b",
        },
        renamed={"REFERENCE-v3.csv": "REFERENCE.csv"},  # it supersedes the labels in the archive
    ),
    "chapman": Database(
        "ecg-arrhythmia/1.0.0", rf"WFDBRecords/\d+/\d+/{_NAME}\.(hea|mat)|ConditionNames_SNOMED-CT\.csv"
    ),
    # The same ECGs are there at 500 Hz too, five times the size.
    "ptbxl": Database(
        "ptb-xl/1.0.3", rf"records100/\d+/{_NAME}\.(hea|dat)|(ptbxl_database|scp_statements)\.csv"
    ),
    "mimic_perform_af": Database(
        "6807403/files",
        pinned={  # Zenodo gives MD5
            "mimic_perform_af_wfdb.zip": "4bafa5bbb74848e9a9f32028df7e26b1",
            "mimic_perform_non_af_wfdb.zip": "a80b8869dbd921a40ad445c1bc090e27",
        },
        on_zenodo=True,
    ),
}
_PACKED = rf"({_NAME}/)*({_NAME}\.(hea|mat|dat)|LICENSE(\.txt)?)"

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

    `into` is the folder to hold that folder, and `url` a mirror of the publisher's tree of files.
    """
    source = database(name)
    publisher = ZENODO if source.on_zenodo else PHYSIONET
    base = f"{_checked_url(publisher if url is None else url)}/{source.location}"
    folder = into / name if into else database_folder(name)
    marker = folder / ".ecgate-fetch"
    if into and folder.is_dir() and any(folder.iterdir()) and not marker.exists():
        raise InputError(f"{folder}: holds files that were not fetched by ecgate; choose another --out")
    files.make_folder(folder)
    marker.touch()
    stop = threading.Event()
    with FileLock(folder / ".lock"):
        listed = source.pinned or _listing(folder, source, base, stop)
        _fetch_all(source, base, folder, listed, stop, progress or (lambda *_: None))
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


def _listing(folder: Path, source: Database, base: str, stop: threading.Event) -> dict[str, str]:
    """Checksums by listed path."""
    url, path = f"{base}/{source.listing}", folder / source.listing
    download(url, path, None, stop, lambda _: None)
    rows = re.findall(r"(?m)^([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+?)\r?$", path.read_text("ascii", "replace"))
    listed = {
        name: checksum.lower() for checksum, name in rows if re.fullmatch(source.wanted, name, re.ASCII)
    }
    if not listed:
        raise FlowError(f"{url}: lists none of the database's files; check --url")
    listed |= {name: checksum.lower() for checksum, name in rows if name == "LICENSE.txt"}
    if len({Path(name).name.lower() for name in listed}) < len(listed):
        raise FlowError(f"{url}: lists two files of one name; check --url")
    return listed


def _fetch_all(
    source: Database,
    base: str,
    folder: Path,
    listed: dict[str, str],
    stop: threading.Event,
    progress: Progress,
) -> None:
    done = received = 0
    lock = threading.Lock()

    def advance(count: int, finished: int = 0) -> None:
        nonlocal done, received
        with lock:
            done, received = done + finished, received + count
            progress(done, len(listed), received)

    def fetch_one(path: str) -> None:
        target = folder / source.renamed.get(path, Path(path).name)
        if not (target.is_file() and matches(target, listed[path])):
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
