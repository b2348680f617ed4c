"""The market that a request asks for: the file's, with the user's means and estimator."""

from foliobench.core.arrays import Array
from foliobench.core.errors import InputError
from foliobench.core.market import Market
from foliobench.portfolio.request import PortfolioRequest


def estimated(market: Market, request: PortfolioRequest, means: Array | None) -> Market:
    """`means` are per period."""
    if request.track_index:
        if market.index is None:
            raise InputError("--track-index needs --index, which names the column to track.")
        market = market.relative_to_index()
    if request.shrink:
        if market.returns is None:
            raise InputError("--shrink needs a history of prices or returns, not a covariance.")
        market = market.shrunk()
    if request.factors is not None:
        market = market.with_factors(request.factors)
    if means is None:
        return market
    names, per_year = market.names, market.periods_per_year
    if market.loadings is None:
        return Market(means, market.cov, names=names, periods_per_year=per_year)
    parts = market.loadings, market.specific_variances
    return Market.from_factors(means, *parts, names=names, periods_per_year=per_year)
