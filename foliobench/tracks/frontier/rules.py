"""Rules by which a suite names one of the paper's grids, and common limits."""

from foliobench.core.market import Market
from foliobench.core.serial import Json
from foliobench.suites.rules import Rule
from foliobench.tracks.frontier.grids import risk_aversion_grid
from foliobench.tracks.mean_variance.rules import LIMIT_RULES


def _grid(points: int, market: Market, others: Json) -> Json:
    return {"risk_aversions": risk_aversion_grid(points).tolist()}


RULES = {"grid": Rule(_grid), **LIMIT_RULES}
