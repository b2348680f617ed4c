"""Rolling backtests, for every track that gives one portfolio."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from foliobench import performance
from foliobench.api import solve, verify
from foliobench.data.history import History
from foliobench.problems.arrays import Array, as_count, as_number, frozen
from foliobench.problems.errors import InfeasibleError, InputError, NoSolutionError
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market
from foliobench.problems.tolerances import HELD

# From the market of a window, and the portfolio held at its end (all zero at first).
Rule = Callable[[Market, Array], Instance]
# The same, to verified weights, or to the reason that there are none.
Decide = Callable[[Market, Array], Array | str]


@dataclass(frozen=True)
class Schedule:
    """Decide on the last `window` periods, hold for `hold`, and pay `cost` on each unit traded.

    With `drift` the weights move with prices between decisions. Without, each period trades back
    to them.
    """

    window: int
    hold: int
    cost: float = 0.0
    drift: bool = True

    def __post_init__(self) -> None:
        as_count(self.window, "window", 2)
        as_count(self.hold, "hold", 1)
        if not 0 <= as_number(self.cost, "cost") < 0.5:
            raise InputError(f"cost is a share of what is traded, below 0.5, not {self.cost}.")


@dataclass(frozen=True, eq=False)
class Backtest:
    """What came of the decisions. `returns`, after costs, begins at the end of the first window."""

    returns: Array
    index: Array | None
    turnover: Array  # Σ|trade| in each period
    weights: Array  # one row a decision; after a failure, the portfolio that was kept
    failures: dict[int, str]  # by decision
    periods_per_year: float

    def figures(self, held_from: float = HELD) -> dict[str, list[float]]:
        """Each as [estimate, low, high], with a 95% block-bootstrap interval; annualised."""
        found = performance.with_intervals(self.returns, self.index, self.periods_per_year)
        for name, series in (
            ("turnover", self.turnover * self.periods_per_year),
            ("assets_held", (self.weights >= held_from).sum(axis=1)),
        ):
            draws = series[performance.block_samples(len(series))].mean(axis=1)
            found[name] = performance.interval(series.mean(), draws)
        return found


def backtest(
    market: Market,
    rule: Rule,
    method: str | None = None,
    *,
    window: int,
    hold: int,
    cost: float = 0.0,
    drift: bool = True,
    **options: Any,
) -> Backtest:
    """Roll through the market's simple returns; `rule(past, previous)` builds each instance.

    Where a window is infeasible, or the method gives no verified portfolio, the last one is kept
    (cash, before the first) and the failure is counted. `options` go to `solve`.
    """
    if not isinstance(market, Market) or market.returns is None:
        raise InputError("A backtest needs a market with a history: use Market.from_returns.")

    def decide(past: Market, previous: Array) -> Array | str:
        try:
            instance = rule(past, previous)
            result = solve(instance, method, **options)
        except (InfeasibleError, NoSolutionError) as error:
            return str(error)
        return "; ".join(map(str, verify(instance, result).violations)) or result.weights

    return roll(History.of(market), Schedule(window, hold, cost, drift), decide)


def roll(history: History, schedule: Schedule, decide: Decide) -> Backtest:
    periods, n = history.returns.shape
    if periods < schedule.window + 2:
        raise InputError(f"A window of {schedule.window} leaves too little of {periods} periods.")
    held, decisions, failures, returns, turnover = np.zeros(n), list[Array](), {}, [], []
    for start in range(schedule.window, periods, schedule.hold):
        target = decide(history.market(start - schedule.window, start), frozen(held.copy()))
        if isinstance(target, str):
            failures[len(decisions)], target = target, held
        if target.shape != (n,):
            raise InputError("A backtest needs one portfolio a window, and a frontier has many.")
        decisions.append(target)
        for t, row in enumerate(history.returns[start : start + schedule.hold]):
            now = held if t and schedule.drift else target
            turnover.append(np.abs(now - held).sum())
            gross = now @ row
            returns.append(gross - schedule.cost * turnover[-1])
            held = now * (1 + row) / (1 + gross) if gross > -1 else np.zeros(n)
    return Backtest(
        frozen(np.array(returns)),
        None if history.index is None else history.index[schedule.window :],
        frozen(np.array(turnover)),
        frozen(np.array(decisions)),
        failures,
        history.periods_per_year or 1.0,
    )
