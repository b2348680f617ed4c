"""The linear program of Konno and Yamazaki, in SciPy's HiGHS."""

import numpy as np

import foliobench as fb

from .problem import MeanDeviation


@fb.method("linear-program", solves=MeanDeviation, kind="paper", needs=["scipy"])
def solve(instance: MeanDeviation) -> fb.Result:
    from scipy.optimize import linprog

    # The deviations sum to zero, so twice the mean shortfall s is the mean absolute deviation.
    deviations, limits = instance.deviations / instance.gap_floor / 100, instance.constraints
    periods, assets = deviations.shape
    scale = np.abs(limits.rows).mean(axis=1) + 1e-300
    found = linprog(
        np.r_[np.zeros(assets), np.ones(periods)],
        A_ub=np.c_[-deviations, -np.eye(periods)],
        b_ub=np.zeros(periods),
        A_eq=np.c_[limits.rows / scale[:, None], np.zeros((len(scale), periods))],
        b_eq=limits.low / scale,
        bounds=[*zip(limits.lower, limits.upper, strict=True), *[(0, None)] * periods],
    )
    if not found.success:
        raise fb.NoSolutionError(found.message)
    return fb.Result(found.x[:assets], "optimal", found.nit)
