"""From the options of `foliobench solve` to an instance of the frontier track."""

from foliobench.core.errors import InputError
from foliobench.portfolio.request import Context, SolveOptions, Sweep
from foliobench.tracks.frontier.grids import AVERSIONS
from foliobench.tracks.frontier.problem import Frontier


def build(context: Context) -> Frontier:
    if not context.market.has_means:
        raise InputError("The frontier needs expected returns. Give them with --means.")
    return Frontier(context.market, context.request.risk_aversion or AVERSIONS, **context.bounds())


OPTIONS = SolveOptions(
    build,
    takes=("risk_aversion", "cap", "floor", "short", "mandate"),
    selected_by="risk_aversion",
    required=False,
    sweep=Sweep("The frontier", "risk_aversions", "λ", "lambda"),
)
