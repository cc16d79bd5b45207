"""How a case is declared, and how it fails."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from ....common.errors import FlowError


class Mismatch(FlowError):
    """The device has not done what its model or its manual says."""


@dataclass(frozen=True)
class Case:
    function: Callable[..., None]
    arguments: tuple[Any, ...]
    name: str

    def __call__(self) -> str:
        """What went wrong, or nothing."""
        try:
            self.function(*self.arguments)
        except FlowError as error:
            return f"case '{self.name}': {error}"
        return ""


def case(**rows: tuple[Any, ...]) -> Callable[[Callable[..., None]], list[Case]]:
    """Turns a function into its cases: one for each named row of arguments, or one without any."""

    def listed(function: Callable[..., None]) -> list[Case]:
        name = function.__name__.replace("_", " ")
        named = {f"{name}: {row.replace('_', ' ')}": arguments for row, arguments in rows.items()}
        return [Case(function, arguments, name) for name, arguments in (named or {name: ()}).items()]

    return listed


def cases_in(module: object) -> list[Case]:
    lists = (value for _, value in inspect.getmembers(module) if isinstance(value, list))
    return [each for value in lists for each in value if isinstance(each, Case)]


def equal(what: str, given: Any, wanted: Any) -> None:
    """Lists and arrays are named at their first difference."""
    if isinstance(given, list | np.ndarray):
        for at, pair in enumerate(zip_longest(given, wanted, fillvalue="nothing")):
            equal(f"{what}, number {at}", *pair)
    elif given != wanted:
        raise Mismatch(f"{what}: the device gives {given}, not {wanted}")


def within(what: str, given: float, least: float, most: float) -> None:
    if not least <= given <= most:
        raise Mismatch(f"{what}: the device gives {given:g}, not {least:g} to {most:g}")


def holds(claim: str, condition: object) -> None:
    if not condition:
        raise Mismatch(f"it does not hold that {claim}")
