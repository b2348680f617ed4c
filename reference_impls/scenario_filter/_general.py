"""The convex problem over some of the rows, in a general solver."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import foliobench as fb
from reference_impls.backends import highs_qp
from reference_impls.backends.model import Model, Solution, portfolio_polytope, risk_scale

Solver = Callable[[Model], Solution]


def _highs(model: Model) -> Solution:
    return highs_qp.solve(model, np.inf)


def history(instance: fb.ScenarioFilter) -> fb.Array:
    assert instance.market.returns is not None
    return instance.market.returns


def least_risk(
    instance: fb.ScenarioFilter, mean: fb.Array, cov: fb.Array, solve: Solver = _highs
) -> fb.Array | None:
    """The weights of the least x'·cov·x with the instance's return, if that can be met."""
    target = instance.min_return
    if target is not None:
        slack = 1e-12 * abs(target)
        if target > mean.max() + slack or (instance.exact_return and target < mean.min() - slack):
            return None
    model = portfolio_polytope(mean, target, instance.upper)
    if not instance.exact_return:
        model = replace(model, row_upper=np.array([1.0, np.inf])[: len(model.A)])
    scale = max(risk_scale(cov.diagonal()), 1e-20 * float(mean @ mean))
    return solve(replace(model, P=cov / scale)).x


def without_rows(
    instance: fb.ScenarioFilter, dropped: list[int], solve: Solver = _highs
) -> tuple[float, fb.Array]:
    """The paper's problem R-MVO: the least variance over the other rows, or infinity."""
    kept = np.delete(history(instance), dropped, axis=0)
    mean = kept.mean(axis=0)
    centred = kept - mean
    weights = least_risk(instance, mean, centred.T @ centred / len(kept), solve)
    return (np.inf, mean) if weights is None else (float((kept @ weights).var()), weights)


def drops_nothing(instance: fb.ScenarioFilter) -> str | None:
    return "drops no rows" if instance.drop else None


def with_correlation(
    instance: fb.ScenarioFilter, change: Callable[[fb.Array], fb.Array]
) -> fb.Result:
    """Markowitz's problem with a changed correlation matrix."""
    cov = instance.market.cov
    deviations = np.sqrt(cov.diagonal())
    scales = np.outer(deviations, deviations)
    correlation = np.divide(cov, scales, out=np.eye(len(cov)), where=scales > 0)
    weights = least_risk(instance, instance.market.mean, change(correlation) * scales)
    return fb.Result(weights, dropped=())
