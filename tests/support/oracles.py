"""Expected values that owe nothing to the project's methods or checkers."""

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
