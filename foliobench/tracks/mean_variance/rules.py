"""Rules by which a suite can set the target return and common limits."""

from collections import Counter

import numpy as np

from foliobench.api import solve, verify
from foliobench.core.arrays import as_count, as_number, as_size
from foliobench.core.errors import InfeasibleError, InputError
from foliobench.core.limit_tables import feature
from foliobench.core.market import Market
from foliobench.core.serial import Json
from foliobench.suites.rules import Rule, literal
from foliobench.tracks.mean_variance.objectives import max_sharpe
from foliobench.tracks.mean_variance.problem import MeanVariance


def _target_quantile(quantile: float, market: Market, others: Json) -> Json:
    if not isinstance(quantile, int | float) or not 0 <= quantile <= 1:
        raise InputError(f"target_quantile must lie between 0 and 1, not {quantile!r}.")
    return {"target_return": literal(np.quantile(market.mean, quantile))}


def least_risk(market: Market, target: float | None) -> tuple[float, float]:
    """The return and the variance of the least risky portfolio."""
    instance = MeanVariance(market, target)
    result = solve(instance)
    return float(market.mean @ result.weights), verify(instance, result).objective


def _beta(step: int, market: Market, others: Json) -> Json:
    """One of `beta_count` even steps from the minimum-variance return to `beta_max`."""
    count = as_count(others.pop("beta_count", None), "beta_count", 2)
    high = as_number(others.pop("beta_max", market.mean.max()), "beta_max")
    low, _ = least_risk(market, None)
    target = literal(low + (high - low) * as_count(step, "beta", 0) / (count - 1))
    return {"target_return": min(target, float(market.mean.max())) if step < count else target}


def _best_sharpe(wanted: bool, market: Market, others: Json) -> Json:
    """The return of the best Sharpe ratio; no target where none is positive, or none greatest."""
    try:
        best = max_sharpe(market).details["return"] if wanted else None
    except (InfeasibleError, InputError):
        best = None
    return {} if best is None else {"target_return": min(literal(best), float(market.mean.max()))}


def _sector_band(band: float, market: Market, others: Json) -> Json:
    """Each sector stays within the band of its share of the assets."""
    width, sectors = as_size(band, "sector_band"), feature(market, "sector").tolist()
    limits = []
    for label, count in sorted(Counter(filter(None, sectors)).items()):
        low, high = (literal(count / len(sectors) + sign * width) for sign in (-1, 1))
        limits.append({"feature": "sector", "label": label, "low": low, "high": high})
    return {"limits": [*others.get("limits", ()), *limits]}


def _beta_band(band: list[float], market: Market, others: Json) -> Json:
    if not isinstance(band, list) or len(band) != 2:
        raise InputError(f"beta_band must be [low, high], not {band!r}.")
    limit = {"feature": "beta", "low": band[0], "high": band[1]}
    return {"limits": [*others.get("limits", ()), limit]}


TARGET_RULES = {
    "target_quantile": Rule(_target_quantile),
    "beta": Rule(_beta, reads=("beta_count", "beta_max")),
    "best_sharpe": Rule(_best_sharpe),
}
LIMIT_RULES = {"sector_band": Rule(_sector_band), "beta_band": Rule(_beta_band)}
RULES = TARGET_RULES | LIMIT_RULES
