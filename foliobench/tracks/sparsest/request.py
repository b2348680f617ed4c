"""From the options of `foliobench solve` to an instance of the sparsest track."""

import math

from foliobench.api import solve, verify
from foliobench.core.errors import InfeasibleError
from foliobench.portfolio.request import Context, SolveOptions
from foliobench.tracks.mean_variance import request as mean_variance
from foliobench.tracks.sparsest.problem import Sparsest


def build(context: Context) -> Sparsest:
    limit, units, unlimited = (
        context.request.risk_limit,
        context.units,
        mean_variance.build(context),
    )
    assert limit is not None
    lowest = math.sqrt(verify(unlimited, solve(unlimited)).objective * units.periods)
    if limit < lowest:
        raise InfeasibleError(
            f"No portfolio has a volatility of {limit:.4%} {units.name}. "
            f"The least reachable is {lowest:.4%}."
        )
    return Sparsest(context.market, unlimited.target_return, limit**2 / units.periods)


OPTIONS = SolveOptions(build, takes=("risk_limit", "target_return"), selected_by="risk_limit")
