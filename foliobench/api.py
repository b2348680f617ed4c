"""Solving an instance, and judging an answer."""

from collections.abc import Iterable
from typing import Any

from foliobench import registry
from foliobench.problems.arrays import as_count, as_number
from foliobench.problems.errors import InputError, unknown
from foliobench.problems.instance import Instance
from foliobench.problems.result import Result, Verdict


def solve(
    instance: Instance,
    method: str | None = None,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    **options: Any,
) -> Result:
    """Run a method in this process; by default, the track's tuned one.

    `seed` and `time_limit` (seconds; by default the track's) reach the methods that declare them.
    Other keywords are the method's own options.
    """
    _require_instance(instance)
    chosen = registry.find(instance.track, method or instance.tuned_method)
    if reason := chosen.why_not(instance):
        raise InputError(f"{chosen.name} cannot run: it {reason}.")
    if seed != 0:
        seed = as_count(seed, "seed", 0)
    if time_limit is None:
        time_limit = instance.time_limit
    elif not (type(time_limit) is float and time_limit > 0):
        time_limit = as_seconds(time_limit)
    if options:
        _require_known(options, chosen)
    result = chosen(instance, seed, time_limit, options)
    result.__dict__["_axes"] = instance.axes
    return result


def verify(instance: Instance, result: Result) -> Verdict:
    """Recompute feasibility and objective from the weights, believing nothing else."""
    _require_instance(instance)
    if not isinstance(result, Result):
        raise InputError(f"Expected a Result, not {type(result).__name__}: use Result(weights).")
    return instance.judge(result)


def as_seconds(time_limit: Any) -> float:
    seconds = as_number(time_limit, "The time limit")
    if seconds <= 0:
        raise InputError(f"The time limit must be positive, not {seconds:g}.")
    return seconds


def _require_instance(instance: object) -> None:
    if Instance not in type(instance).__mro__:  # isinstance of an abstract class is slow
        raise InputError(
            f"Expected an instance such as MeanVariance(market), not {type(instance).__name__}."
        )


def _require_known(options: Iterable[str], chosen: registry.Method) -> None:
    if any(p.kind is p.VAR_KEYWORD for p in chosen.parameters.values()):
        return
    for name in options:
        if name not in chosen.parameters:
            raise unknown(f"{chosen.name} option", name, {*chosen.parameters, "seed", "time_limit"})
