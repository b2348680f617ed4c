"""One QP for each λ, each started from the last: the solver behind all the paper's methods."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import foliobench as fb
from reference_impls.backends.highs_qp import Highs
from reference_impls.backends.model import Solution, portfolio_polytope, risk_scale
from reference_impls.moments import greatest_return, typical


def sweep(
    cov: Any, mean: fb.Array, upper: fb.Array, aversions: fb.Array, deadline: float
) -> Solution:
    """The portfolios, one a row, for a dense or a sparse covariance."""
    # A covariance of mere round-off must not blow the costs up.
    scale = max(risk_scale(cov.diagonal()), 1e-6 * typical(mean) / (aversions.max() or 1.0))
    model = replace(portfolio_polytope(mean, None, upper), P=cov / scale)
    solver = Highs(model, max(deadline - time.perf_counter(), 1e-3))

    def solve_one(aversion: float) -> Solution:
        solver.set_costs(mean / (-2 * aversion * scale))  # only the costs change with λ
        return solver.solve()

    return each_aversion(solve_one, mean, upper, aversions, deadline)


def each_aversion(
    solve_one: Callable[[float], Solution],
    mean: fb.Array,
    upper: fb.Array,
    aversions: fb.Array,
    deadline: float,
) -> Solution:
    """Solve in rising order of λ, so that a warm start is near. At λ = 0 sorting suffices."""
    weights, iterations, optimal = np.empty((len(aversions), len(mean))), 0, True
    for done, row in enumerate(np.argsort(aversions)):
        if time.perf_counter() > deadline:
            raise fb.NoSolutionError(f"Time ran out after {done} of {len(aversions)} portfolios.")
        if aversions[row] == 0:
            weights[row] = greatest_return(mean, upper)
            continue
        found = solve_one(aversions[row])
        weights[row], iterations = found.x, iterations + found.iterations
        optimal &= found.optimal
    return Solution(weights, iterations, optimal)
