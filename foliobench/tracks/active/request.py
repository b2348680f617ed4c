"""From the options of `foliobench solve` to an instance of the active track."""

import inspect
import math
from typing import Any

import numpy as np

from foliobench.core.errors import unknown
from foliobench.data.benchmarks import against_benchmark, fitted_limits
from foliobench.portfolio.request import Context, SolveOptions, rate
from foliobench.tracks.active.problem import Active


def build(context: Context) -> Active:
    request = context.request
    assert request.benchmark is not None
    market, notes = against_benchmark(context.market, request.benchmark)
    assert market.features is not None
    fitted = fitted_limits(market.features["benchmark"].to_numpy(np.float64))
    if fitted:
        listed = ", ".join(f"{name}={value:g}" for name, value in fitted.items())
        notes.append(
            f"So few assets cannot meet the usual floors. Unless --limit sets them: {listed}."
        )
    options = {
        "max_assets": request.max_assets,
        "min_weight": request.min_weight,
        "max_tracking_error": request.risk_limit,
    }
    given = {name: value for name, value in options.items() if value is not None}
    given |= dict(map(_limit, request.limit or ()))
    # This track's risks are per year, whatever the user's units.
    factor = math.sqrt((context.market.periods_per_year or 1.0) / context.units.periods)
    for name in ("min_tracking_error", "max_tracking_error"):
        if name in given and factor != 1:
            stated, given[name] = given[name], given[name] * factor
            notes.append(
                f"A tracking error of {stated:.4%} per period is {given[name]:.4%} per year."
            )
    for note in notes:
        context.notify(note)
    return Active.from_features(market, **(fitted | given))


def _limit(written: str) -> tuple[str, Any]:
    name, _, value = written.partition("=")
    name = name.strip().replace("-", "_")
    parameters = inspect.signature(Active).parameters
    known = {n: p.default for n, p in parameters.items() if isinstance(p.default, int | float)}
    if name not in known:
        raise unknown("limit", name, known)
    number = rate(value, f"--limit {name}=")
    assert number is not None
    return name, int(number) if isinstance(known[name], int) and number.is_integer() else number


OPTIONS = SolveOptions(
    build,
    takes=("benchmark", "max_assets", "min_weight", "risk_limit", "limit"),
    selected_by="benchmark",
)
