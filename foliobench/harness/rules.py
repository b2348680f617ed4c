"""Parameters that a suite gives as a rule, turned into the literals that a recipe holds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from foliobench.api import solve, verify
from foliobench.data.benchmarks import fitted_limits
from foliobench.grids import risk_aversion_grid
from foliobench.harness.recipes import Json
from foliobench.problems.arrays import Array, as_count, as_number
from foliobench.problems.cardinality import Cardinality
from foliobench.problems.errors import InputError
from foliobench.problems.market import Market
from foliobench.problems.mean_variance import MeanVariance


def _literal(value: Any) -> float:
    """Few enough digits that every BLAS arrives at the same recipe."""
    return float(f"{value:.8g}")


def _target_quantile(quantile: float, market: Market, others: Json) -> Json:
    if not isinstance(quantile, int | float) or not 0 <= quantile <= 1:
        raise InputError(f"target_quantile must lie between 0 and 1, not {quantile!r}.")
    return {"target_return": _literal(np.quantile(market.mean, quantile))}


def _grid(points: int, market: Market, others: Json) -> Json:
    return {"risk_aversions": risk_aversion_grid(points).tolist()}


def _index_return(share: float, market: Market, others: Json) -> Json:
    """That multiple of the index's mean return; with no index, of the assets' average."""
    mean = market.mean.mean() if market.index is None else market.index.mean()
    return {"min_return": _literal(as_number(share, "index_return") * mean)}


def _markowitz(market: Market, target: float | None) -> tuple[float, float]:
    """The return and the variance of the least risky portfolio."""
    instance = MeanVariance(market, target)
    result = solve(instance)
    return float(market.mean @ result.weights), verify(instance, result).objective


def _beta(step: int, market: Market, others: Json) -> Json:
    """One of `beta_count` even steps from the minimum-variance return to `beta_max`."""
    count = as_count(others.pop("beta_count", None), "beta_count", 2)
    high = as_number(others.pop("beta_max", market.mean.max()), "beta_max")
    low, _ = _markowitz(market, None)
    target = _literal(low + (high - low) * as_count(step, "beta", 0) / (count - 1))
    return {"target_return": min(target, float(market.mean.max())) if step < count else target}


def _alpha(step: int, market: Market, others: Json) -> Json:
    """Step 1 to 4 from the least variance to that of the best portfolio of 10 assets."""
    target = others.get("target_return")
    _, low = _markowitz(market, target)
    limited = Cardinality(market, target, 10)
    if verify(limited, solve(MeanVariance(market, target))).feasible or step == 0:
        raise InputError("α is α_min here: one portfolio is feasible, which ranks nothing.")
    limited = Cardinality(market, target, 10, min_weight=0.01)
    high = verify(limited, solve(limited)).objective
    # The margin keeps that portfolio feasible at the last step, whatever the rounding.
    limit = low + (high - low) * as_count(step, "alpha", 1) / 4
    return {"max_variance": _literal(limit * (1 + 1e-6))}


def _previous_largest(count: int, market: Market, others: Json) -> Json:
    """A portfolio to start from: the benchmark's largest assets, in its proportions."""
    weights = _benchmark(market)
    cut = np.sort(weights)[-as_count(count, "previous_largest", 1) :][0]
    weights = np.where(weights >= cut, weights, 0.0)
    return {"previous": (np.floor(1e8 * weights / weights.sum()) / 1e8).tolist()}


def _fitted_limits(wanted: bool, market: Market, others: Json) -> Json:
    return {**fitted_limits(_benchmark(market)), **others} if wanted else {}


def _benchmark(market: Market) -> Array:
    if market.features is None or "benchmark" not in market.features:
        raise InputError("This market has no benchmark.")
    return market.features["benchmark"].to_numpy(np.float64)


# In the order in which they apply. A rule takes the settings that only it reads out of the others.
RULES: dict[str, Callable[[Any, Market, Json], Json]] = {
    "target_quantile": _target_quantile,
    "grid": _grid,
    "index_return": _index_return,
    "beta": _beta,
    "alpha": _alpha,
    "previous_largest": _previous_largest,
    "fitted_limits": _fitted_limits,
}


def resolve(settings: Json, market: Market) -> Json:
    parameters = {key: value for key, value in settings.items() if key not in RULES}
    for key, rule in RULES.items():
        if key in settings:
            parameters.update(rule(settings[key], market, parameters))
    return parameters
