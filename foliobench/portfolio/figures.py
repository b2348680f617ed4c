"""What any weights amount to under a request: return, risk, exposure and the limits on those."""

import math
from dataclasses import dataclass

import numpy as np

from foliobench.core.arrays import Array
from foliobench.core.market import Market
from foliobench.portfolio.inputs import Inputs
from foliobench.portfolio.risks import RiskModel

NO_RISK, NO_VARIANCE = 1e-12, 1e-15  # below these there is only round-off


@dataclass(frozen=True, eq=False)
class Figures:
    """In the user's units. A figure that does not apply is NaN.

    `costs` are those of the trades, as a share of the account. Net figures spread them over the
    horizon, and take off the short fees. `active_return` is net too.
    """

    mean: float
    net_return: float
    volatility: float
    sharpe: float
    net_sharpe: float
    active_return: float
    tracking_error: float
    information_ratio: float
    long: float
    short: float
    turnover: float
    costs: float
    risk: float  # the volatility or the tracking error that was optimised, by its own estimate
    risk_shares: Array  # each asset's share of its square

    @property
    def gross(self) -> float:
        return self.long + self.short


class Appraiser:
    """Works out the figures of any weights. `estimated` is the market that was optimised.

    `risk` is the model of the risk that was optimised, and that any limit on risk is about.
    """

    def __init__(self, inputs: Inputs, estimated: Market) -> None:
        self._inputs, read, benchmark = inputs, inputs.market, inputs.benchmark
        self.market = read if inputs.estimator.relative else estimated
        self.risk = RiskModel.of(estimated, None if benchmark is None else benchmark.weights)
        if inputs.estimator.relative:
            self.risk = RiskModel.against_index(estimated, read)
        self._tracking, self._index_mean = None, 0.0
        if benchmark is not None:
            self._tracking = self.risk
        elif read.index is not None:
            self._tracking = RiskModel.against_index(inputs.estimator.against_index(read), read)
            self._index_mean = float(read.index.mean())

    def __call__(self, weights: Array, trades: Array | None = None) -> Figures:
        """By default the trades are those from the holdings, or else from cash."""
        inputs, market = self._inputs, self.market
        costs, units = inputs.costs, inputs.units
        if trades is None:
            trades = weights - (0.0 if inputs.position is None else inputs.position.weights)
        paid = costs.of_trades(trades)
        drag = units.periods * (paid / costs.horizon + costs.of_holding(weights))
        mean, volatility = map(float, units.return_and_volatility(market, weights))
        mean, active, error = mean if market.has_means else math.nan, math.nan, math.nan
        if (tracking := self._tracking) is not None:
            error = tracking.volatility(weights, units.periods)
            means = np.append(tracking.market.mean, -self._index_mean)
            active = float(units.periods * means @ tracking.bets(weights)) - drag
            active = active if market.has_means else math.nan
        contributions = self.risk.contributions(weights)
        variance = max(float(contributions.sum()), 0.0)
        excess = mean - (inputs.request.risk_free or 0.0)
        return Figures(
            mean=mean,
            net_return=mean - drag,
            volatility=volatility,
            sharpe=_ratio(excess, volatility),
            net_sharpe=_ratio(excess - drag, volatility),
            active_return=active,
            tracking_error=error,
            information_ratio=_ratio(active, error),
            long=float(weights[weights > 0].sum()),
            short=float(np.abs(weights[weights < 0]).sum()),
            turnover=float(np.abs(trades).sum()),
            costs=paid,
            risk=math.sqrt(variance * units.periods),
            risk_shares=contributions[:-1] / (variance if variance > NO_VARIANCE else math.nan),
        )


def _ratio(gain: float, risk: float) -> float:
    return gain / risk if risk > NO_RISK else math.nan
