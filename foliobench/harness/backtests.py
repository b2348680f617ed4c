"""A backtest as a job: each window is solved in a worker and judged, and the whole is one row."""

import statistics
from contextlib import suppress
from dataclasses import dataclass, replace

from foliobench.backtesting import Schedule, roll
from foliobench.data.history import History
from foliobench.harness import recipes, rows, rules
from foliobench.harness.judging import cleared
from foliobench.harness.protocol import Failure
from foliobench.harness.recipes import Json
from foliobench.harness.rows import Row
from foliobench.harness.worker import Call, Worker
from foliobench.problems.arrays import Array
from foliobench.problems.errors import InfeasibleError, InputError
from foliobench.problems.market import Market
from foliobench.problems.tolerances import HELD


def schedule_of(settings: Json) -> Schedule:
    return Schedule(
        **{k: settings[k] for k in ("window", "hold", "cost", "drift") if k in settings}
    )


def checked_history(recipe: Json, market: Market) -> History:
    """The history to roll through, once its first window has shown that the settings fit."""
    window = schedule_of(recipe["backtest"]).window
    if market.returns is None or len(market.returns) < window + 2 or recipe["market"].get("log"):
        raise InputError(f"A backtest needs simple returns over at least {window + 2} periods.")
    history = History.of(market)
    with suppress(InfeasibleError):
        past = history.market(0, window)
        parameters = rules.resolve(recipe["parameters"], past)
        if len(recipes.instance_on(past, recipe["track"], parameters).shape) > 1:
            raise InputError("A backtest needs one portfolio a window, and a frontier has many.")
    return history


@dataclass(frozen=True)
class BacktestJob:
    call: Call
    history: History
    blank: Row

    def run(self, worker: Worker) -> Row:
        recipe, windows = self.blank.recipe, list[Json]()

        def decide(past: Market, previous: Array) -> Array | str:
            found = self._decide(worker, past)
            windows.append({"cause": found} if isinstance(found, str) else found[1])
            return found if isinstance(found, str) else found[0]

        done = roll(self.history, schedule_of(recipe["backtest"]), decide)
        seconds = [window["seconds"] for window in windows if "seconds" in window]
        series = {
            "returns": done.returns,
            "index": done.index,
            "periods_per_year": done.periods_per_year,
            "windows": windows,
        }
        return replace(
            self.blank,
            outcome=rows.FEASIBLE if seconds else rows.NO_SOLUTION,
            cause=next(iter(done.failures.values()), None),
            timing={"median": statistics.median(seconds), "calls": len(seconds)} if seconds else {},
            out_of_sample=rows.plain(done.figures(recipe["backtest"].get("held_from", HELD))),
            backtest=rows.plain(series),
            weights=rows.pack(done.weights),
        )

    def _decide(self, worker: Worker, past: Market) -> tuple[Array, Json] | str:
        recipe = self.blank.recipe
        try:
            parameters = rules.resolve(recipe["parameters"], past)
            instance = recipes.instance_on(past, recipe["track"], parameters)
        except InfeasibleError as error:
            return str(error)
        reply = worker.call(self.call, instance)
        if isinstance(reply, Failure):
            return reply.cause
        weights, verdict = cleared(instance, reply.result)
        if not verdict.feasible:
            return str(verdict.violations[0])
        return weights, {
            "parameters": parameters,
            "objective": verdict.objective,
            "status": reply.result.status,
            "dropped": reply.result.dropped,
            "iterations": reply.result.iterations,
            "seconds": reply.seconds[0],
        }
