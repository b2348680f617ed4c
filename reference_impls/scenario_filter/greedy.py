"""The answer of the paper's nested heuristic, on the Numba kernel: drop the best row, K times.

Each trial starts warm, rows of large residual are tried first, and a trial ends as soon as its dual
bound passes the best so far. If no nested choice reaches the return, it drops the rows that suit
the one asset that can reach it best.
"""

import math

import numpy as np

import foliobench as fb
from reference_impls.kernels.scenarios import Scenarios, drop_best_row, new_scenarios, solve_kept
from reference_impls.progress import Progress


@fb.method("greedy", solves=fb.ScenarioFilter, needs=["numba"])
def solve(instance: fb.ScenarioFilter, time_limit: float) -> fb.Result:
    progress = Progress(time_limit)
    rows = search(instance, progress)
    progress.iterations = rows.counts[0]
    return progress.result(optimal=instance.drop <= 1 and not rows.counts[1])


def search(instance: fb.ScenarioFilter, progress: Progress) -> Scenarios:
    returns, target = instance.market.returns, instance.min_return
    assert returns is not None
    rows = new_scenarios(returns, math.nan if target is None else target, instance.exact_return)
    squares = solve_kept(rows)
    for _ in range(instance.drop):
        squares = drop_best_row(rows)
    if rows.kept.sum() != len(returns) - instance.drop or squares == math.inf:
        assert target is not None
        sign = 1.0 if target > instance.market.mean.min() else -1.0
        best = np.sort(sign * returns, axis=0)[instance.drop :].mean(axis=0).argmax()
        rows.kept[:] = 1.0
        rows.kept[np.argsort(sign * returns[:, best])[: instance.drop]] = 0.0
        squares = solve_kept(rows)
    offer(progress, squares, rows.qp.x, rows.kept)
    return rows


def offer(progress: Progress, squares: float, weights: fb.Array, kept: fb.Array) -> None:
    progress.offer(max(0.0, squares) / kept.sum(), weights, np.flatnonzero(kept == 0))
