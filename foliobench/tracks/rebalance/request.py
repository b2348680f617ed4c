"""From the options of `foliobench solve` to an instance of the rebalance track."""

import math
import re

import numpy as np

from foliobench.core.arrays import Array
from foliobench.core.errors import InfeasibleError, InputError
from foliobench.core.instance import Instance
from foliobench.core.result import Result
from foliobench.portfolio.request import Context, SolveOptions, flag
from foliobench.tracks.mean_variance import objectives
from foliobench.tracks.mean_variance import request as mean_variance
from foliobench.tracks.rebalance.objectives import NetCurve
from foliobench.tracks.rebalance.problem import Rebalance

GOALS = (*mean_variance.GOALS, "max_tracking_error", "risk_aversion")
TRADING = ("cost", "impact", "short_fee", "horizon", "max_turnover", "max_gross")


def build(context: Context) -> Rebalance:
    """With no goal this is the answer's instance. The others are found by varying its λ."""
    request, costs = context.request, context.costs
    assert costs is not None
    goal = mean_variance.goal_of(context, GOALS)
    if context.benchmark and goal in ("max_sharpe", "target_volatility"):
        raise InputError(
            f"{flag(goal)} cannot be combined with --benchmark. Give --max-tracking-error."
        )
    aversion, *others = request.risk_aversion or [math.inf]
    if others:
        given = " or ".join(flag(name) for name in TRADING if name in request.given)
        raise InputError(
            f"A frontier cannot be combined with {given or 'costs'}. Give one --risk-aversion."
        )
    try:
        return Rebalance(
            context.market,
            context.holdings,
            aversion,
            benchmark=context.benchmark.weights if context.benchmark else None,
            max_turnover=request.max_turnover,
            max_gross=request.max_gross,
            check_units=False,  # after a withdrawal they sum to more than 1
            **vars(costs),
            **context.bounds(),
        )
    except InfeasibleError as error:
        message = re.sub(r"\bmax_(turnover|gross)\b", lambda name: flag(name[0]), str(error))
        raise InfeasibleError(message) from None


def _answer(context: Context, free: Instance) -> tuple[Instance, Result]:
    assert isinstance(free, Rebalance)
    request, goal = context.request, mean_variance.goal_of(context, GOALS)
    if goal in (None, "risk_aversion"):
        return free, context.solver(free)
    curve = NetCurve(free, context.solver)
    if request.max_sharpe:
        rate = mean_variance.require_excess(context, curve.at(0.0).mean)
        result = objectives.best_sharpe(curve, rate)
    elif goal in ("target_return", "min_return"):
        result = _least_risk(context, curve, getattr(request, goal))
    else:
        most, least = getattr(request, goal), curve.at(math.inf).variance
        limit = mean_variance.require_risk(context, least, most)
        result = objectives.greatest_return(curve, limit)
        mean_variance.note_unused_risk(context, result, limit)
    return free.with_risk_aversion(result.details["risk_aversion"]), result


def _least_risk(context: Context, curve: NetCurve, wanted: float) -> Result:
    """Against a benchmark, the return that is wanted is the active one."""
    units, benchmark = context.units, context.benchmark
    base = float(context.market.mean @ benchmark.weights) if benchmark else 0.0
    if (greatest := (curve.at(0.0).mean - base) * units.periods) < wanted:
        raise InfeasibleError(
            f"No portfolio returns {wanted:.4%} {units.name} after costs"
            f"{' over the benchmark' * bool(benchmark)}. The greatest is {greatest:.4%}."
        )
    point = curve.earning(base + wanted / units.periods)
    if context.request.target_return is not None and point.aversion == math.inf:
        context.notify(
            "Warning: With costs or limits on trading, --target-return is a floor. The portfolio "
            f"of least risk returns more: {(point.mean - base) * units.periods:.2%} {units.name}."
        )
    return curve.checked(point)


def _review(context: Context, weights: Array) -> None:
    """Say which options could not have changed the answer."""
    request, costs, notify = context.request, context.costs, context.notify
    assert costs is not None
    goal, shorts = mean_variance.goal_of(context, GOALS), min(context.bounds()["lower"]) < 0
    from_cash = context.holdings is None or not context.holdings.any()
    alike = not (shorts or costs.impact.any() or np.ptp(costs.cost))
    if costs.any and goal is None:
        notify(
            "Costs are charged, but cannot change the answer: the least risk does not depend on "
            "them. --max-turnover limits trading, and a goal such as --max-sharpe weighs its cost."
        )
    elif costs.cost.any() and from_cash and alike and goal not in ("max_sharpe", *GOALS[:2]):
        notify(
            "Costs are charged, but cannot change the answer: from cash, all portfolios pay alike."
        )
    if request.horizon and not (costs.cost.any() or costs.impact.any()):
        notify("--horizon cannot change the answer, since trades cost nothing.")
    for name in ("short_fee", "max_gross"):
        if name in request.given and not shorts:
            notify(f"{flag(name)} cannot change the answer, since no short position is allowed.")


OPTIONS = SolveOptions(
    build,
    takes=(*GOALS, *TRADING, *mean_variance.BOUNDS, "benchmark"),
    selected_by="cost",
    also_selected_by=(*TRADING[1:], "max_tracking_error"),
    required=False,
    review=_review,
    answer=_answer,
    aim="The least {risk}",
    may_shrink=True,
)
