"""Compiling the methods ahead of their first use."""

from collections.abc import Iterator
from contextlib import suppress

from foliobench.api import solve
from foliobench.core import registry
from foliobench.core.errors import NoSolutionError
from foliobench.core.registry import Method
from foliobench.suites.warm_ups import warm_up_instance

SECONDS = 5.0  # for each warm-up, apart from its compiling


def compiled_methods(track: str | None = None) -> Iterator[Method]:
    """Solve the warm-ups of each method that uses Numba, and yield it once that is done."""
    for method in registry.methods(track):
        if "numba" not in method.needs or method.missing:
            continue
        for instance in (warm_up_instance(method), *(method.warm_ups() if method.warm_ups else ())):
            if instance is not None and not method.why_not(instance):
                with suppress(NoSolutionError):
                    solve(instance, method.name, time_limit=SECONDS, **method.tiny)
        yield method
