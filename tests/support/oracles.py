"""Expected values that owe nothing to the project's methods or checkers."""

import itertools

import cvxpy as cp
import numpy as np


def least_quadratic(table, linear=0.0, lower=0.0, upper=1.0, mean=None, target=None, floor=False):
    """min x'Σx + linear'x by Clarabel through cvxpy: (objective, weights), or (inf, None)."""
    n = table.shape[1]
    factor = (table - table.mean(axis=0)) / np.sqrt(len(table) - 1)
    linear = np.broadcast_to(linear, n)
    scale = max((factor**2).sum() / n, np.abs(linear).max(), 1e-12 * (table**2).max()) or 1.0
    x = cp.Variable(n)
    constraints = [cp.sum(x) == 1, x >= lower, x <= upper]
    if target is not None:
        excess = (table.mean(axis=0) if mean is None else mean) - target
        if np.abs(excess).max() > 1e-12 * abs(target):
            row = excess / np.abs(excess).mean() @ x
            constraints.append(row >= 0 if floor else row == 0)
    objective = cp.sum_squares(factor / np.sqrt(scale) @ x) + linear / scale @ x
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return (np.inf, None) if x.value is None else (problem.value * scale, x.value)


def least_by_faces(cov, mean, target, lower, upper, slack=False):
    """The same problem by brute force: each asset is free or on a bound. Returns the variance.

    With `slack` the return is not imposed, but must turn out to be at least the target.
    """
    n, best = len(cov), np.inf
    size = cov.diagonal().mean() or 1.0
    rows, sides = np.ones((1, n)), np.ones(1)
    if not slack and target is not None and np.abs(mean - target).max() > 1e-12 * abs(target):
        rows, sides = np.vstack([rows, (mean - target) / np.abs(mean - target).max()]), np.eye(2)[0]
    choices = [[np.nan, lower, *([cap] if cap < 1 else [])] for cap in upper]
    # With no minimum, a weight of zero belongs to a smaller support.
    for fixed in itertools.product(*([c for c in each if c != 0] for each in choices)):
        x = np.array(fixed)
        free = np.isnan(x)
        x[free] = 0.0
        a, k = rows[:, free], free.sum()
        kkt = np.block([[cov[np.ix_(free, free)] / size, a.T], [a, np.zeros((len(rows),) * 2)]])
        right = np.concatenate([-cov[free] @ x / size, sides - rows @ x])
        x[free] = np.linalg.lstsq(kkt, right, rcond=1e-12)[0][:k]
        inside = np.all((x >= lower - 1e-10) & (x <= upper + 1e-10))
        inside &= not slack or target is None or mean @ x >= target
        if inside and np.abs(rows @ x - sides).max() < 1e-10:
            best = min(best, max(0.0, x @ cov @ x))
    return best


def least_by_supports(market, target, most, lower=0.0, upper=1.0, floor=False):
    """The least variance with at most 1, 2, ... `most` assets, over every support."""
    upper, found = np.broadcast_to(upper, market.mean.shape), [np.inf]
    for size in range(1, most + 1):
        supports = map(list, itertools.combinations(range(len(upper)), size))
        values = (
            least_by_faces(market.cov[np.ix_(s, s)], market.mean[s], target, lower, upper[s], slack)
            for s in supports
            for slack in ([False, True] if floor else [False])
        )
        found.append(min(found[-1], min(values, default=np.inf)))
    return found[1:]
