"""The market that a request asks for: the file's, with the user's means and estimator."""

from dataclasses import dataclass, replace

import numpy as np

from foliobench.core.arrays import Array
from foliobench.core.errors import InputError
from foliobench.core.market import Market
from foliobench.data.cash import is_cash

PERIODS_PER_ASSET = 2  # with fewer, the sample covariance understates the least risk by over half
FEW_PERIODS = (
    "fewer than two periods for each asset, so the covariance is Ledoit–Wolf's. The sample one "
    "would understate risk; --no-shrink uses it all the same."
)


def has_few_periods(market: Market) -> bool:
    periods = None if market.returns is None else len(market.returns)
    return periods is not None and periods < PERIODS_PER_ASSET * len(market.names)


@dataclass(frozen=True, eq=False)
class Estimator:
    """`means` are per period, and come from the file named `source`.

    A `shrink` of None shrinks the covariance of a market that has few periods.
    """

    relative: bool = False
    shrink: bool | None = False
    factors: int | None = None
    means: Array | None = None
    source: str = ""

    def __call__(self, market: Market) -> Market:
        if self.relative:
            if market.index is None:
                raise InputError("--track-index needs --index, which names the column to track.")
            market = market.relative_to_index()
        if self.shrinks(market):
            if market.returns is None:
                raise InputError("--shrink needs a history of prices or returns, not a covariance.")
            market = _shrunk(market, market.returns)
        if self.factors is not None:
            market = market.with_factors(self.factors)
        if self.means is None:
            return market
        names, per_year = market.names, market.periods_per_year
        if market.loadings is None:
            return Market(self.means, market.cov, names=names, periods_per_year=per_year)
        parts = market.loadings, market.specific_variances
        return Market.from_factors(self.means, *parts, names=names, periods_per_year=per_year)

    def shrinks(self, market: Market) -> bool:
        if self.shrink is not None or market.returns is None:
            return bool(self.shrink)
        # A few factors are a remedy of their own.
        return has_few_periods(market) and 2 * (self.factors or np.inf) >= len(market.returns)

    def against_index(self, market: Market) -> Market:
        """The market of the tracking error: by the sample, unless that has too few periods."""
        shrink = None if self.shrink is not False else False
        return replace(self, relative=True, shrink=shrink, factors=None, means=None)(market)

    def risk(self, market: Market) -> str:
        """The name of the covariance that it makes of this market."""
        kind = "file's" if market.returns is None else "sample"
        model = f"a {self.factors}-factor model of " * (self.factors is not None)
        return f"{model}the {'Ledoit–Wolf' if self.shrinks(market) else kind} covariance"

    def returns(self, market: Market) -> str:
        """Where the expected returns are from."""
        if self.means is not None:
            return f"the forecasts in {self.source}"
        return "the file's means" if market.returns is None else "the file's history"


def _shrunk(market: Market, returns: Array) -> Market:
    """Shrinkage would lend cash a share of the other assets' risk."""
    risky = np.array([not is_cash(*each) for each in zip(market.names, returns.T, strict=True)])
    if risky.all() or not risky.any():
        return market.shrunk()
    cov = np.diag(returns.var(axis=0))
    cov[np.ix_(risky, risky)] = Market.from_returns(returns[:, risky]).shrunk().cov
    names, per_year, features = market.names, market.periods_per_year, market.features
    return Market(market.mean, cov, names=names, periods_per_year=per_year, features=features)
