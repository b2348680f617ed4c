"""From the options of `foliobench solve` to an instance of the frontier track."""

from foliobench.portfolio.request import Context, SolveOptions, Sweep
from foliobench.tracks.frontier.grids import AVERSIONS
from foliobench.tracks.frontier.problem import Frontier


def build(context: Context) -> Frontier:
    request = context.request
    return Frontier(context.market, request.risk_aversion or AVERSIONS, request.upper)


OPTIONS = SolveOptions(
    build,
    takes=("risk_aversion", "cap"),
    selected_by="risk_aversion",
    required=False,
    sweep=Sweep("The frontier", "risk_aversions", "λ", "lambda"),
)
