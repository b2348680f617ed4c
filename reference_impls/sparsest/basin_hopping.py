"""Monotonic basin hopping around FW1-RD, section 4, for 500 local searches or until the time limit.

A perturbation swaps min(20, half the holdings) weights with assets not held, and a run ends after
10 of them without gain.

Departures: those of `multistart`, whose random starts it shares.
"""

import numpy as np

import foliobench as fb
from reference_impls import citations
from reference_impls.moments import needs_covariance
from reference_impls.sparsest._concave import Concave

MOST_SWAPS = 20
GAIN = 1e-6  # a smaller change of the surrogate is the solver's round-off


@fb.method(
    "basin-hopping",
    solves=fb.Sparsest,
    kind="paper",
    roles=["proposal"],
    citation=citations.DI_LORENZO,
    needs=["numba"],
    applies=needs_covariance,
    tiny={"searches": 5},
)
def solve(
    instance: fb.Sparsest,
    seed: int,
    time_limit: float,
    searches: int = 500,
    tries: int = 10,
    surrogate: str = "log",
) -> fb.Result:
    problem, random = Concave(instance, surrogate, time_limit), np.random.default_rng(seed)

    def may_search() -> bool:
        return problem.searches < searches and problem.progress.left > 0

    while may_search():  # (2)
        value, x = problem.local_search(problem.random_start(random))  # (3), (4)
        failures = 0
        while failures < tries and may_search():  # (6)
            new_value, y = problem.local_search(_perturb(x, random))  # (7), (8)
            if new_value < value - GAIN:  # (9)
                value, x, failures = new_value, y, 0
            else:
                failures += 1
    return problem.result()


def _perturb(x: fb.Array, random: np.random.Generator) -> fb.Array:
    held, others = np.flatnonzero(x), np.flatnonzero(x == 0)
    count = min(MOST_SWAPS, max(1, len(held) // 2), len(others))
    leaving, entering = (random.choice(group, count, replace=False) for group in (held, others))
    y = x.copy()
    y[entering], y[leaving] = x[leaving], 0.0
    return y
