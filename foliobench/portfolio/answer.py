"""From a user's file and request to a verified portfolio."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from foliobench.api import solve
from foliobench.core import registry
from foliobench.core.arrays import Array
from foliobench.core.dust import cleared
from foliobench.core.instance import Instance
from foliobench.core.market import Market
from foliobench.core.result import Result, Verdict
from foliobench.core.serial import Json
from foliobench.data import reading
from foliobench.data.reading.options import Options
from foliobench.portfolio.request import Context, PortfolioRequest, Sweep, Units, options_of
from foliobench.tracks.frontier.problem import Frontier


@dataclass(frozen=True)
class Portfolio:
    """A method's answer to a request, with the checker's verdict on exactly these `weights`."""

    market: Market  # as it was read; the instance may have made another of it
    instance: Instance
    method: str
    result: Result
    weights: Array
    verdict: Verdict
    units: Units

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.market.names]

    @property
    def sweep(self) -> Sweep | None:
        """How its portfolios are labelled, if it holds several."""
        return options_of(self.instance.track).sweep if self.weights.ndim == 2 else None

    @property
    def dropped(self) -> list[str]:
        dates = self.market.dates
        return [str(dates[i]) if dates else f"period {i + 1}" for i in self.result.dropped or ()]

    def figures(self, weights: Array) -> tuple[Array, Array]:
        """Mean return and volatility over the whole history."""
        return self.units.return_and_volatility(self.market, weights)

    def efficient_frontier(self) -> Array:
        """The weights along the market's frontier, under the same caps and no other limit."""
        caps = np.minimum(self.instance.constraints.upper, 1.0)
        return solve(Frontier(self.market, [0, *np.geomspace(1e-3, 1e6, 200)], caps)).weights

    def as_data(self) -> Json:
        mean, volatility = self.figures(self.weights)
        data = {
            "track": self.instance.track,
            "method": self.method,
            "feasible": self.verdict.feasible,
            "status": self.result.status,
            "units": self.units.name,
            "periods_per_year": self.market.periods_per_year,
            "return": mean.tolist(),
            "volatility": volatility.tolist(),
            "objective": self.verdict.objective,
            "gap": self.verdict.gap,
            "weights": dict(zip(self.names, self.weights.T.tolist(), strict=True)),
        }
        if self.sweep:
            data[self.sweep.key] = list(self.instance.axes[0])
        if self.dropped:
            data["dropped"] = self.dropped
        if self.verdict.exposures:
            data["exposures"] = list(map(asdict, self.verdict.exposures))
        return data


def solve_file(
    file: Path,
    options: Options,
    request: PortfolioRequest,
    notify: Callable[[str], None],
    *,
    track: str | None = None,
    method: str | None = None,
    per: str | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> Portfolio:
    """Read the file, build the instance that the request calls for, solve it, judge the answer."""
    track = request.track(track)
    if method:
        registry.find(track, method)  # a misspelt name should not wait for a large file
    market = reading.read_reporting(file, options, notify)
    units = Units.of(per, options.periods_per_year or market.periods_per_year)
    context, own = Context(request, market, units, notify), options_of(track)
    instance = own.build(context)
    result = solve(instance, method, seed=seed, time_limit=time_limit)
    weights, verdict = cleared(instance, result)
    if verdict.feasible and own.review:
        own.review(context, weights)
    return Portfolio(
        market, instance, method or instance.tuned_method, result, weights, verdict, units
    )
