"""Stored rows, judged again from their recipes and weights alone."""

import statistics
import zlib
from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain
from typing import Any

import numpy as np

from foliobench import performance
from foliobench.backtesting import roll
from foliobench.data.panel import Panel
from foliobench.harness import backtests, recipes, rows, suites
from foliobench.harness.protocol import grace
from foliobench.harness.recipes import Json
from foliobench.harness.rows import Row
from foliobench.problems.arrays import Array
from foliobench.problems.errors import InfeasibleError
from foliobench.problems.market import Market
from foliobench.problems.result import Result
from foliobench.problems.tolerances import EXACT

# Another BLAS sums in another order. That moves a figure by far less than these shares.
SAME, SAME_BOUND = 1e-9, EXACT / 2


def checkable(row: Row) -> bool:
    """A row with no portfolio claims nothing: it is charged the time limit."""
    return row.outcome == rows.FEASIBLE or bool(row.weights)


def fault(row: Row) -> str | None:
    """How the row's weights fail to give its verdict. Raises DataError if its data is absent."""
    try:
        weights = rows.unpack(row.weights)
        found = _backtest_faults if "backtest" in row.recipe else _solve_faults
        return next(chain(_name_faults(row), found(row, weights), _time_faults(row)), None)
    except (LookupError, TypeError, ValueError, zlib.error, InfeasibleError) as error:
        return f"it is malformed ({type(error).__name__}: {error})"


def _name_faults(row: Row) -> Iterator[str]:
    """Only a row that stores what its name was made from can have the name checked."""
    if (parts := row.facts.get("name")) is None:
        return
    name = suites.instance_name(parts["market"], row.recipe.get("backtest"), parts["settings"])
    if row.instance != name:
        yield f"its instance name was made as {name!r}"
    for key, value in parts["settings"].items():
        if row.recipe["parameters"].get(key, value) != value:
            yield f"its instance name says {key}={value}, and its recipe does not"
    if parts["recipe"] != recipes.digest(row.recipe):
        yield "its instance name was made for another recipe"


def _time_faults(row: Row) -> Iterator[str]:
    """A time cannot be measured again, but it must agree with the rest of its row."""
    if row.outcome != rows.FEASIBLE:
        return
    median = row.timing["median"]
    low, high = row.timing.get("quartiles", (median, median))
    if row.backtest:
        low = high = statistics.median(
            w["seconds"] for w in row.backtest["windows"] if "seconds" in w
        )
    elif fault := rows.trace_fault(
        row.claim["trace"], row.verdict["objective"], median, row.facts["gap_floor"]
    ):
        yield fault
    if not 0 < low * (1 - SAME) <= median <= high * (1 + SAME):
        yield f"timing.median is {median:.6g}, but its other times give {low:.6g} to {high:.6g}"
    if median > (row.time_limit + grace(row.time_limit)) * max(1, row.timing.get("cpu_load", 1)):
        yield f"timing.median is {median:.6g}, which is late for a limit of {row.time_limit:g} s"


def _solve_faults(row: Row, weights: Array) -> Iterator[str]:
    window = recipes.load_window(row.recipe["market"])
    instance = recipes.build(row.recipe)
    verdict = instance.judge(Result(weights, dropped=row.claim["dropped"]))
    if verdict.feasible != (row.outcome == rows.FEASIBLE):
        cause = verdict.violations[0] if verdict.violations else "its weights are feasible"
        yield f"it is stored as {row.outcome}, but {cause}"
    if not verdict.feasible:
        return
    floor = instance.gap_floor
    yield from _differences("facts", row.facts, recipes.facts_of(instance))
    yield from _differences("verdict", row.verdict, rows.plain(asdict(verdict)), floor)
    after = rows.plain(performance.out_of_sample(weights, window.held_out))
    yield from _differences("out_of_sample", row.out_of_sample, _stored_part(row, after), 1e-3)


def _backtest_faults(row: Row, weights: Array) -> Iterator[str]:
    recipe, source = row.recipe, backtests.source_of(row.recipe)
    stored = zip(row.backtest["windows"], weights, strict=True)
    faults: list[str] = []
    count = 0

    def decide(past: Market, previous: Array) -> Array | str:
        nonlocal count
        count += 1
        window, decided = next(stored, (Json(cause="missing"), weights[0]))
        if "cause" in window:
            return str(window["cause"])
        own: Array = decided[source.positions(past)] if isinstance(source, Panel) else decided
        instance, _ = backtests.window_instance(recipe, past, previous, window["parameters"])
        _, ruled = backtests.window_instance(recipe, past, previous)
        faults.extend(_parameter_faults(count, window["parameters"], rows.plain(ruled)))
        verdict = instance.judge(Result(own, dropped=window["dropped"]))
        faults.extend(f"in window {count}, {violation}" for violation in verdict.violations)
        if verdict.feasible:
            again = rows.plain(backtests.window_verdict(verdict))
            faults.extend(_differences(f"window {count}", window, again, instance.gap_floor))
        return own

    done = roll(source, backtests.schedule_of(recipe["backtest"]), decide)
    yield from faults
    if count != len(weights):
        yield f"it holds {len(weights)} decisions, and its schedule has {count}"
    series = {name: getattr(done, name) for name in ("returns", "index", "periods_per_year")}
    yield from _differences("backtest", row.backtest, rows.plain(series), 1e-3)
    yield from _differences("facts", row.facts, backtests.facts_of(source))
    figures = _stored_part(row, backtests.figures(recipe, done))
    yield from _differences("out_of_sample", row.out_of_sample, figures, 1e-3)


def _parameter_faults(window: int, stored: Json, ruled: Json) -> Iterator[str]:
    for key in sorted(stored.keys() | ruled.keys()):
        one, other = stored.get(key), ruled.get(key)
        if not _same_literal(one, other):
            said = f"{key} is {str(one)[:60]}, but the recipe gives {str(other)[:60]}"
            yield f"in window {window}, the parameter {said}"


def _same_literal(stored: Any, ruled: Any) -> bool:
    """A rule's literal has eight digits, of which another BLAS may move the last."""
    if stored == ruled:
        return True
    if stored is None or not isinstance(ruled, float | list) or np.shape(stored) != np.shape(ruled):
        return False
    return np.allclose(stored, ruled, rtol=1e-6, atol=1e-12)


def _stored_part(row: Row, figures: Json) -> Json:
    """A row may lack a figure, but may not hold one that its weights do not give."""
    return {name: figures.get(name) for name in row.out_of_sample}


def _differences(name: str, stored: Any, found: Any, floor: float = 0.0) -> Iterator[str]:
    if isinstance(found, dict):
        for key, value in found.items():
            if key == "label" or (key == "exposures" and not value):
                continue  # a label may name either of two tied assets
            yield from _differences(f"{name}.{key}", stored[key], value, floor)
    elif isinstance(found, list) and isinstance(stored, list) and len(found) == len(stored):
        for one, other in zip(stored, found, strict=True):
            yield from _differences(name, one, other, floor)
    elif isinstance(found, float) and isinstance(stored, int | float):
        if name.endswith(".gap"):
            tolerance = SAME_BOUND * max(found, 1.0)
        elif "exposures" in name:
            tolerance = SAME * max(abs(found), 1.0)
        else:
            tolerance = (SAME_BOUND if "bound" in name else SAME) * max(abs(found), floor)
        if not np.abs(stored - found) <= tolerance:
            yield f"{name} is stored as {stored:.12g}, but its weights give {found:.12g}"
    elif stored != found:
        yield f"{name} is stored as {str(stored)[:60]}, but its weights give {str(found)[:60]}"
