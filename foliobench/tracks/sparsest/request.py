"""From the options of `foliobench solve` to an instance of the sparsest track."""

from foliobench.portfolio.request import Context, SolveOptions
from foliobench.tracks.mean_variance import request as mean_variance
from foliobench.tracks.sparsest.problem import Sparsest


def build(context: Context) -> Sparsest:
    limit, unlimited = context.request.risk_limit, mean_variance.build(context)
    assert limit is not None
    variance = mean_variance.require_volatility(context, unlimited, limit)
    return Sparsest(context.market, unlimited.target_return, variance)


OPTIONS = SolveOptions(
    build,
    takes=("risk_limit", "target_return"),
    selected_by="risk_limit",
    aim="The fewest assets",
    may_shrink=True,
)
