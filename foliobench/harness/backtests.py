"""A backtest as a job: each window is solved in a worker and judged, and the whole is one row."""

import statistics
from contextlib import suppress
from dataclasses import asdict, dataclass, replace

import numpy as np

from foliobench.backtesting import Backtest, Schedule, roll, steps
from foliobench.data.history import History
from foliobench.data.panel import Panel
from foliobench.harness import recipes, rows, rules
from foliobench.harness.judging import cleared
from foliobench.harness.protocol import Call, Failure
from foliobench.harness.recipes import Json
from foliobench.harness.rows import Row
from foliobench.harness.worker import Worker
from foliobench.problems.arrays import Array
from foliobench.problems.errors import InfeasibleError, InputError
from foliobench.problems.instance import Instance
from foliobench.problems.market import Market
from foliobench.problems.result import Verdict
from foliobench.problems.tolerances import HELD


def schedule_of(settings: Json) -> Schedule:
    return Schedule(
        **{k: settings[k] for k in ("window", "hold", "cost", "drift") if k in settings}
    )


def source_of(recipe: Json) -> History | Panel:
    """What to roll through, once its first window has shown that the settings fit."""
    source = recipes.load_source(recipe["market"])
    if not isinstance(source, Panel):
        # The strategy earns plain returns, whatever its decisions look at.
        market = recipes.load_window({**recipe["market"], "relative_to_index": False}).market
        if market.returns is None or recipe["market"].get("log"):
            raise InputError("A backtest needs a history of simple returns.")
        source = History.of(market)
    past = next(steps(source, schedule_of(recipe["backtest"]))).past
    with suppress(InfeasibleError):
        first, _ = window_instance(recipe, past, np.zeros(len(past.mean)))
        if len(first.shape) > 1:
            raise InputError("A backtest needs one portfolio a window, and a frontier has many.")
    return source


def facts_of(source: History | Panel) -> Json:
    periods = len(source) if isinstance(source, Panel) else len(source.returns)
    return {"assets": len(source.names or ()), "periods": periods}


def window_instance(
    recipe: Json, past: Market, previous: Array, parameters: Json | None = None
) -> tuple[Instance, Json]:
    """The instance of one window with its parameters; by default, those that the rules give."""
    if recipe["market"].get("relative_to_index"):
        past = past.relative_to_index()
    if parameters is None:
        parameters = rules.resolve(recipe["parameters"], past)
    held = {"previous": previous} if "turnover_weight" in parameters else {}
    return recipes.instance_on(past, recipe["track"], parameters | held), parameters


def window_verdict(verdict: Verdict) -> Json:
    """What a row keeps of each window's verdict."""
    kept: Json = {"objective": verdict.objective}
    if verdict.exposures:
        kept |= {"gap": verdict.gap, "exposures": list(map(asdict, verdict.exposures))}
    return kept


def figures(recipe: Json, done: Backtest) -> Json:
    found: Json = rows.plain(done.figures(recipe["backtest"].get("held_from", HELD)))
    return found


@dataclass(frozen=True)
class BacktestJob:
    call: Call
    data: History | Panel
    blank: Row

    def run(self, worker: Worker) -> Row:
        recipe, windows = self.blank.recipe, list[Json]()

        def decide(past: Market, previous: Array) -> Array | str:
            found = self._decide(worker, past, previous)
            windows.append({"cause": found} if isinstance(found, str) else found[1])
            return found if isinstance(found, str) else found[0]

        done = roll(self.data, schedule_of(recipe["backtest"]), decide)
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
            out_of_sample=figures(recipe, done),
            backtest=rows.plain(series),
            weights=rows.pack(done.weights),
        )

    def _decide(self, worker: Worker, past: Market, previous: Array) -> tuple[Array, Json] | str:
        recipe = self.blank.recipe
        try:
            instance, parameters = window_instance(recipe, past, previous)
        except InfeasibleError as error:
            return str(error)
        reply = worker.call(self.call, instance)
        if isinstance(reply, Failure):
            return reply.cause
        (result,) = reply.results
        weights, verdict = cleared(instance, result)
        if not verdict.feasible:
            return str(verdict.violations[0])
        return weights, {
            "parameters": parameters,
            **window_verdict(verdict),
            "status": result.status,
            "dropped": result.dropped,
            "iterations": result.iterations,
            "seconds": reply.seconds[0],
        }
