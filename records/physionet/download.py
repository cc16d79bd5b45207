"""One checked download that carries on where an earlier one stopped."""

import hashlib
import http.client
import os
import threading
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path

from ...common import files
from ...common.errors import FlowError

ATTEMPTS = 4
TIMEOUT_S = 30
PAUSE_S = 0.5  # before the second attempt; it doubles
MAX_BYTES = 2 << 30  # the largest file in these databases has about 100 MB
_NETWORK_ERRORS = (urllib.error.URLError, http.client.HTTPException, ConnectionError, TimeoutError)


def matches(path: Path, checksum: str) -> bool:
    """`checksum` is a SHA-256 or, if shorter, an MD5."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256" if len(checksum) == 64 else "md5").hexdigest() == checksum


def download(
    url: str, target: Path, checksum: str | None, stop: threading.Event, on_bytes: Callable[[int], None]
) -> None:
    """Makes `target` appear, whole and with this checksum. What arrives waits beside it in a hidden file."""
    partial = files.make_folder(target.parent) / f".{target.name}.part"
    cause: object = "interrupted"
    for attempt in range(ATTEMPTS):
        if stop.wait(PAUSE_S * 2 ** (attempt - 1) if attempt else 0):
            break
        if checksum is None:
            partial.unlink(missing_ok=True)  # nothing could show that the two parts belong together
        try:
            _append(url, partial, stop, on_bytes)
        except urllib.error.HTTPError as error:
            cause = f"the server answered {error.code} {error.reason}"
            if error.code < 500 and error.code not in (408, 429):
                raise FlowError(f"{url}: {cause}; check --url") from None
        except _NETWORK_ERRORS as error:
            cause = getattr(error, "reason", error)
        else:
            if checksum is None or matches(partial, checksum):
                os.replace(partial, target)
                return
            partial.unlink()
            cause = "it does not match its checksum"
    raise FlowError(f"{url}: {cause}; run the command again to carry on")


def _append(url: str, partial: Path, stop: threading.Event, on_bytes: Callable[[int], None]) -> None:
    held = partial.stat().st_size if partial.exists() else 0
    headers = {"User-Agent": "ecgate"} | ({"Range": f"bytes={held}-"} if held else {})
    try:
        response = urllib.request.urlopen(urllib.request.Request(url, headers=headers), timeout=TIMEOUT_S)
    except urllib.error.HTTPError as error:
        if error.code == 416 and held:  # nothing is left to send
            return
        raise
    with response, partial.open("ab" if response.status == 206 else "wb") as file:
        while block := response.read1(1 << 16):
            file.write(block)
            file.flush()
            on_bytes(len(block))
            if file.tell() > MAX_BYTES:
                file.truncate(0)
                raise FlowError(
                    f"{url}: larger than {MAX_BYTES >> 30} GiB, which no listed file is; check --url"
                )
            if stop.is_set():
                raise ConnectionError("interrupted")
        if response.length:
            raise ConnectionError("the connection broke off")
