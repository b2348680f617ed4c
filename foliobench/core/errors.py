"""Errors, sorted by what the user can do about them."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any


class FoliobenchError(Exception):
    """The base of every error that foliobench raises on purpose."""


class InputError(FoliobenchError, ValueError):
    """A value, a name or a file is malformed. The message says which, so correct that."""


class InfeasibleError(FoliobenchError):
    """No portfolio meets the requirements, so relax one. The message says what is reachable."""


class NoSolutionError(FoliobenchError):
    """A method stopped with no portfolio and no proof: give it more time, or try another.

    A benchmark run stores `details`, as it does a result's.
    """

    def __init__(self, message: str = "", details: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.details = dict(details or {})


class DataError(FoliobenchError):
    """A data set cannot be had: fetch it, or point FOLIOBENCH_DATA at a copy."""


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`."""
    choices = sorted(set(known))
    close = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"There is no {what} {name!r}.{hint} Choose from: {', '.join(choices)}.")
