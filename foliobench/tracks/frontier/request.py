"""From the options of `foliobench solve` to an instance of the frontier track."""

from foliobench.core.errors import InputError
from foliobench.core.instance import Instance
from foliobench.core.result import Result
from foliobench.portfolio.request import Context, SolveOptions, Sweep
from foliobench.tracks.frontier.grids import AVERSIONS
from foliobench.tracks.frontier.problem import Frontier


def build(context: Context) -> Frontier:
    if not context.market.has_means:
        raise InputError("The frontier needs expected returns. Give them with --means.")
    return Frontier(context.market, context.request.risk_aversion or AVERSIONS, **context.bounds())


def answer(context: Context, instance: Instance) -> tuple[Instance, Result]:
    """Take a few λ one by one where the path would be long: it has a corner for each asset held."""
    assert isinstance(instance, Frontier)
    n, factors = len(instance.upper), instance.market.loadings is not None
    long = instance.lower.min() < 0 or factors
    most = n // 25 if factors else 8
    one_by_one = len(instance.risk_aversions) <= (most if long else 1)
    return instance, context.solver(instance, "active-set" if one_by_one else None)


OPTIONS = SolveOptions(
    build,
    takes=("risk_aversion", "cap", "floor", "short", "mandate"),
    selected_by="risk_aversion",
    required=False,
    sweep=Sweep("The frontier", "risk_aversions", "λ", "lambda"),
    answer=answer,
    aim="The efficient frontier",
    may_shrink=True,
)
