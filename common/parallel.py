"""Spreading independent work over processes or a Dask cluster."""

import gc
import logging
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from logging.handlers import BufferingHandler
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

from .errors import InputError

T = TypeVar("T")
R = TypeVar("R")


def spread(
    function: Callable[[T], R], items: Iterable[T], *, jobs: int = 1, scheduler: str | None = None
) -> Iterator[R]:
    """`map(function, items)`, in order. Dask workers must see the same files under the same paths."""
    if scheduler is not None:
        with _client(scheduler) as client:
            # A worker has a working folder of its own.
            placed = [item.absolute() if isinstance(item, Path) else item for item in items]
            futures = client.map(partial(_logged, function), placed, pure=False)
            yield from map(_replayed, (future.result() for future in futures))
    elif jobs == 1:
        yield from map(function, items)
    else:
        import joblib

        calls = (joblib.delayed(_logged)(function, item) for item in items)
        results: Any = joblib.Parallel(jobs, return_as="generator")(calls)
        yield from map(_replayed, results)


class Aside:
    """Another process, which makes calls one after another while this one goes on."""

    def __init__(self) -> None:
        self._pool = ProcessPoolExecutor(1, get_context("spawn"), gc.set_threshold, gc.get_threshold())

    def start(self, function: Callable[[T], R], item: T) -> Callable[[], R]:
        """Gives what waits for the result."""
        future = self._pool.submit(_logged, function, item)
        return cache(lambda: _replayed(future.result()))

    def close(self) -> None:
        """Drops the calls that have not begun."""
        self._pool.shutdown(cancel_futures=True)


def _logged(function: Callable[[Any], R], item: object) -> tuple[R, list[tuple[int, str]]]:
    """Runs in a worker, and brings back what was logged there, which the user would otherwise never see."""
    log, kept, thread = logging.getLogger("ecgate"), BufferingHandler(sys.maxsize), threading.get_ident()
    kept.addFilter(lambda record: record.thread == thread)
    log.setLevel(logging.INFO)
    log.addHandler(kept)
    try:
        return function(item), [(record.levelno, record.getMessage()) for record in kept.buffer]
    finally:
        log.removeHandler(kept)


def _replayed(outcome: tuple[R, list[tuple[int, str]]]) -> R:
    result, messages = outcome
    for level, message in messages:
        logging.getLogger("ecgate").log(level, message)
    return result


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; install it with: pip install "dask[distributed]"') from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers ({error}); check --scheduler") from None
