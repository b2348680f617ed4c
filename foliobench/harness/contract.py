"""What every method must do, tried on small instances and the hard cases."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from foliobench.api import solve
from foliobench.harness import hard_instances, recipes, rows, suites
from foliobench.harness.protocol import Answer, Call, Failure
from foliobench.harness.worker import Worker
from foliobench.problems.errors import NoSolutionError
from foliobench.problems.instance import Instance
from foliobench.problems.result import Result, relative_gap
from foliobench.problems.tolerances import EXACT
from foliobench.registry import Method

PASSED, SKIPPED, GAVE_UP = "passed", "does not apply", "gave no portfolio"

_FAULTS = {
    rows.LATE: "a hang",
    rows.CRASHED: "a crash",
    rows.ERROR: "an error",
    rows.MEMORY: "too much memory",
}


@dataclass(frozen=True)
class Trial:
    case: str
    outcome: str  # one of the three above, or the kind of fault
    detail: str = ""

    @property
    def faulty(self) -> bool:
        return self.outcome not in (PASSED, SKIPPED, GAVE_UP)


def instances(track: str) -> Iterator[tuple[str, Instance]]:
    for case in suites.load_suite("tiny").select([track]).cases:
        yield case.name, recipes.build(case.recipe())
    yield from hard_instances.of_track(track)


def trials(method: Method, worker: Worker, time_limit: float) -> list[Trial]:
    """They end at the first hang or crash, since each costs a worker."""
    call, found = Call.of(method, method.tiny, 0, time_limit, suites.tiny_instance(method)), []
    for name, instance in instances(method.track):
        found.append(Trial(name, *_try(method, worker, replace(call, once=True), instance)))
        if found[-1].outcome in (_FAULTS[rows.LATE], _FAULTS[rows.CRASHED]):
            break
    if all(trial.outcome in (SKIPPED, GAVE_UP) for trial in found):
        found.append(Trial("every case", "no portfolio at all", "Nothing could be checked."))
    return found


def _try(method: Method, worker: Worker, call: Call, instance: Instance) -> tuple[str, str]:
    try:
        if reason := method.why_not(instance):
            return SKIPPED, f"It {reason}."
    except Exception as error:
        return _FAULTS[rows.ERROR], f"`applies` raised {type(error).__name__}: {error}"
    first = worker.call(call, instance)
    if isinstance(first, Failure):
        return _FAULTS.get(first.outcome, GAVE_UP), first.cause
    if found := _wrong(method, instance, first.result):
        return found
    if first.seconds[0] > 0.8 * call.time_limit:
        return PASSED, ""  # a search that the clock stopped need not repeat itself
    second = worker.call(call, instance)
    if not isinstance(second, Answer):
        return _FAULTS.get(second.outcome, "different answers for one seed"), second.cause
    if first.result.weights.shape != second.result.weights.shape or not np.allclose(
        first.result.weights, second.result.weights, rtol=0, atol=1e-9
    ):
        return "different answers for one seed", (
            "Two calls gave different weights. Declare `seed`, draw every random number from it, "
            "and keep nothing between calls."
        )
    return PASSED, ""


def _wrong(method: Method, instance: Instance, result: Result) -> tuple[str, str] | None:
    verdict = instance.judge(result)
    for violation in verdict.violations:
        if violation.constraint not in method.relaxes:
            shape = violation.constraint == "shape"
            return "a wrong shape" if shape else "an infeasible answer", str(violation)
    if result.status != "optimal" and result.bound is None:
        return None
    try:
        reference = instance.judge(solve(instance))
    except NoSolutionError:
        return None
    best, floor = reference.objective, instance.gap_floor
    known = f"{instance.tuned_method} reaches {best:.8g}"
    gap = relative_gap(verdict.objective, best, floor)
    if verdict.parts and reference.parts:
        sides = verdict.parts.objectives, reference.parts.objectives, reference.parts.gap_floors
        gap = max(map(relative_gap, *sides))
    if result.status == "optimal" and gap > EXACT:
        return "a false claim of optimality", (
            f'The status is "optimal" at {verdict.objective:.8g}, but {known}.'
        )
    if result.bound is not None and relative_gap(result.bound, best, floor) > EXACT:
        return "a false lower bound", f"It claims the bound {result.bound:.8g}, but {known}."
    return None
