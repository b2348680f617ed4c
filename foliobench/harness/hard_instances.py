"""Each track's instances on the hard markets. All are built around a feasible portfolio."""

from collections.abc import Callable, Iterator

import numpy as np

from foliobench.data.hard_cases import HARD
from foliobench.problems.active import Active
from foliobench.problems.arrays import Array
from foliobench.problems.cardinality import Cardinality
from foliobench.problems.frontier import Frontier
from foliobench.problems.instance import Instance
from foliobench.problems.linear import cheapest_portfolio
from foliobench.problems.market import Market
from foliobench.problems.mean_variance import MeanVariance
from foliobench.problems.scenario_filter import ScenarioFilter
from foliobench.problems.sparsest import Sparsest


def _active(market: Market, caps: Array, x: Array) -> Active:
    n = len(x)
    active = x - 1 / n
    return Active(
        market,
        np.full(n, 1 / n),
        np.ones(n),
        np.arange(n) % 2,
        np.zeros(n, dtype=int),
        max_active_weight=1.0,
        sector_limit=0.6,
        min_assets=1,
        max_assets=int(np.count_nonzero(x)) + 1,
        min_active_share=float(np.abs(active).sum()) / 4,
        min_tracking_error=round(abs(float(active @ market.cov @ active)) ** 0.5 / 2, 9),
        max_tracking_error=1e3,
    )


_BUILDERS: dict[str, Callable[[Market, Array, Array], Instance]] = {
    MeanVariance.track: lambda market, caps, x: MeanVariance(market, float(market.mean @ x), caps),
    Frontier.track: lambda market, caps, x: Frontier(market, [0, 1, 30, 1000], caps),
    Cardinality.track: lambda market, caps, x: Cardinality(
        market, float(market.mean @ x), int(np.count_nonzero(x)) + 1, upper=caps
    ),
    Sparsest.track: lambda market, caps, x: Sparsest(
        market, float(market.mean @ x), 1.05 * abs(float(x @ market.cov @ x))
    ),
    ScenarioFilter.track: lambda market, caps, x: ScenarioFilter(market, float(market.mean @ x), 1),
    Active.track: _active,
}


def of_track(track: str) -> Iterator[tuple[str, Instance]]:
    for name, (returns, cap) in HARD.items():
        market, n = Market.from_returns(returns), returns.shape[1]
        caps = np.broadcast_to(cap, n)
        spread = caps if np.minimum(caps, 0.4).sum() < 1 else np.minimum(caps, 0.4)
        x = cheapest_portfolio(np.arange(float(n)), spread)
        yield name, _BUILDERS[track](market, caps, x)
