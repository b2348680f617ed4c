"""The mean-variance track's instances on hard markets and on a user's file."""

from collections.abc import Iterator

import numpy as np

from foliobench.api import solve, verify
from foliobench.core.arrays import Array
from foliobench.core.compiling import tuned_only
from foliobench.core.errors import InputError
from foliobench.core.limits import Limit
from foliobench.core.market import Market
from foliobench.core.result import Verdict
from foliobench.suites.cases import Cases, Model, OwnCase, OwnData
from foliobench.tracks.mean_variance.problem import MeanVariance


def _hard(market: Market, caps: Array, x: Array) -> MeanVariance:
    return MeanVariance(market, float(market.mean @ x), caps)


def two_bands(market: Market) -> list[Limit]:
    """A floor and a cap that an optimum would otherwise break."""
    calmest = np.argsort(market.cov.diagonal()).tolist()
    return [Limit.group("risky", calmest[-3:], low=0.4), Limit.group("calm", calmest[:3], high=0.2)]


def _optional(market: Market) -> Iterator[MeanVariance]:
    yield MeanVariance(market, min_return=float(np.quantile(market.mean, 0.8)))
    yield MeanVariance(market, lower=0.05)
    yield MeanVariance(market, limits=two_bands(market))


def _own_data(data: OwnData) -> Iterator[OwnCase]:
    yield OwnCase()
    if not data.market.has_means:
        return
    yield OwnCase({"target_quantile": 0.75})
    if len(data.market.mean) >= 10:
        yield OwnCase({"target_quantile": 0.5, "upper": 0.2})


def require_means(data: OwnData) -> None:
    if not data.market.has_means:
        raise InputError("needs expected returns")


@tuned_only()
def median_portfolio(data: OwnData) -> Verdict:
    """The least risk at the median asset's return, from which the sparse tracks set limits."""
    if len(data.market.mean) < 3:
        raise InputError("needs at least 3 assets")
    require_means(data)
    instance = MeanVariance(data.market, float(np.median(data.market.mean)))
    return verify(instance, solve(instance))


MODELS = (
    Model("Equal weights", "The same weight for every asset.", "equal-weight", baseline=True),
    Model(
        "Minimum variance",
        "The least variance of the window's returns.",
        "active-set",
        baseline=True,
    ),
    Model(
        "Ledoit–Wolf",
        "The least variance with the shrunk covariance.",
        "active-set",
        market={"shrunk": True},
    ),
    Model(
        "Best Sharpe",
        "The best Sharpe ratio of the window, or else the least variance.",
        "active-set",
        {"best_sharpe": True},
    ),
)
CASES = Cases(hard=_hard, own_data=_own_data, models=MODELS, optional=_optional)
