"""The one set of compiler options for all kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from foliobench import Array

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}
_INTERNAL = {"_nrt": False, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python may call, and that may allocate."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def routine(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It skips reference counting, which would cost more than most of these functions do.
    """
    return cast(Function, numba.njit(**_OPTIONS, **_INTERNAL)(function))


def inner(function: Function) -> Function:
    """A `routine` on a hot path. Inlining it saves copying the whole state at each call."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS, **_INTERNAL)(function))


def inlined(function: Function) -> Function:
    """For a helper that returns a slice, which an `inner` function cannot."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def read_only(array: Array) -> Array:
    """A view with the same Numba type as a market's arrays, so that nothing compiles twice."""
    view = array.view()
    view.setflags(write=False)
    return view
