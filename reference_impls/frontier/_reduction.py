"""Solving on a selection of the assets, equation (6)."""

import time
from collections.abc import Callable

import numpy as np

import foliobench as fb
from reference_impls.backends.model import Solution
from reference_impls.frontier._sweep import sweep

# Gives each asset a score, from the instance and a deadline. Above ½, it is predicted to be held.
Predictor = Callable[[fb.Frontier, float], fb.Array]


def select(scores: fb.Array, upper: fb.Array) -> fb.Indices:
    """The predicted assets, and the next likeliest as far as the caps need to hold the budget."""
    order = np.argsort(-scores, kind="stable")
    needed = int(np.searchsorted(np.cumsum(upper[order]), 1 - 1e-12)) + 1
    return np.sort(order[: max(needed, int((scores > 0.5).sum()))])


def sweep_on(
    instance: fb.Frontier, assets: fb.Indices, aversions: fb.Array, deadline: float
) -> Solution:
    market = instance.market
    cov = market.cov[np.ix_(assets, assets)]
    found = sweep(cov, market.mean[assets], instance.upper[assets], aversions, deadline)
    weights = np.zeros((len(aversions), len(instance.upper)))
    weights[:, assets] = found.x
    return found._replace(x=weights)


def solve_reduced(instance: fb.Frontier, predict: Predictor, time_limit: float) -> fb.Result:
    started = time.perf_counter()
    assets = select(predict(instance, started + time_limit), instance.upper)
    details = {
        "selected": assets,
        "matrix_size": len(assets),
        "training_seconds": time.perf_counter() - started,
    }
    found = sweep_on(instance, assets, instance.risk_aversions, started + time_limit)
    return fb.Result(found.x, "feasible", found.iterations, details=details)
