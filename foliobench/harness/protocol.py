"""The messages between the harness and a worker process."""

from dataclasses import dataclass, field
from typing import Any

from foliobench.harness.recipes import Json
from foliobench.problems.instance import Instance
from foliobench.problems.result import Result

# A worker reports each of these as it ends, so that each has a deadline of its own.
IMPORTED, WARM = "imported", "warm"


def grace(time_limit: float) -> float:
    """How far past its limit an answer may come, so that a search can use all its time."""
    return 1.0 + 0.1 * time_limit


@dataclass(frozen=True)
class Request:
    """One call. The market travels apart, once, and `state` is the rest of the instance."""

    problem: type[Instance]
    state: Json
    method: str
    file: str | None
    options: Json
    seed: int
    time_limit: float
    warm_up: Instance | None
    once: bool


@dataclass(frozen=True)
class Answer:
    result: Result
    seconds: list[float]
    trace: tuple[tuple[float, float], ...] = ()  # of the call of median time
    study: Json = field(default_factory=dict)


@dataclass(frozen=True)
class Failure:
    outcome: str
    cause: str


def without_market(instance: Instance) -> dict[str, Any]:
    return {name: value for name, value in vars(instance).items() if name != "market"}
