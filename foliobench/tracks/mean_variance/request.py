"""From the options of `foliobench solve` to an instance of the mean-variance track."""

import math
from typing import Any

from foliobench.core import polytope
from foliobench.core.arrays import Array
from foliobench.core.errors import InfeasibleError, InputError
from foliobench.core.instance import Instance
from foliobench.core.result import Result
from foliobench.core.tolerances import EXACT
from foliobench.portfolio.request import Context, SolveOptions, flag
from foliobench.tracks.mean_variance import objectives
from foliobench.tracks.mean_variance.problem import MeanVariance

GOALS = ("target_return", "min_return", "max_sharpe", "target_volatility")
BOUNDS = ("cap", "floor", "short", "mandate")


def build(context: Context) -> MeanVariance:
    return with_return(context, context.bounds())


def with_return(context: Context, bounds: dict[str, Any]) -> MeanVariance:
    """The instance, or an error that gives the reachable returns in the user's units."""
    request, market, units = context.request, context.market, context.units
    if len(goals := [name for name in GOALS if name in request.given]) > 1:
        raise InputError(f"Give only one of {' and '.join(map(flag, goals))}.")
    if goals and not market.has_means:
        raise InputError(f"{flag(goals[0])} needs expected returns. Give them with --means.")
    free = MeanVariance(market, **bounds)
    wanted = request.min_return if request.target_return is None else request.target_return
    if wanted is None:
        return free
    keywords: dict[str, Any] = {goals[0]: wanted / units.periods, **bounds}
    try:
        return MeanVariance(market, **keywords)
    except InfeasibleError:
        low, high = (_extreme_return(free, sign) * units.periods for sign in (-1, 1))
        raise InfeasibleError(
            f"No portfolio returns {wanted:.4%} {units.name}. The reachable range "
            f"is {low:.4%} to {high:.4%}."
        ) from None


def _extreme_return(instance: MeanVariance, sign: int) -> float:
    mean = instance.market.mean
    return float(mean @ polytope.extreme_portfolio(-sign * mean, instance.constraints))


def require_volatility(context: Context, instance: MeanVariance, limit: float) -> float:
    """The limit as a variance per period, or an error if no portfolio of the instance meets it."""
    units = context.units
    lowest = float(units.return_and_volatility(context.market, context.aside(instance).weights)[1])
    if limit < lowest:
        raise InfeasibleError(
            f"No portfolio has a volatility of {limit:.4%} {units.name}. "
            f"The least reachable is {lowest:.4%}."
        )
    return limit**2 / units.periods


def _answer(context: Context, free: Instance) -> tuple[Instance, Result]:
    """The best Sharpe ratio and a given volatility are searched for along the frontier."""
    assert isinstance(free, MeanVariance)
    request, units = context.request, context.units
    if request.max_sharpe:
        rate, top = context.risk_free, _extreme_return(free, 1) * units.periods
        if top <= rate:
            raise InfeasibleError(
                f"No portfolio earns more than the riskless rate of {rate:.2%} {units.name}, so "
                f"none has a positive Sharpe ratio. The greatest return is {top:.2%}."
            )
        curve = objectives.Curve(free, context.solver)
        result = objectives.best_sharpe(curve, rate / units.periods)
    elif request.target_volatility is not None:
        limit = require_volatility(context, free, request.target_volatility)
        curve = objectives.Curve(free, context.solver)
        result = objectives.greatest_return(curve, limit)
        if result.details["variance"] < (1 - 1e-4) * limit:
            reached = math.sqrt(result.details["variance"] * units.periods)
            context.notify(f"The greatest return of all needs a volatility of only {reached:.2%}.")
    else:
        return free, context.solver(free)
    return curve.instance(result.details["return"]), result


def _review(context: Context, weights: Array) -> None:
    """A target is met exactly, so one set too low buys more risk for less return."""
    market, units = context.market, context.units
    if context.request.target_return is None:
        return
    safest = context.aside(MeanVariance(market, **context.bounds())).weights
    mean, volatility = units.return_and_volatility(market, safest)
    if mean - units.return_and_volatility(market, weights)[0] > EXACT * abs(mean):
        context.notify(
            "Warning: With no target, the portfolio of least variance has a higher return "
            f"({mean:.2%} {units.name}) at a lower volatility ({volatility:.2%})."
        )


OPTIONS = SolveOptions(build, takes=(*GOALS, *BOUNDS), review=_review, answer=_answer)
