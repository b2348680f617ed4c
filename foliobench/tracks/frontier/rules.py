"""The rule by which a suite names one of the paper's grids."""

from foliobench.core.market import Market
from foliobench.core.serial import Json
from foliobench.suites.rules import Rule
from foliobench.tracks.frontier.grids import risk_aversion_grid


def _grid(points: int, market: Market, others: Json) -> Json:
    return {"risk_aversions": risk_aversion_grid(points).tolist()}


RULES = {"grid": Rule(_grid)}
