"""From the options of `foliobench solve` to an instance of the mean-variance track."""

import math
from typing import Any

from foliobench.core import polytope, risk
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


def goal_of(context: Context, known: tuple[str, ...]) -> str | None:
    """The one of these goals that is given, if any."""
    if len(goals := [name for name in known if name in context.request.given]) > 1:
        raise InputError(f"Give only one of {' and '.join(map(flag, goals))}.")
    if goals and not context.market.has_means:
        raise InputError(f"{flag(goals[0])} needs expected returns. Give them with --means.")
    return next(iter(goals), None)


def with_return(context: Context, bounds: dict[str, Any]) -> MeanVariance:
    """The instance, or an error that gives the reachable returns in the user's units."""
    request, market, units = context.request, context.market, context.units
    goal, free = goal_of(context, GOALS), MeanVariance(market, **bounds)
    wanted = request.min_return if request.target_return is None else request.target_return
    if goal is None or wanted is None:
        return free
    keywords: dict[str, Any] = {goal: wanted / units.periods, **bounds}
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
    least = risk.variance_and_gradient(context.market, context.aside(instance).weights)[0]
    return require_risk(context, float(least), limit)


def require_risk(context: Context, least_variance: float, limit: float) -> float:
    units = context.units
    if limit < (lowest := math.sqrt(least_variance * units.periods)) - 1e-12:
        raise InfeasibleError(
            f"No portfolio has a {_risk(context)} of {limit:.4%} {units.name}. "
            f"The least reachable is {lowest:.4%}."
        )
    return limit**2 / units.periods


def note_unused_risk(context: Context, result: Result, limit: float) -> None:
    if result.details["variance"] < (1 - 1e-4) * limit:
        reached = math.sqrt(result.details["variance"] * context.units.periods)
        context.notify(
            f"The greatest return of all needs a {_risk(context)} of only {reached:.2%}."
        )


def _risk(context: Context) -> str:
    return "tracking error" if context.benchmark or context.request.track_index else "volatility"


def require_excess(context: Context, greatest_mean: float) -> float:
    """The riskless rate per period, or an error if no portfolio earns more."""
    units, rate = context.units, context.risk_free
    if (top := greatest_mean * units.periods) <= rate:
        raise InfeasibleError(
            f"No portfolio earns more than the riskless rate of {rate:.2%} {units.name}, so "
            f"none has a positive Sharpe ratio. The greatest return is {top:.2%}."
        )
    return rate / units.periods


def _answer(context: Context, free: Instance) -> tuple[Instance, Result]:
    """The best Sharpe ratio and a given volatility are searched for along the frontier."""
    assert isinstance(free, MeanVariance)
    request = context.request
    if request.max_sharpe:
        rate = require_excess(context, _extreme_return(free, 1))
        curve = objectives.Curve(free, context.solver)
        result = objectives.best_sharpe(curve, rate)
    elif request.target_volatility is not None:
        limit = require_volatility(context, free, request.target_volatility)
        curve = objectives.Curve(free, context.solver)
        result = objectives.greatest_return(curve, limit)
        note_unused_risk(context, result, limit)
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


OPTIONS = SolveOptions(
    build,
    takes=(*GOALS, *BOUNDS),
    review=_review,
    answer=_answer,
    aim="The least {risk}",
    may_shrink=True,
)
