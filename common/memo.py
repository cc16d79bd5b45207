"""Keeping the results of slow work that depends on nothing but its inputs."""

import functools
import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, TypeVar, cast

from .files import cache_folder, write

F = TypeVar("F", bound=Callable[..., Any])


@functools.cache
def _version(package: str) -> str | None:
    with suppress(PackageNotFoundError):
        return version(package)


def digest(paths: Sequence[Path]) -> str:
    """Of the contents of these files, and of all that are in these folders, but for bytecode."""
    files = [each for path in paths for each in [path, *sorted(path.rglob("*"))] if each.is_file()]
    contents = (each.read_bytes() for each in files if "__pycache__" not in each.parts)
    return hashlib.sha256(b"\0".join(contents)).hexdigest()


def remembered(kind: str, sources: Sequence[Path], packages: Sequence[str] = ()) -> Callable[[F], F]:
    """Caches a function from JSON values to a JSON value, until its `sources` or `packages` change."""

    code = digest(sources)  # now, while the files are those that were imported

    def decorate(function: F) -> F:
        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            inputs = json.dumps([code, [*map(_version, packages)], arguments])
            key = hashlib.sha256(inputs.encode()).hexdigest()
            path = cache_folder(kind) / f"{key[:32]}.json"
            with suppress(FileNotFoundError, ValueError):
                return json.loads(path.read_bytes())
            write(path, text := json.dumps(function(*arguments)))
            return json.loads(text)

        return cast(F, call)

    return decorate
