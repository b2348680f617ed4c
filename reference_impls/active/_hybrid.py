"""The paper's Figure 8: searches run side by side; the better half goes on and the rest restart."""

import math
import time
from collections.abc import Callable
from functools import partial
from itertools import count, islice
from typing import Any

import numpy as np

import foliobench as fb
from reference_impls.active._mandate import Mandate
from reference_impls.active._steps import Walk, bisect, exchange
from reference_impls.progress import Progress

# Step 1: from the mandate, a seed, the best objective so far and a deadline, to a set of assets.
Propose = Callable[[Mandate, int, float, float], fb.Indices]

IDLE_SECONDS = 600  # the processes are kept, so that only the first call pays for their imports


def search(
    instance: fb.Active,
    propose: Propose,
    seed: int,
    time_limit: float,
    cores: int,
    searches: int,
    exchanges: int,
    rounds: int | None,
    retry: bool = False,
) -> fb.Result:
    import loky

    progress, started = Progress(time_limit), time.monotonic()
    deadline, random = started + time_limit, np.random.default_rng(seed)
    spread = loky.get_reusable_executor(cores, timeout=IDLE_SECONDS).map if cores > 1 else map
    kept: list[Walk] = []
    first_values: list[float] = []
    for _ in islice(count(), rounds):
        best = instance.min_tracking_error**2 if progress.weights is None else progress.value
        seeds = random.integers(2**31, size=searches - len(kept)).tolist()
        work = partial(_advance, instance, propose, best, exchanges, deadline, retry)
        walks: list[Any] = list(spread(work, [*seeds, *kept]))
        first_values += [walk.value for walk in walks[: len(seeds)] if walk]
        walks = sorted(filter(None, walks), key=lambda walk: walk.found_at)
        for walk in walks:
            progress.iterations, walk.solves = progress.iterations + walk.solves, 0
            if walk.best is not None:
                progress.offer(walk.value, walk.best, at=walk.found_at - started)
        feasible = [walk for walk in walks if walk.best is not None]
        kept = sorted(feasible, key=lambda walk: walk.value)[: searches // 2]
        if not progress.left:
            break
    values = [value for value in first_values if value < math.inf]
    details = {"sets": len(first_values), "feasible_sets": len(values), "first_values": values}
    if progress.weights is None:
        message = f"Step 2 found no feasible portfolio on any of {len(first_values)} sets."
        raise fb.NoSolutionError(message, details)
    return progress.result(False, None, **details)


def _advance(
    instance: fb.Active,
    propose: Propose,
    best: float,
    exchanges: int,
    deadline: float,
    retry: bool,
    task: Walk | int,
) -> Walk | None:
    """Steps 1 and 2 from a seed, or step 3 on a walk. None if time ran out within step 1."""
    from threadpoolctl import threadpool_limits

    mandate = Mandate(instance)
    with threadpool_limits(1):
        if isinstance(task, Walk):
            for _ in range(exchanges):
                if time.monotonic() > deadline or not exchange(mandate, task):
                    break
                bisect(mandate, task)
            return task
        assets = propose(mandate, task, best, deadline)
        if time.monotonic() > deadline:
            return None
        walk = Walk(np.union1d(assets[mandate.eligible[assets]], np.flatnonzero(mandate.forced)))
        walk.retry = retry
        bisect(mandate, walk)
        return walk
