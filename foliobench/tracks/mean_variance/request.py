"""From the options of `foliobench solve` to an instance of the mean-variance track."""

from foliobench.api import solve
from foliobench.core import constraints, linear
from foliobench.core.arrays import Array
from foliobench.core.errors import InfeasibleError
from foliobench.core.tolerances import EXACT
from foliobench.portfolio.request import Context, SolveOptions
from foliobench.tracks.mean_variance.problem import MeanVariance


def build(context: Context) -> MeanVariance:
    """The instance, or an error that gives the reachable returns in the user's units."""
    request, market, units = context.request, context.market, context.units
    try:
        return MeanVariance(market, request.target_per_period(units), request.upper)
    except InfeasibleError:
        low, high = linear.return_range(market.mean, constraints.as_caps(request.upper, market))
        raise InfeasibleError(
            f"No portfolio returns {request.target_return:.4%} {units.name}. The reachable range "
            f"is {low * units.periods:.4%} to {high * units.periods:.4%}."
        ) from None


def _review(context: Context, weights: Array) -> None:
    """A target is met exactly, so one set too low buys more risk for less return."""
    market, units = context.market, context.units
    if context.request.target_return is None:
        return
    safest = solve(MeanVariance(market, upper=context.request.upper)).weights
    mean, volatility = units.return_and_volatility(market, safest)
    if mean - units.return_and_volatility(market, weights)[0] > EXACT * abs(mean):
        context.notify(
            "Warning: With no target, the portfolio of least variance has a higher return "
            f"({mean:.2%} {units.name}) at a lower volatility ({volatility:.2%})."
        )


OPTIONS = SolveOptions(build, takes=("target_return", "cap"), review=_review)
