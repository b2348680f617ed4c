"""The same weight for every asset: what any optimiser must beat."""

import math

import numpy as np

import foliobench as fb


def _is_feasible(instance: fb.MeanVariance) -> str | None:
    if instance.upper.min() * len(instance.upper) < 1 - 1e-12:
        return "would break a cap"
    target = instance.target_return
    if target is not None and not math.isclose(instance.market.mean.mean(), target, rel_tol=1e-9):
        return "would miss the target return"
    return None


@fb.method("equal-weight", solves=fb.MeanVariance, kind="baseline", applies=_is_feasible)
def solve(instance: fb.MeanVariance) -> fb.Result:
    n = len(instance.upper)
    return fb.Result(np.full(n, 1 / n))
