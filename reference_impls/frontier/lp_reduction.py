"""Reduction by LP, section 2.2: keep the assets held on the mean-absolute-deviation frontier.

One pass of the parametric simplex method finds that frontier for every γ.

Departure: the first vertex, of the greatest return, is written down instead of solved for.
"""

import time

import numpy as np

import foliobench as fb
from reference_impls import citations
from reference_impls.frontier._parametric_simplex import TOLERANCE, vertices
from reference_impls.frontier._reduction import solve_reduced
from reference_impls.moments import needs_covariance, needs_history


def applies(instance: fb.Frontier) -> str | None:
    return needs_history(instance) or needs_covariance(instance)


@fb.method(
    "lp-reduction",
    solves=fb.Frontier,
    kind="paper",
    citation=citations.BUHLER_BENSON,
    applies=applies,
)
def solve(instance: fb.Frontier, time_limit: float) -> fb.Result:
    return solve_reduced(instance, predict, time_limit)


def predict(instance: fb.Frontier, deadline: float) -> fb.Array:
    held = np.zeros(len(instance.upper))
    for gamma, weights in vertices(instance.market, instance.upper):
        held[weights > TOLERANCE] = 1.0
        if time.perf_counter() > deadline:
            raise fb.NoSolutionError(f"Time ran out on the LP's path, at γ = {gamma:.3g}.")
    return held
