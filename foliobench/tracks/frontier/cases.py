"""The frontier track's instances on hard markets and on a user's file."""

from collections.abc import Iterator

from foliobench.core.arrays import Array
from foliobench.core.market import Market
from foliobench.suites.cases import Cases, OwnCase, OwnData
from foliobench.tracks.frontier.grids import AVERSIONS
from foliobench.tracks.frontier.problem import Frontier

LEARNING_PERIODS = 120  # from this many on, the first third is kept for the learners


def _hard(market: Market, caps: Array, x: Array) -> Frontier:
    return Frontier(market, [0, 1, 30, 1000], caps)


def _own_data(data: OwnData) -> Iterator[OwnCase]:
    third, learnable = data.periods // 3, data.periods >= LEARNING_PERIODS
    split = {"earlier": [0, third], "rows": [third, data.periods]} if learnable else {}
    yield OwnCase(shared={"risk_aversions": list(AVERSIONS)}, market=split)


CASES = Cases(hard=_hard, own_data=_own_data)
