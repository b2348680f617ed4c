"""Parameters that a suite gives as a rule, turned into the literals that a recipe holds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from foliobench.grids import risk_aversion_grid
from foliobench.harness.recipes import Json
from foliobench.problems.errors import InputError
from foliobench.problems.market import Market


def _literal(value: Any) -> float:
    """Few enough digits that every BLAS arrives at the same recipe."""
    return float(f"{value:.8g}")


def _target_quantile(quantile: float, market: Market, others: Json) -> Json:
    if not isinstance(quantile, int | float) or not 0 <= quantile <= 1:
        raise InputError(f"target_quantile must lie between 0 and 1, not {quantile!r}.")
    return {"target_return": _literal(np.quantile(market.mean, quantile))}


def _grid(points: int, market: Market, others: Json) -> Json:
    return {"risk_aversions": risk_aversion_grid(points).tolist()}


RULES: dict[str, Callable[[Any, Market, Json], Json]] = {
    "target_quantile": _target_quantile,
    "grid": _grid,
}


def resolve(settings: Json, market: Market) -> Json:
    parameters = {key: value for key, value in settings.items() if key not in RULES}
    for key, value in settings.items():
        if key in RULES:
            parameters |= RULES[key](value, market, parameters)
    return parameters
